"""Headerless frames, from a file or a pipe."""

import itertools
import math
from collections.abc import Generator
from dataclasses import replace
from fractions import Fraction

from edge.core.types import Image, Size
from edge.frames.buffers import BufferPool
from edge.frames.frame import Frame
from edge.frames.layouts import LAYOUTS, PixelLayout, RawFormat
from edge.frames.packing import unpack
from edge.frames.tags import usual_matrix
from edge.sources.files.base import FileSource, Input, frame_time_ns
from edge.sources.files.damage import Damage

_COMMON_LAYOUTS = ("gray", "gray16le", "yuv420p", "rgb24", "rgba", "grayf32le")
_ROW_ALIGNMENTS = (32, 64, 128)
_MAX_SUGGESTIONS = 6


class UncompressedSource(FileSource):
    """Frames of one layout, back to back."""

    rate: Fraction

    def __init__(self, stream: Input, damage: Damage) -> None:
        super().__init__(stream.label, damage)
        self._stream = stream
        self._pool = BufferPool()

    def close(self) -> None:
        super().close()
        self._stream.close()

    def _read_bytes(self, raw: RawFormat) -> Image:
        """Those of one frame, or fewer at the end."""
        data = self._pool.take((raw.frame_bytes,))
        return data[: self._stream.fill(data.data)]

    def _unpack(self, data: Image, index: int, raw: RawFormat) -> Frame | None:
        """None if the frame is skipped. Its colours are described as cameras write them."""
        if len(data) < raw.frame_bytes:
            self._damaged(f"truncated: frame {index + 1} has {len(data):,} of the {raw.frame_bytes:,} bytes of {raw}")
            return None
        format, bits = raw.layout.format, raw.layout.bits
        frame = Frame(unpack(data, raw), format, bits, timestamp_ns=frame_time_ns(index, self.rate))
        if bits % 8 and max(plane.max() for plane in frame.planes) > frame.peak:
            self._damaged(f"frame {index + 1} has samples of more than {bits} bits, so it is not {raw}")
            return None
        return (
            frame
            if raw.jpeg_colors or not format.is_yuv
            else replace(frame, full_range=False, matrix=usual_matrix(raw.size))
        )


class RawSource(UncompressedSource):
    raw: RawFormat

    def __init__(self, stream: Input, raw: RawFormat, rate: Fraction, damage: Damage) -> None:
        super().__init__(stream, damage)
        self.raw, self.size, self.rate = raw, raw.size, rate
        if stream.length is not None:
            self.frame_count, rest = divmod(stream.length, raw.frame_bytes)
            if rest:
                cause = f"its {stream.length:,} bytes are not whole frames of {raw} ({raw.frame_bytes:,} bytes each)"
                cause = f"{cause}; {fitting_formats(stream.length, raw)}"
                if not self.frame_count:
                    raise self._refusal(cause)
                self._damaged(cause)

    def _decode(self) -> Generator[Frame, None, None]:
        for index in range(self.frame_count) if self.frame_count else itertools.count():
            if not len(data := self._read_bytes(self.raw)):
                return
            if frame := self._unpack(data, index, self.raw):
                yield frame


def fitting_formats(length: int, given: RawFormat | None = None) -> str:
    """The end of a message: what a raw file of this length could be, likeliest first."""
    layouts = [given.layout] if given else []
    layouts += [LAYOUTS[name] for name in _COMMON_LAYOUTS]
    guesses = []
    if given:
        width, height = given.size
        guesses += [RawFormat((-(-width // step) * step, height), given.layout) for step in _ROW_ALIGNMENTS]
        guesses += [RawFormat(given.size, layout) for layout in layouts]
    for layout in layouts:
        guesses += [RawFormat(size, layout) for size in _single_frame_sizes(length, layout, given)[:3]]
    fitting = dict.fromkeys(str(guess) for guess in guesses if length % guess.frame_bytes == 0)
    if not fitting:
        return "no likely size fits, so it may be truncated or have a header"
    return f"these would fit: {', '.join(list(fitting)[:_MAX_SUGGESTIONS])}"


def _single_frame_sizes(length: int, layout: PixelLayout, given: RawFormat | None) -> list[Size]:
    """Those that share a side with the given size come first, then those nearest to its shape."""
    pixels = 4 * length // layout.frame_bytes((2, 2))
    root = math.isqrt(pixels)
    sizes = [(width, pixels // width) for width in range(root // 2 + 1, 2 * root + 1) if pixels % width == 0]
    wanted = given.size if given else (0, 0)
    aspect = wanted[0] / wanted[1] if given else 4 / 3
    return sorted(
        sizes,
        key=lambda size: (size[0] != wanted[0] and size[1] != wanted[1], abs(math.log(size[0] / size[1] / aspect))),
    )
