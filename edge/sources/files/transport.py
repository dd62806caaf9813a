"""Finds the frames of MPEG-TS that have lost a packet. A decoder often makes a picture of what is left."""

import os
from collections import deque

from edge.sources.files.base import Input

_PACKET_BYTES = 188
_SYNC = 0x47
_STRIDES = (188, 192, 204)
_NULL_PID = 0x1FFF
_LOSSES_KEPT = 4096


class ContinuityChecker:
    """Stands between FFmpeg and the input, and follows the packets' continuity counters.

    FFmpeg follows them too, but its corrupt flag lands on an earlier frame, and also where two recordings are joined.
    """

    def __init__(self, stream: Input) -> None:
        self._stream = stream
        self._pending, self._offset = b"", 0
        self._counters: dict[int, int] = {}
        self._starts: dict[int, int] = {}
        self._broken: deque[int] = deque(maxlen=_LOSSES_KEPT)
        self.active = True
        """Cleared once the input is known to be of another kind."""

    def is_broken(self, position: int | None) -> bool:
        """For the frame whose first packet is here. Blu-ray puts four bytes before each."""
        return position is not None and (position in self._broken or position + 4 in self._broken)

    def read(self, count: int) -> bytes:
        data = self._stream.read(count)
        if self.active:
            self._follow(self._pending + data)
        return data

    def seekable(self) -> bool:
        return self._stream.seekable()

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._pending, self._offset = b"", self._stream.seek(offset, whence)
        self._counters.clear()
        self._starts.clear()
        return self._offset

    def tell(self) -> int:
        return self._offset + len(self._pending)

    def _follow(self, data: bytes) -> None:
        at = 0
        while at + _PACKET_BYTES <= len(data):
            if data[at] == _SYNC and any(data[at + each : at + each + 1] in (b"G", b"") for each in _STRIDES):
                self._count(data[at : at + 6], self._offset + at)
                at += _PACKET_BYTES
            elif (at := data.find(_SYNC, at + 1)) < 0:
                at = len(data)
        self._pending, self._offset = data[at:], self._offset + at

    def _count(self, header: bytes, position: int) -> None:
        pid, counter = int.from_bytes(header[1:3]) & 0x1FFF, header[3] & 0x0F
        has_error, starts_frame, has_payload = header[1] & 0x80, header[1] & 0x40, header[3] & 0x10
        if pid == _NULL_PID or not has_payload:
            return
        discontinuity = header[3] & 0x20 and header[4] and header[5] & 0x80
        # A packet may be sent twice.
        jumps = (counter - self._counters.get(pid, counter)) % 16 > 1 and not discontinuity
        self._counters[pid] = counter
        if starts_frame:
            self._starts[pid] = position
        if (has_error or (jumps and not starts_frame)) and pid in self._starts:
            self._broken.append(self._starts.pop(pid))
