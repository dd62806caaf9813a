"""What `edge.open` gives for a live source."""

import contextlib
import math
from typing import Unpack

from edge.errors import EdgeError, InputError
from edge.frames.frame import Frame
from edge.library.reader import Reader
from edge.live.balance import LoneCorrector, balanced_capture, resolve_pending, resolved, undone_on_failure
from edge.options.keywords import ControlKeywords
from edge.sources.livesource import STARTING, LiveSource
from edge.sources.status import told_balance
from edge.streaming.newest import Newest


class LiveReader(Reader):
    def __init__(self, source: LiveSource, limit: int | None) -> None:
        super().__init__(Newest(source), limit)
        self._source, self._corrector = source, LoneCorrector()
        self._left = math.inf if limit is None else limit
        self._fresh_ns = 0
        """Frames before this were taken with other controls."""
        self._is_closed = False

    @property
    def controls(self) -> dict[str, object]:
        return dict(vars(self._source.controls))

    @property
    def limits(self) -> dict[str, tuple[float, float]]:
        self._await_start()
        return dict(self._source.limits)

    @property
    def readings(self) -> dict[str, object]:
        self._await_start()
        status = self._source.status
        balance = told_balance(status.balance)
        return {**status.readings, **({"white_balance": balance} if balance else {})}

    def read(self) -> Frame | None:
        """If an action that it was opened with fails, that is raised once, and the frames then come without it."""
        while self._left and (frame := self.origin.read()):
            if not frame.fault:
                self._resolve_pending()
            if frame.fault != STARTING and frame.timestamp_ns >= self._fresh_ns:
                self._left -= 1
                return self._corrector.balanced(frame, self._source)
        return None

    def control(self, **controls: Unpack[ControlKeywords]) -> None:
        source = self._opened()
        source.controls.given(controls)  # A mistake need not wait for the camera.
        self._await_start()
        with source.adjusting, undone_on_failure(source):
            wanted = source.controls.given(controls)
            source.check_controls(wanted)
            if (plain := resolved(wanted, self._corrector, source)) != source.controls:
                source.set_controls(plain)
            if source.status.online:  # A camera that is away gets them when it returns.
                self._fresh_ns = source.settled().frame.timestamp_ns
            if source.controls.sensor_mode != wanted.sensor_mode:
                raise EdgeError(f"sensor_mode: {source.status.notes.get('sensor_mode')}")
            for name in controls:
                source.pending.pop(name, None)

    def capture(self) -> Frame:
        source = self._opened()
        self._resolve_pending()
        return balanced_capture(source, may_switch=True).frame

    def close(self) -> None:
        self._is_closed = True
        super().close()

    def _opened(self) -> LiveSource:
        if self._is_closed:
            raise InputError(f"{self.name} is closed")
        return self._source

    def _await_start(self) -> None:
        """Until its first frame or fault, a source does not know what it can do."""
        if not self._is_closed:
            with contextlib.suppress(EdgeError):
                self._source.newest()

    def _resolve_pending(self) -> None:
        if self._source.pending:
            self._source.newest()
            resolve_pending(self._corrector, self._source, *self._source.pending)
            self._fresh_ns = self._source.settled().frame.timestamp_ns
