"""Splits a sequence of PNG or PNM pictures that may be damaged. FFmpeg loses many more, or all, after a short one."""

import re
from collections.abc import Iterator

from edge.core.checks import MAX_INPUT_PIXELS
from edge.sources.files.base import Input, ReadBuffer

_PNG_START, _PNG_END = b"\x89PNG\r\n\x1a\n", b"\0\0\0\0IEND\xaeB`\x82"
_PNM_NUMBER = rb"(?:\s|#[^\n]{0,200}\n){1,9}(\d{1,6})"
_START = re.compile(re.escape(_PNG_START) + rb"|P([56])" + 3 * _PNM_NUMBER + rb"\s")
_PNG_EDGE = re.compile(re.escape(_PNG_START) + b"|" + re.escape(_PNG_END))
_OVERLAP = 256
_LONGEST_PICTURE = 8 * MAX_INPUT_PIXELS


def sequence_codec(stream: Input) -> str | None:
    """FFmpeg's name for the pictures that the input starts with. None for an animated PNG, which is no sequence."""
    if stream.head.startswith(_PNG_START):
        return None if b"acTL" in stream.peek(64) else "png"
    return {b"P5": "pgm", b"P6": "ppm"}.get(stream.head[:2])


def split_sequence(stream: Input) -> Iterator[bytes]:
    """Each picture as soon as it has come. A broken one is empty."""
    buffer = ReadBuffer(stream.read, _LONGEST_PICTURE)
    while start := buffer.read_until(_START, 0, _OVERLAP):
        header, kind, numbers = bytes(start[0]), start[1], [int(each or 0) for each in start.groups()[1:]]
        if start.start() > _OVERLAP:  # A picture that has lost its start.
            yield b""
        del buffer[: start.start()]
        if kind:
            width, height, peak = numbers
            end = len(header) + width * height * (3 if kind == b"6" else 1) * (2 if peak > 255 else 1)
            whole = buffer.fill(end) and buffer.find(header, 1, end + len(header) - 1) < 0
        else:
            edge = buffer.read_until(_PNG_EDGE, 1, _OVERLAP)
            whole, end = bool(edge and edge[0] == _PNG_END), edge.end() if edge else 0
        yield bytes(buffer[:end]) if whole else b""
        del buffer[: end if whole else 1]
        if not whole and (following := buffer.read_until(_START, 0, _OVERLAP)):
            del buffer[: following.start()]
