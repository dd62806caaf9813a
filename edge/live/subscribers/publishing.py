"""Sends H.264 to an RTSP server."""

import contextlib
import os
import select
import socket
import subprocess
import sys

from edge.errors import EdgeError
from edge.live.h264 import H264Feed
from edge.live.subscribers.packets import PacketWriter
from edge.sinks.live import relay
from edge.sinks.live.muxing import Muxer
from edge.sinks.live.packets import Packet

_GOODBYE_SECONDS = 2


class _Connection:
    """The relay process, and the socket that carries video to it and reports back."""

    def __init__(self, url: str) -> None:
        self._socket, theirs = socket.socketpair()
        self._socket.settimeout(2 * relay.TIMEOUT_SECONDS)
        self._reports = b""
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", relay.__name__],
                stdin=theirs.fileno(),
                stdout=theirs.fileno(),
                stderr=subprocess.DEVNULL,
                start_new_session=True,  # Ctrl-C must not cut it off before it has sent the last frames.
                # The URL may hold a password, and every user can read a command line.
                env={**os.environ, relay.URL_VARIABLE: url, "PYTHONPATH": os.pathsep.join(sys.path)},
            )

    @property
    def accepted(self) -> bool:
        return self._reports.startswith(relay.ACCEPTED)

    def send(self, data: bytes) -> None:
        try:
            self._socket.sendall(data)
            self._read_reports()
        except TimeoutError:
            raise EdgeError("the server has stopped taking video") from None
        except ConnectionError:
            with contextlib.suppress(ConnectionError):
                self._read_reports()
            reason = self._reports.removeprefix(relay.ACCEPTED).decode(errors="replace")
            raise EdgeError(reason or "the connection ended") from None

    def _read_reports(self) -> None:
        waiting = select.poll()
        waiting.register(self._socket, select.POLLIN)
        if waiting.poll(0):
            self._reports += self._socket.recv(4096)

    def close(self) -> None:
        self._socket.close()
        try:
            self._process.wait(_GOODBYE_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()


class Publisher(PacketWriter):
    """Reconnects after any failure, and when the size changes. Viewers see the no-signal picture too."""

    def __init__(self, url: str, feed: H264Feed) -> None:
        self._url = url
        self._muxer: Muxer | None = None
        self._connection: _Connection | None = None
        super().__init__("publishing", feed)

    def _consume(self, packet: Packet) -> None:
        if not (self._muxer and self._connection and self._muxer.track == packet.track):
            self._release(failed=False)
            if not self._can_begin_at(packet):
                return
            self._muxer = Muxer(packet, "nut")
            self._connection = _Connection(self._url)
        self._connection.send(self._muxer.add(packet))
        self.encoder = packet.track.encoder
        if self._connection.accepted:
            self._delivered()

    def _release(self, *, failed: bool) -> None:
        if self._connection:
            self._connection.close()
        if self._muxer:
            self._muxer.close()
        self._muxer = self._connection = None
