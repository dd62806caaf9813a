"""Finds frames that are missing altogether. FFmpeg skips a damaged part of a container and raises no error."""

from typing import Any

from edge.sources.files.base import Input
from edge.sources.files.containers import broken_offsets

# FFmpeg may put the corrupt flag for a lost MPEG-TS packet on a frame this much before the gap.
_FLAG_REACH = 3
_LONGEST_GAP_SECONDS = 10


class GapDetector:
    """A jump in time alone may be a variable rate. It is a loss where the container is broken too."""

    def __init__(self, stream: Input, container: Any, track: Any) -> None:
        self._offsets = broken_offsets(stream)
        self._time_base, self._rate = track.time_base, track.guessed_rate or track.average_rate
        self._is_transport = container.format.name == "mpegts"
        self._newest: int | None = None
        self._suspect_for = 0

    def before(self, packet: Any) -> int | None:
        """How many frames are missing before this one: None for none, and 0 for an unknown number."""
        stamp = packet.dts if self._is_transport else packet.pts
        missing = 0
        if stamp is not None:
            if self._newest is not None and self._rate:
                seconds = (stamp - self._newest) * self._time_base
                if not self._is_transport or seconds < _LONGEST_GAP_SECONDS:
                    missing = max(round(seconds * self._rate) - 1, 0)
            self._newest = stamp if self._is_transport else max(stamp, self._newest or 0)
        self._suspect_for = _FLAG_REACH if packet.is_corrupt else self._suspect_for - 1
        passed = [offset for offset in self._offsets if offset < (packet.pos or 0)]
        del self._offsets[: len(passed)]
        return missing if passed or (self._is_transport and missing and self._suspect_for > 0) else None

    def at_end(self) -> bool:
        """Whether the container is broken behind the last frame that it gave."""
        return bool(self._offsets)
