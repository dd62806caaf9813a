"""Sends H.264 to an RTSP server."""

import contextlib
import os
import select
import socket
import subprocess
import sys
from collections.abc import Callable

from edge.errors import EdgeError
from edge.frames.frame import Frame
from edge.sinks.live import relay
from edge.sinks.live.background import BackgroundSink
from edge.sinks.live.h264 import H264Stream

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


class Publisher(BackgroundSink):
    """Reconnects after any failure, and when the size changes. Viewers see the no-signal picture too."""

    def __init__(self, url: str, fps: Callable[[], float | None], megabits: float | None) -> None:
        super().__init__("publishing")
        self._url, self._fps, self._megabits = url, fps, megabits
        self._stream: H264Stream | None = None
        self._connection: _Connection | None = None

    def _consume(self, frame: Frame) -> None:
        if not (self._stream and self._connection and self._stream.accepts(frame)):
            self._release(failed=False)
            self._stream = H264Stream(frame, "nut", self._fps(), self._megabits)
            self._connection = _Connection(self._url)
        self._connection.send(self._stream.encode(frame))
        self.encoder = self._stream.encoder
        if self._connection.accepted:
            self._delivered()

    def _release(self, *, failed: bool) -> None:
        if self._connection:
            self._connection.close()
        if self._stream:
            self._stream.close()
        self._stream = self._connection = None
