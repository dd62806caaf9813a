"""Video segments of a live source."""

from edge.frames.clock import capture_time
from edge.live.h264 import H264Feed
from edge.live.subscribers.packets import PacketWriter
from edge.sinks.files.archive import SIGNATURE, Archive
from edge.sinks.h264.muxing import Muxer
from edge.sinks.h264.packets import Packet


class _Segment:
    def __init__(self, archive: Archive, first: Packet) -> None:
        self._archive = archive
        self._started = capture_time(first)
        self._name: str | None = None
        # MP4's own field holds only whole seconds.
        moment = f"{self._started:%Y-%m-%dT%H:%M:%S.%fZ}"
        self.muxer = Muxer(first, "mp4", {"comment": SIGNATURE, "creation_time": moment, "date": moment})
        self.size = 0

    def store(self, fragments: bytes) -> None:
        if self._name:
            self._archive.extend(self._name, fragments)
        else:
            self._name = self._archive.add(self._started, ".mp4", fragments)
        self.size += len(fragments)


class Recorder(PacketWriter):
    """Writes fragmented MP4. A segment ends when it is long enough, the size changes, or the camera goes away."""

    def __init__(self, archive: Archive, seconds: float, feed: H264Feed) -> None:
        self._archive = archive
        self._longest_ns = seconds * 1e9
        self._largest = archive.largest_file
        self._segment: _Segment | None = None
        super().__init__("recording", feed)

    def _consume(self, packet: Packet) -> None:
        if self._segment and self._ends_before(self._segment, packet):
            self._release(failed=False)
        if packet.is_card:
            self.active = False
        elif self._segment or self._can_begin_at(packet):
            segment = self._segment = self._segment or _Segment(self._archive, packet)
            self.encoder = packet.track.encoder
            if fragments := segment.muxer.add(packet):
                segment.store(fragments)
                self._delivered()

    def _ends_before(self, segment: _Segment, packet: Packet) -> bool:
        if packet.is_card or packet.track != segment.muxer.track:
            return True
        # Half a frame early, or a key frame that is due at the same moment would be missed as often as not.
        length_ns = packet.timestamp_ns - segment.muxer.start_ns + 0.5e9 / packet.track.rate
        return (length_ns >= self._longest_ns or segment.size >= self._largest) and self._can_begin_at(packet)

    def _release(self, *, failed: bool) -> None:
        segment, self._segment = self._segment, None
        if segment and failed:
            segment.muxer.close()
        elif segment:
            segment.store(segment.muxer.finish())
            self._delivered()
