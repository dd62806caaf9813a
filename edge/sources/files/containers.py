"""Finds video files that are shorter than they say, or broken inside. FFmpeg does not tell of these reliably.

It takes a cut between two frames for the end, and skips broken AVI chunks in silence. Its log misses some breaks in
Matroska, and has errors for whole files that were joined. A stated frame count is absent from Matroska and fragmented
MP4, and too high in an AVI that has dropped frames or was written to a pipe.
"""

import os
import re
import struct

from edge.sources.files.base import Input

_EBML_HEADER, _MATROSKA_SEGMENT = b"\x1a\x45\xdf\xa3", b"\x18\x53\x80\x67"
_CLUSTER = b"\x1f\x43\xb6\x75"
# Its ID, its length, perhaps a checksum, and its timestamp. The ID alone is also found in the index.
_CLUSTER_HEAD = re.compile(_CLUSTER + rb".{1,8}?(\xbf\x84....)?\xe7[\x81-\x88]", re.DOTALL)
_AVI_FRAME = re.compile(rb"0\dd[bc]...\0", re.DOTALL)
_LONGEST_MATCH = 20
_CLUSTER_CHILDREN = (b"\xe7", b"\xa3", b"\xa0", b"\xa7", b"\xab", b"\xaf", b"\xbf", b"\xec", b"\x58\x54")
_MATROSKA_TRAILERS = (
    *map(bytes.fromhex, ("1c53bb6b", "1254c367", "114d9b74", "1043a770", "1941a469", "1549a966", "1654ae6b")),
    _EBML_HEADER,
)
_SEARCH_BYTES = 1 << 16
_MP4_BOXES = (b"ftyp", b"moov", b"mdat", b"moof", b"free", b"wide", b"skip", b"mfra", b"sidx", b"uuid", b"meta")
_UNKNOWN_RIFF_LENGTH = 2**32 - 1


def stated_length(stream: Input) -> int:
    """The length that an MP4, QuickTime, Matroska or AVI file claims, or 0."""
    if stream.head[4:8] in _MP4_BOXES:
        return _mp4_length(stream.fileno())
    if stream.head.startswith(_EBML_HEADER):
        return _matroska_length(os.pread(stream.fileno(), 256, 0))
    if _is_avi(stream):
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


def broken_offsets(stream: Input) -> list[int]:
    """Where the elements or chunks of a Matroska or AVI file stop following one another."""
    if stream.length and stream.head.startswith(_EBML_HEADER):
        return _matroska_breaks(stream.fileno(), min(stated_length(stream) or stream.length, stream.length))
    if stream.length and _is_avi(stream):
        return _avi_breaks(stream.fileno(), stream.length)
    return []


def _is_avi(stream: Input) -> bool:
    return stream.head.startswith(b"RIFF") and stream.head[8:12] == b"AVI "


def _avi_breaks(descriptor: int, end: int) -> list[int]:
    offsets: list[int] = []
    at: int | None = 12
    while at is not None and at + 12 <= end:
        kind, length, list_kind = struct.unpack("<4sI4s", os.pread(descriptor, 12, at))
        if kind == b"LIST" and list_kind in (b"movi", b"rec "):
            end = min(end, at + 8 + length) if list_kind == b"movi" else end
            at += 12
        elif re.fullmatch(rb"[\w ]{4}", kind):
            at += 8 + length + length % 2
        else:
            offsets.append(at)
            at = _find(descriptor, _AVI_FRAME, at + 1)
    return offsets


def _matroska_breaks(descriptor: int, end: int) -> list[int]:
    offsets = []
    at = _find(descriptor, _CLUSTER_HEAD, 0)
    while at is not None and at < end:
        head = os.pread(descriptor, 12, at).ljust(12, b"\x80")
        kind = head[: 9 - head[0].bit_length()]
        if kind in _MATROSKA_TRAILERS:
            break
        width = 9 - head[len(kind)].bit_length()
        if kind == _CLUSTER and width <= 8:
            at += len(kind) + width
        elif kind in _CLUSTER_CHILDREN and width <= 8:
            at += len(kind) + width + (int.from_bytes(head[len(kind) : len(kind) + width]) & (1 << 7 * width) - 1)
        else:
            offsets.append(at)
            at = _find(descriptor, _CLUSTER_HEAD, at + 1)
    return offsets


def _find(descriptor: int, pattern: re.Pattern[bytes], at: int) -> int | None:
    while len(data := os.pread(descriptor, _SEARCH_BYTES, at)) > _LONGEST_MATCH:
        if found := pattern.search(data):
            return at + found.start()
        at += len(data) - _LONGEST_MATCH
    return None
