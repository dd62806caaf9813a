"""Keeps the number of connections, and the time that a useless one lives, within limits."""

import asyncio
import contextlib
import math
import socket
from collections.abc import Iterator
from typing import NamedTuple, cast

from aiohttp import web

PATIENCE_SECONDS = 10
SPARE_CONNECTIONS = 128
"""Beyond the streams: for snapshots, the page and control."""

# Without this the kernel would queue seconds of old frames for a slow client.
_UNSENT_BYTES = 32 * 1024


class _Progress(NamedTuple):
    idle_sweeps: float = 0
    backlog: int = 0


class _Refusal(asyncio.Protocol):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        reply = b"HTTP/1.1 503 Too Many Connections\r\nRetry-After: 1\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"
        cast(asyncio.Transport, transport).write(reply)
        transport.close()


class Connections:
    """Drops a connection that for ten seconds has neither completed a request nor taken any data."""

    def __init__(self, most_streams: int) -> None:
        self._limit = most_streams + SPARE_CONNECTIONS
        self._progress: dict[web.RequestHandler, _Progress] = {}

    def accept(self, server: web.Server) -> asyncio.Protocol:
        return server() if len(server.connections) < self._limit else _Refusal()

    def made_progress(self, request: web.BaseRequest) -> None:
        self._progress[request.protocol] = _Progress()

    @contextlib.contextmanager
    def kept_waiting(self, request: web.BaseRequest) -> Iterator[None]:
        """The client is not to blame for the time spent in this block."""
        self._progress[request.protocol] = _Progress(-math.inf)
        try:
            yield
        finally:
            self.made_progress(request)

    def sweep(self, server: web.Server) -> None:
        """Call it about once a second. It counts calls and not time, so our own pause is held against nobody."""
        before, self._progress = self._progress, {}
        for handler in server.connections:
            if transport := handler.transport:
                progress, backlog = before.get(handler), transport.get_write_buffer_size()
                if progress is None or progress.backlog != backlog:
                    progress = _Progress(0, backlog)
                if progress.idle_sweeps >= PATIENCE_SECONDS:
                    transport.abort()
                self._progress[handler] = _Progress(progress.idle_sweeps + 1, backlog)


def keep_no_backlog(transport: asyncio.Transport) -> None:
    """Make a write wait until nearly all of it has left, so that the next one can be the newest frame."""
    transport.set_write_buffer_limits(high=0)
    if hasattr(socket, "TCP_NOTSENT_LOWAT"):
        with contextlib.suppress(OSError):
            transport.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, _UNSENT_BYTES)
