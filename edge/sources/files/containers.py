"""Finds video files that are shorter than they say. FFmpeg reads those as if they simply ended."""

import os
import struct

from edge.sources.files.base import Input

_MATROSKA_MARK, _MATROSKA_SEGMENT = b"\x1a\x45\xdf\xa3", b"\x18\x53\x80\x67"
_MP4_BOXES = (b"ftyp", b"moov", b"mdat", b"moof", b"free", b"wide", b"skip", b"mfra", b"sidx", b"uuid", b"meta")
_UNKNOWN_RIFF_LENGTH = 2**32 - 1


def stated_length(stream: Input) -> int:
    """The length that an MP4, QuickTime, Matroska or AVI file claims, or 0."""
    if stream.head[4:8] in _MP4_BOXES:
        return _mp4_length(stream.fileno())
    if stream.head.startswith(_MATROSKA_MARK):
        return _matroska_length(os.pread(stream.fileno(), 256, 0))
    if stream.head.startswith(b"RIFF") and stream.head[8:12] == b"AVI ":
        return int.from_bytes(stream.head[4:8], "little") % _UNKNOWN_RIFF_LENGTH
    return 0


def _mp4_length(descriptor: int) -> int:
    end = 0
    while end < 2**62:
        short, kind, long = struct.unpack(">I4sQ", os.pread(descriptor, 16, end).ljust(16, b"\0"))
        length = long if short == 1 else short
        if kind not in _MP4_BOXES or length < 8:
            break
        end += length
    return end


def _matroska_length(head: bytes) -> int:
    before, _, field = head.partition(_MATROSKA_SEGMENT)
    # The leading zeros of the field give its width. All ones mean that the length was never filled in.
    width = 9 - field[0].bit_length() if field else 0
    unknown = (1 << 7 * width) - 1
    length = int.from_bytes(field[:width]) & unknown
    return 0 if length == unknown else len(before) + len(_MATROSKA_SEGMENT) + width + length
