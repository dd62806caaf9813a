"""Reads one live source, corrects each frame once, and hands it to every view that wants it."""

import contextlib
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError, wait
from typing import Self

from edge.correct.stage import CorrectionStage
from edge.errors import InputError
from edge.frames.frame import Frame
from edge.live.governor import Conditions
from edge.live.h264 import H264Encoders
from edge.live.jpeg import JpegEncoders
from edge.live.limits import Limits
from edge.live.params import ViewParams
from edge.live.worker import Resources, ViewWorker
from edge.streaming.ends import Source
from edge.streaming.meter import Meter
from edge.streaming.threads import GRACE_SECONDS, spawn

# From this rate on, a change can wait for the next frame.
_PROMPT_FPS = 10
# With nobody watching, a frame is still corrected this often, so that the correction stage knows the recent past.
_IDLE_CORRECTION_SECONDS = 1.0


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
        if not first.fault:
            self.limits.checked_size(params, first)
        self.latest = first
        """The newest frame as the source gave it: for its size and state. For its pixels, use `corrected`."""
        self.captured, self.scaled, self.correction = Meter(), Meter(), CorrectionStage()
        self.stopped: Future[None] = Future()
        """Done when the source has ended, a thread has failed, or `stop` was called."""
        self._resources = Resources(self.limits, self.jpeg, self.h264, self._conditions, self.scaled)
        self.shared = ViewWorker(params, self._resources)
        self.workers: tuple[ViewWorker, ...] = (self.shared,)
        self._source = source
        self._corrected: Frame | None = None
        self._correcting, self._corrected_at = threading.RLock(), 0.0
        self._threads: set[Future[None]] = set()
        self._failure: BaseException | None = None

    def __enter__(self) -> Self:
        self._spawn(self.shared.run, "view")
        self.refresh(self.shared)
        self._reading = self._spawn(self._read_all, "source")
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        """Frames that are under way still reach the subscribers."""
        self.stop()
        wait([self._reading], GRACE_SECONDS)
        for worker in self.workers:
            worker.frames.close()
        self.jpeg.close()
        wait(self._threads.copy() - {self._reading})
        if self._failure and not kind:
            raise self._failure

    def stop(self) -> None:
        """Safe from any thread."""
        with contextlib.suppress(InvalidStateError):
            self.stopped.set_result(None)

    def add_worker(self, params: ViewParams) -> ViewWorker:
        worker = ViewWorker(params, self._resources)
        self._spawn(worker.run, "view")
        self.workers += (worker,)
        return worker

    def remove_worker(self, worker: ViewWorker) -> None:
        self.workers = tuple(each for each in self.workers if each is not worker)
        worker.frames.close(discard=True)

    def corrected(self) -> Frame:
        """The newest frame, as every view and measurement gets it. Safe from any thread."""
        with self._correcting:
            if not self._corrected:
                self._corrected = frame = self.latest
                if not frame.fault:
                    self._corrected_at = time.monotonic()
                    with contextlib.suppress(InputError):  # The roi does not fit, which each view says on a card.
                        self._corrected = self.correction(frame, self.shared.params, shown=True)
            return self._corrected

    def refresh(self, *workers: ViewWorker, at_once: bool = False) -> None:
        """Have them show the newest frame again. Unless `at_once`, not if the next is about to come anyway."""
        with self._correcting:  # Or this frame could be put after a newer one.
            for worker in workers if at_once or self.captured.rate < _PROMPT_FPS else ():
                worker.frames.offer(self.corrected())

    @property
    def dropped(self) -> int:
        """Frames that the shared view or an encoder was too slow for."""
        return self.shared.frames.dropped + self.jpeg.dropped + self.h264.dropped

    def _read_all(self) -> None:
        while not self.stopped.done() and (frame := self._source.read()):
            if not frame.fault:
                self.captured.record((time.monotonic_ns() - frame.timestamp_ns) / 1e9)
            self._distribute(frame)
        self.stop()

    def _distribute(self, frame: Frame) -> None:
        with self._correcting:
            self.latest, self._corrected = frame, None
            for worker in self.workers:
                if worker.wants_frames:
                    worker.frames.put(self.corrected())
                else:
                    worker.chain.skip(frame)
            if time.monotonic() - self._corrected_at > _IDLE_CORRECTION_SECONDS:
                self.corrected()

    def _conditions(self) -> Conditions:
        busy = len(self.workers) - (not self.shared.wants_frames)
        return Conditions(self.captured.rate, max(busy, 1), self.jpeg.dropped + self.h264.dropped)

    def _spawn(self, work: Callable[[], None], name: str) -> Future[None]:
        def guarded() -> None:
            try:
                work()
            except BaseException as failure:
                self._failure = self._failure or failure
                self.stop()

        thread = spawn(guarded, name)
        self._threads.add(thread)
        thread.add_done_callback(self._threads.discard)
        return thread
