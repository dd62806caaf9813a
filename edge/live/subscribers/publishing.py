"""Sends H.264 to an RTSP server."""

from edge.device.process import ChildProcess
from edge.errors import EdgeError
from edge.live.h264 import H264Feed
from edge.live.subscribers.packets import PacketWriter
from edge.sinks.h264 import relay
from edge.sinks.h264.muxing import Muxer
from edge.sinks.h264.packets import Packet


class _Relay:
    """One connection to the server, which a relay process holds."""

    def __init__(self, url: str) -> None:
        self.accepted = False
        self._process = ChildProcess(relay.__name__, send_timeout=2 * relay.TIMEOUT_SECONDS)
        self._process.send(url)

    def send(self, data: bytes) -> None:
        try:
            self._process.send(data)
            while self._process.receive(0)[0]:
                self.accepted = True
        except TimeoutError:
            raise EdgeError("the server has stopped taking video") from None
        except EOFError:
            raise EdgeError(f"the process that sends the video {self._process.cause_of_death()}") from None

    def close(self) -> None:
        self._process.close()


class Publisher(PacketWriter):
    """Reconnects after any failure, and when the size changes. Viewers see the no-signal picture too."""

    def __init__(self, url: str, feed: H264Feed) -> None:
        self._url = url
        self._muxer: Muxer | None = None
        self._relay: _Relay | None = None
        super().__init__("publishing", feed)

    def _consume(self, packet: Packet) -> None:
        if not (self._muxer and self._relay and self._muxer.track == packet.track):
            self._release(failed=False)
            if not self._can_begin_at(packet):
                return
            self._muxer = Muxer(packet, "nut")
            self._relay = _Relay(self._url)
        self._relay.send(self._muxer.add(packet))
        self.encoder = packet.track.encoder
        if self._relay.accepted:
            self._delivered()

    def _release(self, *, failed: bool) -> None:
        if self._relay:
            self._relay.close()
        if self._muxer:
            self._muxer.close()
        self._muxer = self._relay = None
