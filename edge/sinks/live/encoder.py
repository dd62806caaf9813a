"""One view's H.264 encoder, which its viewers, the recording and publishing share."""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from edge.frames.frame import Frame
from edge.sinks.live.background import Background
from edge.sinks.live.packets import EncoderOptions, Packet, Taker
from edge.streaming.ends import Sink
from edge.streaming.meter import Meter

if TYPE_CHECKING:
    from edge.sinks.live.h264 import Codec

_BACKLOG_FRAMES = 4
_LEAST_STEP_NS = 10**6
_NICENESS = 10
_IDLE_SECONDS, _HELD_SECONDS = 0.5, 0.08
# The codec counts frames between key frames. These are for when frames come far more slowly than it was told.
_LONGEST_RUN_NS, _SHORTEST_RUN_FRAMES = 5 * 10**9, 5


@dataclass
class Workload:
    """Of several encoders together."""

    encoded: Meter = field(default_factory=Meter)
    dropped: int = 0


class SharedEncoder(Background[Frame], Sink):
    """Runs only while a taker wants it. FFmpeg's libraries are loaded for the first frame, on the encoder's thread."""

    def __init__(self, options: Callable[[], EncoderOptions], workload: Workload) -> None:
        self.takers: tuple[Taker, ...] = ()
        self.is_watched = False
        """Someone is waiting to see each frame, so the hardware is not left holding one."""
        self._options, self._workload = options, workload
        self._codec: Codec | None = None
        self._last: Frame | None = None
        self._is_key_wanted = self._is_repeating = False
        self._run_began_ns = self._run_frames = 0
        super().__init__("H.264", _BACKLOG_FRAMES)

    @property
    def wants_frames(self) -> bool:
        return not self._paused and any(taker.wants_packets for taker in self.takers)

    @property
    def failure(self) -> str | None:
        """Why it takes no frames for now."""
        return self.error if self._paused else None

    def write(self, frame: Frame) -> None:
        before = self.dropped
        self._queue.put(frame)
        if self.active:  # To be slow in starting is not to be too slow.
            self._workload.dropped += self.dropped - before

    def ask_for_key_frame(self) -> None:
        """Safe from any thread."""
        self._is_key_wanted = True

    def _next(self) -> Frame | None:
        while self._codec:
            was_closed, must_push = self._queue.closed, self._codec.holds_frames and not self._is_repeating
            if frame := self._queue.get(_HELD_SECONDS if must_push else _IDLE_SECONDS):
                self._is_repeating = False
                return frame
            if was_closed or not self.wants_frames:
                self._release(failed=False)
            elif must_push and self.is_watched:
                self._is_repeating = True
                return self._last
        self._is_repeating = False
        return self._queue.get()

    def _consume(self, frame: Frame) -> None:
        last, options = self._last, self._options()
        if last and frame.timestamp_ns < last.timestamp_ns + _LEAST_STEP_NS:
            frame = replace(frame, timestamp_ns=last.timestamp_ns + _LEAST_STEP_NS)
        if not (self._codec and self._codec.accepts(frame, options)):
            from edge.sinks.live.h264 import Codec

            self._close_codec(finish=True)
            if options.gives_way:
                _lower_priority()
            self._codec = Codec(frame, options)
        is_overdue = frame.timestamp_ns - self._run_began_ns > _LONGEST_RUN_NS
        is_back = bool(last and last.fault and not frame.fault)  # A recording begins here.
        as_key = self._is_key_wanted or is_back or (is_overdue and self._run_frames >= _SHORTEST_RUN_FRAMES)
        if as_key:
            self._is_key_wanted, self._run_frames = False, 0
        self._last, started = frame, time.perf_counter()
        packets = self._codec.encode(frame, as_key=as_key)
        self._workload.encoded.record(time.perf_counter() - started)
        self._hand_out(packets)

    def _hand_out(self, packets: list[Packet]) -> None:
        for packet in packets:
            if packet.is_key:
                self._run_began_ns, self._run_frames = packet.timestamp_ns, 0
            self._run_frames += 1
            self.encoder = packet.track.encoder
            self._delivered()
            for taker in self.takers:
                taker.take(packet)

    def _close_codec(self, *, finish: bool) -> None:
        codec, self._codec = self._codec, None
        if codec:
            try:
                self._hand_out(codec.finish() if finish else [])
            finally:
                codec.close()

    def _release(self, *, failed: bool) -> None:
        was_running = self._codec is not None
        self._close_codec(finish=not failed)
        self.active, self.encoder, self._last = False, None, None
        for taker in self.takers if was_running and not failed else ():
            taker.interrupt(None)

    def _failed(self, reason: str) -> None:
        super()._failed(reason)
        for taker in self.takers:
            taker.interrupt(reason)


def _lower_priority() -> None:
    """Of this thread and those that it starts. Only Linux keeps a priority for each thread."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            usual = os.getpriority(os.PRIO_PROCESS, os.getpid())
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), usual + _NICENESS)
