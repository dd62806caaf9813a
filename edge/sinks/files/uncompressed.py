"""Y4M and headerless frames, to a file or a pipe."""

from dataclasses import replace
from fractions import Fraction

from edge.formats.y4m import FRAME_MARK, Header
from edge.frames.formats import Matrix, PixelFormat
from edge.frames.frame import Frame
from edge.frames.layouts import PixelLayout, RawFormat
from edge.frames.packing import pack
from edge.frames.tags import SECOND_NS, Tags, note, usual_matrix
from edge.sinks.files.base import StreamSink, note_lost_profile, recode


class Y4mSink(StreamSink):
    def __init__(self, name: str, tags: Tags, rate: Fraction) -> None:
        super().__init__(name, tags)
        self._rate = rate
        self._count = 0

    def _begin(self, frame: Frame) -> Frame:
        if frame.format.is_grey:
            frame = recode(frame, self._name, PixelFormat.GRAY, frame.bits, full_range=frame.full_range)
        elif not frame.format.is_yuv:
            # FFmpeg reads Y4M of any size as BT.601.
            frame = recode(frame, self._name, PixelFormat.YUV444, frame.bits, Matrix.BT601, full_range=False)
        note_lost_profile(self._name, self._tags)
        raw = RawFormat(frame.size, PixelLayout(frame.format, frame.bits))
        header = Header(raw, self._rate, self._tags.pixel_aspect, frame.siting, frame.full_range, frame.matrix)
        self._output.write(bytes(header))
        self._start_ns = frame.timestamp_ns
        return frame

    def _append(self, frame: Frame) -> None:
        if abs((frame.timestamp_ns - self._start_ns) * self._rate / SECOND_NS - self._count) >= 1:
            note(
                self._name,
                f"Y4M has no timestamps, so unevenly timed frames will play at {float(self._rate):g} a second",
            )
        self._count += 1
        self._output.write(FRAME_MARK + b"\n")
        for part in pack(frame):
            self._output.write(part.data)


class RawSink(StreamSink):
    """Packs frames as the raw input was packed. `formats` are those that the output's name allows, best first."""

    _holds_signed = True

    def __init__(self, name: str, tags: Tags, like: RawFormat | None, formats: tuple[PixelFormat, ...] = ()) -> None:
        super().__init__(name, tags)
        self._like = like
        self._formats = formats

    def _begin(self, frame: Frame) -> Frame:
        if self._formats and not self._like and frame.format not in self._formats:
            format = self._formats[0]
            bits = 16 if frame.bits > 8 and format is PixelFormat.RGB else frame.bits
            frame = recode(frame, self._name, format, bits, usual_matrix(frame.size), full_range=not format.is_yuv)
        self._layout = PixelLayout.of(frame)
        if self._like and replace(self._like.layout, packing="plain") == self._layout:
            self._layout = self._like.layout
        else:
            note(self._name, f"written as {RawFormat(frame.size, self._layout, frame.full_range)}")
        return frame

    def _append(self, frame: Frame) -> None:
        for part in pack(frame, self._layout.packing):
            self._output.write(part.data)
