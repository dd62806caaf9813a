"""YUV4MPEG2, from a file or a pipe."""

import itertools
from collections.abc import Generator
from dataclasses import replace
from fractions import Fraction

from edge.frames.frame import Frame
from edge.frames.tags import Tags
from edge.frames.y4m import FRAME_MARK, Header
from edge.sources.files.base import Input
from edge.sources.files.raw import UncompressedSource

_MAX_LINE_BYTES = 4096


class Y4mSource(UncompressedSource):
    def __init__(self, stream: Input, fallback_rate: Fraction) -> None:
        super().__init__(stream)
        line = stream.readline(_MAX_LINE_BYTES)
        if not line.endswith(b"\n"):
            raise self._refusal("the Y4M header is truncated or has no end")
        try:
            self._header = Header.parse(line)
        except ValueError as error:
            raise self._refusal(error) from None
        self.size = self._checked(self._header.raw.size)
        self.rate = self._header.rate or fallback_rate
        self.tags = Tags(pixel_aspect=self._header.pixel_aspect)
        if stream.length is not None:
            self.frame_count = (stream.length - len(line)) // (len(FRAME_MARK) + 1 + self._header.raw.frame_bytes)

    def _decode(self) -> Generator[Frame, None, None]:
        header = self._header
        for index in itertools.count():
            if not (line := self._stream.readline(_MAX_LINE_BYTES)):
                return
            if not FRAME_MARK.startswith(line[: len(FRAME_MARK)]):
                raise self._refusal(
                    f"frame {index + 1} does not start with FRAME: the data is not {header.raw}, as the header says "
                    "(are its rows padded, or does its size change?)"
                )
            if not line.endswith(b"\n") or not (frame := self._read_frame(index, header.raw)):
                raise self._refusal(f"truncated at the start of frame {index + 1}")
            yield replace(frame, full_range=header.full_range, matrix=header.matrix, siting=header.siting)
