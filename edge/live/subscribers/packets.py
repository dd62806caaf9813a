"""What the recording and publishing have in common: each takes a view's H.264, and never holds it up."""

from edge.live.background import Background
from edge.live.feed import Subscriber
from edge.live.h264 import H264Feed
from edge.sinks.h264.packets import Packet

_BACKLOG_PACKETS = 150


class PacketWriter(Background[Packet], Subscriber[Packet]):
    """When it has fallen too far behind, it loses all up to a key frame, so that what it does get can be decoded."""

    is_archival = True

    def __init__(self, name: str, feed: H264Feed) -> None:
        super().__init__(name, _BACKLOG_PACKETS)
        self._feed = feed
        self._skipped = 0
        self._is_skipping = self._has_asked = False
        feed.add(self)

    @property
    def dropped(self) -> int:
        return self._skipped + self._feed.dropped

    @property
    def wants_frames(self) -> bool:
        return not self._paused

    def take(self, packet: Packet) -> None:
        if self._paused:
            return
        self._is_skipping = self._queue.is_full or (self._is_skipping and not packet.is_key)
        if self._is_skipping:
            self._skipped += 1
        else:
            self._put(packet)

    def fail(self, reason: str) -> None:
        self.active, self.error = False, reason

    def _can_begin_at(self, packet: Packet) -> bool:
        """Only at a key frame. If this is none, one is asked for."""
        if not (packet.is_key or self._has_asked):
            self._feed.ask_for_key_frame()
        self._has_asked = not packet.is_key
        return packet.is_key
