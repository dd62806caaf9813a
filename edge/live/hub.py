"""Reads one live source, corrects each frame once, and hands it to every view that wants it."""

import contextlib
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError, wait
from functools import partial
from typing import Self

from edge.core.workers import core_count
from edge.correct.balance import software_gains
from edge.correct.gains import UNITY
from edge.correct.stage import CorrectionStage, mends
from edge.errors import EdgeError, InputError
from edge.frames.deferred import relabeled
from edge.frames.frame import Frame
from edge.live.balance import resolve_pending
from edge.live.budget import MemoryBudget, NoRoom
from edge.live.exposures import ExposureClock
from edge.live.footprint import source_bytes
from edge.live.governor import Conditions
from edge.live.h264 import H264Encoders
from edge.live.jpeg import JpegEncoders
from edge.live.limits import Limits
from edge.live.params import ViewParams
from edge.live.plan import ViewPlan
from edge.live.worker import Resources, ViewWorker
from edge.measure.noise import NoiseMeter
from edge.sources.livesource import LiveSource
from edge.streaming.ends import Source
from edge.streaming.meter import Meter
from edge.streaming.threads import GRACE_SECONDS, spawn

# From this rate on, a change can wait for the next frame.
_PROMPT_FPS = 10
# While nobody watches, looking for stuck pixels may take this share of a core.
_LEARNING_SHARE = 1 / 50
_CORES = core_count()


class Hub:
    """It runs within its `with` block, whose end raises what any of its threads failed with."""

    def __init__(
        self, source: Source, params: ViewParams, limits: Limits | None = None, h264: H264Encoders | None = None
    ) -> None:
        """Raises ValueError if the shared view's `params` do not suit the source's first frame."""
        first = source.read()
        if first is None:
            raise InputError(f"{source.name} has no frames")
        self.limits, self.jpeg, self.h264 = limits or Limits(), JpegEncoders(self._spawn), h264 or H264Encoders()
        self.budget = MemoryBudget(self.limits.memory)
        self.latest = first
        """The newest frame as the source gave it: for its size and state. For its pixels, use `corrected`."""
        self.captured, self.scaled, self.correction = Meter(), Meter(), CorrectionStage()
        self.correction.check(params)
        self._source_claim = self.budget.open()
        self._source_claim.need = source_bytes(first) + self.correction.memory
        self.exposures = ExposureClock(first)
        self.stopped: Future[None] = Future()
        """Done when the source has ended, a thread has failed, or `stop` was called."""
        self._resources = Resources(
            self.limits,
            self.budget,
            self.jpeg,
            self.h264,
            self._conditions,
            lambda: self.latest,
            self.exposures,
            self.scaled,
            NoiseMeter(),
        )
        self.shared = ViewWorker(params, self._resources, is_shared=True)
        if not first.fault:
            self.check_shared(params)
        self.workers: tuple[ViewWorker, ...] = (self.shared,)
        self._source = source
        self._correcting, self._handing_out = threading.Lock(), threading.Condition()
        self.corrected = self._correct_once(first)
        """Gives the newest frame as every view and measurement gets it. That takes time, on the caller's thread."""
        self._has_corrected, self._learn_at = False, 0.0
        self.listeners: tuple[Callable[[Frame], None], ...] = ()
        """Each is given every frame, uncorrected and on the source's thread, so it must not wait."""
        self._threads: set[Future[None]] = set()
        self._reading: set[Future[None]] = set()
        self._failure: BaseException | None = None

    def __enter__(self) -> Self:
        try:
            self._spawn(self.shared.run, "view")
            self.refresh(self.shared)
            self._reading.add(self._spawn(self._read_all, "source"))
        except BaseException as interrupt:
            self.__exit__(type(interrupt))
            raise
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        """Frames that are under way still reach the subscribers, unless one is stuck after an exception or Ctrl-C."""
        self.stop()
        wait(self._reading, GRACE_SECONDS)
        for worker in self.workers:
            worker.frames.close()
        self.jpeg.close()
        wait(self._threads.copy() - self._reading, GRACE_SECONDS if kind else None)
        if self._failure and not kind:
            raise self._failure

    def stop(self) -> None:
        """Safe from any thread."""
        with contextlib.suppress(InvalidStateError):
            self.stopped.set_result(None)

    def check_shared(self, params: ViewParams) -> None:
        """Raises ValueError unless the shared view can have these. For memory, it comes before every other view."""
        self.limits.checked_size(params, self.latest)
        self.correction.check(params)
        need = ViewPlan(params, self.latest, self.shared.audience()).least_memory
        try:
            self.budget.admit_by_age("the shared view", need, self.shared.claim)
        except NoRoom as error:
            raise InputError(f"{error.cause}: choose a smaller size or scale, or start with a higher memory") from None

    def add_worker(self, params: ViewParams) -> ViewWorker:
        worker = ViewWorker(params, self._resources)
        self._spawn(worker.run, "view")
        self.workers += (worker,)
        return worker

    def remove_worker(self, worker: ViewWorker) -> None:
        self.workers = tuple(each for each in self.workers if each is not worker)
        worker.frames.close(discard=True)
        worker.claim.need = 0

    def refresh(self, *workers: ViewWorker, at_once: bool = False) -> None:
        """Have them show the newest frame again. Unless `at_once`, not if the next is about to come anyway."""
        with self._handing_out:  # Or this frame could be put after a newer one.
            for worker in workers if at_once or self.captured.rate < _PROMPT_FPS else ():
                worker.frames.offer(self.corrected)

    def exposure_after(self, timestamp_ns: int, timeout: float) -> Frame | None:
        """The newest frame, corrected, as soon as that is a later one and no repeat."""
        with self._handing_out:
            is_new = self._handing_out.wait_for(
                lambda: self.latest.timestamp_ns > timestamp_ns and not self.latest.repeated, timeout
            )
            corrected = self.corrected
        return corrected() if is_new else None

    @property
    def view(self) -> ViewParams:
        return self.shared.params

    def unbalanced(self, frame: Frame) -> Frame:
        """A frame of the source with every correction but the gains, for measuring its colour."""
        with self._correcting:
            self.correction.gains = UNITY
            return self.correction(relabeled(frame, finer=None), self.view, shown=True)

    @property
    def dropped(self) -> int:
        """Frames that the shared view or an encoder was too slow for."""
        return self.shared.frames.dropped + self.jpeg.dropped + self.h264.dropped

    def _read_all(self) -> None:
        unresolved = self._source if isinstance(self._source, LiveSource) and self._source.pending else None
        while not self.stopped.done():
            if unresolved and not self.latest.fault:
                spawn(partial(self._resolve_actions, unresolved), "balance")
                unresolved = None
            if not (self._has_corrected or self.latest.fault):
                self.corrected()  # Even a lone snapshot then has an earlier frame to be compared with.
            for listener in self.listeners:
                listener(self.latest)
            self._learn_unwatched()
            if not (frame := self._source.read()):
                break
            if not frame.fault:
                self.captured.record((time.monotonic_ns() - frame.timestamp_ns) / 1e9)
                self.exposures.add(frame)
            self._hand_out(frame)
        self.stop()

    def _resolve_actions(self, source: LiveSource) -> None:
        """Nobody waits for these, so a failure becomes a note. One must not cost the other."""
        for name in list(source.pending):
            try:
                resolve_pending(self, source, name)
            except EdgeError as error:
                if not self.stopped.done():
                    source.note(name, str(error).removeprefix(f"{name}: "))

    def _learn_unwatched(self) -> None:
        """Evidence of stuck pixels takes many frames, and must be there when a reading is asked for."""
        is_idle = time.monotonic() >= self._learn_at and not any(worker.wants_frames for worker in self.workers)
        if is_idle and mends(self.latest, self.shared.params, shown=True) and not self._correcting.locked():
            started = time.thread_time()
            self.corrected()
            self._learn_at = time.monotonic() + (time.thread_time() - started) / _LEARNING_SHARE

    def _hand_out(self, frame: Frame) -> None:
        for worker in self.workers:  # Here, it overlaps their work on the frame before.
            if worker.wants_frames and not worker.frames.is_full:
                worker.renderer.decode(frame)
        with self._handing_out:
            self._source_claim.need = source_bytes(frame) + self.correction.memory
            self.latest, self.corrected = frame, self._correct_once(frame)
            self._handing_out.notify_all()
            for worker in self.workers:
                if worker.wants_frames:
                    worker.frames.put(self.corrected)
                else:
                    worker.chain.skip(frame)

    def _correct_once(self, frame: Frame) -> Callable[[], Frame]:
        """The first to need the frame corrects it for all. So the source never waits, and an unseen frame is free."""
        is_done = bool(frame.fault)

        def corrected() -> Frame:
            nonlocal frame, is_done
            with self._correcting:
                if not is_done:
                    is_done = self._has_corrected = True
                    if isinstance(self._source, LiveSource):
                        self.correction.gains = software_gains(self._source.software_balance)
                    with contextlib.suppress(InputError):  # The roi does not fit, which each view says on a card.
                        frame = self.correction(frame, self.shared.params, shown=True)
            return frame

        return corrected

    def _conditions(self) -> Conditions:
        busy = sum(not each.frozen for each in self.workers) - (not self.shared.wants_frames)
        return Conditions(self.captured.rate, max(busy, 1), self.jpeg.dropped + self.h264.dropped, _CORES)

    def _spawn(self, work: Callable[[], None], name: str) -> Future[None]:
        def guarded() -> None:
            try:
                work()
            except BaseException as failure:
                self._failure = self._failure or failure
                self.stop()

        self._threads.add(thread := Future[None]())
        thread.add_done_callback(self._threads.discard)
        return spawn(guarded, name, thread)
