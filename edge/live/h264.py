"""One view's H.264, encoded once for its viewers, the recording and publishing."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from edge.frames.frame import Frame
from edge.live.background import Background
from edge.live.feed import Feed, Picture, Subscriber, Throttle
from edge.live.params import ViewParams
from edge.sinks.h264.packets import EncoderOptions, Packet
from edge.streaming.meter import Meter
from edge.streaming.threads import lower_priority

if TYPE_CHECKING:
    from edge.sinks.h264.codec import Codec

# A recording must outlast a hiccup. For viewers alone, a backlog is only delay and memory.
_BACKLOG_FRAMES, _BACKLOG_FOR_VIEWERS = 4, 2
_LEAST_STEP_NS = 10**6
_IDLE_SECONDS = 0.5
# The codec counts frames between key frames. These are for when frames come far more slowly than it was told.
_LONGEST_RUN_NS, _SHORTEST_RUN_FRAMES = 5 * 10**9, 5


@dataclass
class H264Encoders:
    """What the encoders of all views have in common."""

    rate: Callable[[], float | None] = lambda: None
    """The source's."""
    megabits: float | None = None
    keeps_video: bool = False
    """Some view is recorded or published."""
    encoded: Meter = field(default_factory=Meter)
    dropped: int = 0


class H264Feed(Background[Frame], Feed[Packet]):
    """Runs only while a subscriber wants it. FFmpeg's libraries are loaded for the first frame, on its own thread.

    A new subscriber starts with the packets from the last key frame on, so it changes nothing in what the others get.
    """

    def __init__(self, encoders: H264Encoders, *, may_be_kept: bool = True) -> None:
        super().__init__("H.264", _BACKLOG_FRAMES if may_be_kept else _BACKLOG_FOR_VIEWERS)
        self.throttle = Throttle()
        """Each frame depends on the one before, so frames can be left out only here, and for all."""
        self._encoders = encoders
        self._params, self._written_ns = ViewParams(), -1
        self._codec: Codec | None = None
        self._last: Frame | None = None
        self._is_key_wanted = False
        self._run_began_ns = self._run_frames = 0

    @property
    def wants_frames(self) -> bool:
        return self._is_wanted and self.throttle.is_due

    def write(self, picture: Picture) -> None:
        # A frame is sent through again for each new MJPEG viewer, and those must not fill a recording.
        if picture.frame.timestamp_ns <= self._written_ns and picture.params == self._params and self._recent:
            return
        self._params, self._written_ns, before = picture.params, picture.frame.timestamp_ns, self.dropped
        self.throttle.tick()
        self._put(picture.frame)
        if self.active:  # To be slow in starting is not to be too slow.
            self._encoders.dropped += self.dropped - before

    def add(self, subscriber: Subscriber[Packet]) -> None:
        with self._lock:
            if not self._is_wanted:  # What it gave last may show an earlier view.
                self._recent.clear()
                self.ask_for_key_frame()
            super().add(subscriber)
            if self._paused and self.error:
                subscriber.fail(self.error)

    def ask_for_key_frame(self) -> None:
        self._is_key_wanted = True

    @property
    def _is_wanted(self) -> bool:
        return not self._paused and super().wants_frames

    def _options(self) -> EncoderOptions:
        encoders, is_archival = self._encoders, any(subscriber.is_archival for subscriber in self.subscribers)
        quality = None if is_archival else self._params.quality
        return EncoderOptions(
            encoders.rate(), encoders.megabits, quality, is_archival, encoders.keeps_video and not is_archival
        )

    def _next(self) -> Frame | None:
        while self._codec:
            was_closed = self._queue.closed
            if frame := self._queue.get(_IDLE_SECONDS):
                return frame
            if was_closed or not self._is_wanted:
                self._release(failed=False)
        return self._queue.get()

    def _consume(self, frame: Frame) -> None:
        last, options = self._last, self._options()
        if last and frame.timestamp_ns < last.timestamp_ns + _LEAST_STEP_NS:
            frame = replace(frame, timestamp_ns=last.timestamp_ns + _LEAST_STEP_NS)
        if not (self._codec and self._codec.accepts(frame, options)):
            from edge.sinks.h264.codec import Codec

            self._close_codec()
            if options.low_priority:
                lower_priority()
            self._codec = Codec(frame, options)
        is_overdue = frame.timestamp_ns - self._run_began_ns > _LONGEST_RUN_NS
        is_back = bool(last and last.fault and not frame.fault)  # A recording begins here.
        as_key = self._is_key_wanted or is_back or (is_overdue and self._run_frames >= _SHORTEST_RUN_FRAMES)
        if as_key:
            self._is_key_wanted, self._run_frames = False, 0
        self._last, started = frame, time.perf_counter()
        packets = self._codec.encode(frame, as_key=as_key)
        self._encoders.encoded.record(seconds := time.perf_counter() - started)
        self.timed(seconds, frame.size)
        self._hand_out(packets)

    def _hand_out(self, packets: list[Packet]) -> None:
        for packet in packets:
            if packet.is_key:
                self._run_began_ns, self._run_frames = packet.timestamp_ns, 0
            self._run_frames += 1
            self.encoder = packet.track.encoder
            self._delivered()
            with self._lock:
                if packet.is_key or self._recent:
                    self._recent = [packet] if packet.is_key else [*self._recent, packet]
                    self._publish(packet)

    def _close_codec(self) -> None:
        codec, self._codec = self._codec, None
        if codec:
            codec.close()

    def _release(self, *, failed: bool) -> None:
        self._close_codec()
        self.active, self.encoder, self._last = False, None, None
        with self._lock:
            self._recent.clear()

    def _failed(self, reason: str) -> None:
        super()._failed(reason)
        for subscriber in self.subscribers:
            subscriber.fail(reason)
