"""Stacks a live source's next frames, on time that the streams leave."""

import time
from concurrent.futures import Future
from dataclasses import replace
from typing import NamedTuple

from edge.errors import EdgeError
from edge.frames.frame import Frame
from edge.geometry.streams import finest_stream
from edge.live.footprint import frame_bytes
from edge.live.hub import Hub
from edge.live.params import ViewParams
from edge.options.view import AUTO
from edge.streaming.channel import WAKE_SECONDS
from edge.streaming.threads import lower_priority, spawn
from edge.view.stack.stacker import Stacker, StackProgress, StackSummary

_LEAST_PATIENCE_SECONDS = 2


class StackCancelled(EdgeError):
    pass


class StackResult(NamedTuple):
    picture: Frame
    summary: StackSummary
    cut_short: str | None
    """Why it has fewer frames than were asked for."""

    def __str__(self) -> str:
        return f"{self.summary}; {self.cut_short}, so the stack ends there" if self.cut_short else str(self.summary)


class LiveStack:
    """It takes the newest frame whenever it is ready for one. Any thread may read its `progress`, or `cancel` it."""

    def __init__(self, hub: Hub, params: ViewParams, frames: int, depth: int | None = None) -> None:
        """Raises ValueError if the view does not suit the source."""
        latest, params = hub.latest, params.by_default(AUTO)  # A recording's sharp need not hold it back.
        # The pool's threads would not have its low priority.
        self.options = replace(params.sized_for(latest, params.screen_size(latest)), threads=1)
        self.frames, self.progress = frames, StackProgress(0)
        self._hub, self._is_cancelled = hub, False
        self._stacker = Stacker(self.options, depth=depth, live=True, progress=self._report)
        self.peak_bytes = self._stacker.peak_bytes(latest) + frame_bytes(latest.finest)

    def start(self) -> Future[StackResult]:
        """It fails with an EdgeError."""
        return spawn(self._run, "stack")

    def cancel(self) -> None:
        self._is_cancelled = True

    def _run(self) -> StackResult:
        lower_priority()
        try:
            cut_short = self._gather()
            return StackResult(*self._stacker.finish(), cut_short)
        finally:
            del self._stacker  # Its memory goes now, whoever still refers to this.

    def _gather(self) -> str | None:
        stacker = self._stacker
        try:
            taken_ns = self._add(self._hub.corrected())
            while stacker.frames < self.frames:
                taken_ns = self._add(self._frame_after(taken_ns))
        except EdgeError as error:  # A live frame cannot be read again, so those before it are kept.
            if not stacker.frames or isinstance(error, StackCancelled):
                raise
            return str(error)
        return None

    def _add(self, frame: Frame) -> int:
        frame = finest_stream(frame).copy()  # The camera needs its buffer back.
        self._stacker.add(frame)
        return frame.timestamp_ns

    def _frame_after(self, taken_ns: int) -> Frame:
        deadline = time.monotonic() + max(self._hub.exposures.patience, _LEAST_PATIENCE_SECONDS)
        while time.monotonic() < deadline:
            self._report(self.progress)
            if frame := self._hub.exposure_after(taken_ns, WAKE_SECONDS):
                return frame
        raise EdgeError("no more frames came")

    def _report(self, progress: StackProgress) -> None:
        if self._is_cancelled or self._hub.stopped.done():
            raise StackCancelled("the stack was cancelled")
        self.progress = progress
