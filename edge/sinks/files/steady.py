"""An unevenly timed animation, for the video formats that cannot say how long a frame lasts."""

from dataclasses import replace
from fractions import Fraction

from edge.frames.frame import Frame
from edge.frames.tags import SECOND_NS, note
from edge.streaming.ends import Origin, Sink

STEADY_MUXERS = ("avi", "mpegts", "h264")


class SteadySink(Sink):
    """Repeats each frame at `rate` until the next is due."""

    def __init__(self, sink: Sink, name: str, source: Origin, rate: Fraction) -> None:
        self._sink, self._name, self._source = sink, name, source
        self._rate, self._count, self._start_ns = rate, 0, 0
        self._latest: Frame | None = None

    def write(self, frame: Frame) -> None:
        if self._latest:
            self._repeat(self._latest, frame.timestamp_ns)
        else:
            self._start_ns = frame.timestamp_ns
        self._latest = frame
        self._put(frame)

    def close(self) -> None:
        try:
            if self._latest and (end_ns := self._source.end_of(self._latest.timestamp_ns)):
                self._repeat(self._latest, end_ns)
        except BaseException:
            self.abort()
            raise
        self._sink.close()

    def abort(self) -> None:
        self._sink.abort()

    def _repeat(self, frame: Frame, until_ns: int) -> None:
        for _ in range(self._count, round((until_ns - self._start_ns) * self._rate / SECOND_NS)):
            note(self._name, f"frames are repeated, at {float(self._rate):g} a second, to keep the animation's timing")
            self._put(frame)

    def _put(self, frame: Frame) -> None:
        self._sink.write(replace(frame, timestamp_ns=self._start_ns + round(self._count * SECOND_NS / self._rate)))
        self._count += 1
