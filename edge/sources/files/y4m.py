"""YUV4MPEG2, from a file or a pipe."""

import contextlib
import re
from collections.abc import Generator
from dataclasses import replace
from fractions import Fraction

from edge.core.types import Image
from edge.formats.y4m import FRAME_MARK, SIGNATURE, Header
from edge.frames.frame import Frame
from edge.frames.tags import DEFAULT_RATE, Tags
from edge.sources.files.base import Input
from edge.sources.files.damage import Damage
from edge.sources.files.rates import FASTEST, instead_of_clock
from edge.sources.files.raw import UncompressedSource

_MAX_LINE_BYTES = 4096
_SEARCH_BYTES = 1 << 16
_FRAME_LINE = re.compile(rb"FRAME(\n| [IX][ -~]*\n)")
_ANY_LINE = re.compile(rb"FRAME(\n| [IX])|YUV4MPEG2 ")


class Y4mSource(UncompressedSource):
    def __init__(self, stream: Input, rate: Fraction | None, damage: Damage) -> None:
        super().__init__(stream, damage)
        line = stream.readline(_MAX_LINE_BYTES)
        if not line.endswith(b"\n"):
            raise self._refusal("the Y4M header is truncated or has no end")
        try:
            self._header = Header.parse(line)
        except ValueError as error:
            raise self._refusal(error) from None
        self.size = self._checked(self._header.raw.size)
        stated = self._header.rate
        if stated and stated > FASTEST:
            stated = instead_of_clock(self.name, stated, rate)
        self.rate = stated or rate or DEFAULT_RATE
        self.tags = Tags(pixel_aspect=self._header.pixel_aspect)
        if stream.length is not None:
            self.frame_count = (stream.length - len(line)) // (len(FRAME_MARK) + 1 + self._header.raw.frame_bytes)

    def _decode(self) -> Generator[Frame, None, None]:
        index = 0
        while mark := self._stream.peek(len(FRAME_MARK)):
            header = self._header
            if self.damage.skips and SIGNATURE.startswith(mark):
                self._restart()
                continue
            if not FRAME_MARK.startswith(mark):
                index += self._skip_to_mark(index)
                continue
            line = self._stream.readline(_MAX_LINE_BYTES)
            if self.damage.skips and not _FRAME_LINE.fullmatch(line):
                self._stream.unread(line[1:])
                index += self._skip_to_mark(index)
                continue
            data = self._read_bytes(header.raw)
            if not len(data):
                self._damaged(f"truncated at the start of frame {index + 1}")
                return
            if self.damage.skips and self._has_wrong_length(data):
                self._stream.unread(data.tobytes())
                index += self._skip_to_mark(index)
                continue
            if frame := self._unpack(data, index, header.raw):
                yield replace(frame, full_range=header.full_range, matrix=header.matrix, siting=header.siting)
            index += 1

    def _restart(self) -> None:
        """The program that writes the stream has started again, perhaps at another size."""
        with contextlib.suppress(ValueError):
            header = Header.parse(self._stream.readline(_MAX_LINE_BYTES))
            self._checked(header.raw.size)
            self._header = header

    def _has_wrong_length(self, data: Image) -> bool:
        """Only what follows can tell, but a sound frame from a pipe must not wait for that."""
        if self._stream.is_quiet(0) and not _ANY_LINE.search(data.data):
            return False
        following = self._stream.peek(len(FRAME_MARK))
        if not following:
            return bool(_ANY_LINE.search(data.data))
        if FRAME_MARK.startswith(following) or SIGNATURE.startswith(following):
            return False
        # It may be only the next frame's mark that is damaged.
        stride = len(FRAME_MARK) + 1 + len(data)
        ahead = self._stream.peek(stride + len(FRAME_MARK))
        return len(ahead) < stride or not FRAME_MARK.startswith(ahead[stride:])

    def _skip_to_mark(self, index: int) -> int:
        """Gives the number of frames lost."""
        raw = self._header.raw
        if not self.damage.skips:
            self._damaged(
                f"frame {index + 1} does not start with FRAME: the data is not {raw}, as the header says "
                "(are its rows padded, or does its size change?)"
            )
        skipped, window = 0, b""
        while not (found := _ANY_LINE.search(window)) and (more := self._stream.read(_SEARCH_BYTES)):
            tail = window[-len(SIGNATURE) :]
            skipped, window = skipped + len(window) - len(tail), tail + more
        end = found.start() if found else len(window)
        self._stream.unread(window[end:])
        lost = max(round((skipped + end) / (len(FRAME_MARK) + 1 + raw.frame_bytes)), 1)
        self._damaged(f"truncated or damaged at frame {index + 1}", lost)
        return lost
