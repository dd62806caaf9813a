"""Starts the service, looks after it, and ends it in order."""

import asyncio
import contextlib
import errno
import logging
import os
import signal
import socket
from collections.abc import AsyncIterator, Callable
from functools import partial
from typing import Any, NamedTuple

from aiohttp import web
from aiohttp.http import HttpProcessingError

from edge import systemd
from edge.errors import EdgeError, InputError
from edge.geometry.sizes import pixels_needed
from edge.options.service import NetworkOptions
from edge.service import memory
from edge.service.camera import CameraService
from edge.service.http.connections import Connections
from edge.service.http.guards import Guard
from edge.service.http.routes import Routes
from edge.service.settings import Settings
from edge.sources.live import open_live
from edge.sources.livesource import LiveSource
from edge.streaming.interrupts import ending_signals

log = logging.getLogger(__name__)

Address = tuple[Any, ...]

_CLIENT_FAULTS = (HttpProcessingError, web.RequestPayloadError, ConnectionError)


def serve(settings: Settings) -> None:
    """The command. Runs until SIGTERM, SIGHUP, Ctrl-C or the end of standard input."""

    shown = partial(pixels_needed, settings.view)

    async def run() -> None:
        async with started(
            settings, lambda: open_live(settings.source, settings.camera, shown=shown, reopens_pipe=True)
        ) as running:
            for number in {signal.SIGINT, *ending_signals()}:
                asyncio.get_running_loop().add_signal_handler(number, running.service.hub.stop)
            log.info("serving %s at %s", running.service.source.status.description, running.url)
            memory.settle()
            systemd.ready()
            await supervise(running.service, running.sweep, memory.give_back, on_progress=systemd.heartbeat)

    memory.use_one_heap()
    asyncio.run(run())


class Running(NamedTuple):
    service: CameraService
    url: str
    sweep: Callable[[], None]
    """Call it about once a second."""


@contextlib.asynccontextmanager
async def started(settings: Settings, open_source: Callable[[], LiveSource]) -> AsyncIterator[Running]:
    """The server, listening. It leaves the process's signals and memory alone, as it may be another program's."""
    family, address = _resolve(settings.network)
    guard = Guard(settings.network, address[0])
    with contextlib.ExitStack() as stack:
        listener = stack.enter_context(_listen(family, address))
        service = CameraService(settings, stack.enter_context(open_source()), stack)
        connections = Connections(settings.network.max_clients)
        async with _http(listener, Routes(service, guard, connections).application(), connections) as server:
            yield Running(service, _url(listener), lambda: connections.sweep(server))


def _resolve(options: NetworkOptions) -> tuple[socket.AddressFamily, Address]:
    try:
        found = socket.getaddrinfo(options.host, options.port, type=socket.SOCK_STREAM)
    except (socket.gaierror, UnicodeError):
        raise InputError(f"host: cannot find {options.host}; give one of this machine's addresses") from None
    family, _, _, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return family, address


def _listen(family: socket.AddressFamily, address: Address) -> socket.socket:
    try:
        return socket.create_server(address, family=family, dualstack_ipv6=address[0] == "::")
    except OSError as error:
        advice = "one of this machine's addresses" if error.errno == errno.EADDRNOTAVAIL else "another with --port"
        reason = os.strerror(error.errno or 0)
        raise EdgeError(f"cannot listen on {address[0]} port {address[1]}: {reason}; choose {advice}") from None


def _url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    name = socket.gethostname() if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    return f"http://{name}:{port}/"


def _is_our_fault(record: logging.LogRecord) -> bool:
    """A malformed request gets its refusal; it must not fill the journal with tracebacks as well."""
    return not (record.exc_info and isinstance(record.exc_info[1], _CLIENT_FAULTS))


@contextlib.asynccontextmanager
async def _http(listener: socket.socket, app: web.Application, connections: Connections) -> AsyncIterator[web.Server]:
    log.addFilter(_is_our_fault)
    runner = web.AppRunner(app, access_log=None, logger=log, auto_decompress=False)
    await runner.setup()
    server = runner.server
    assert server
    listening = await asyncio.get_running_loop().create_server(lambda: connections.accept(server), sock=listener)
    try:
        yield server
    finally:
        listening.close()
        for handler in server.connections:
            if handler.transport:
                handler.transport.abort()
        await runner.cleanup()


async def supervise(
    service: CameraService, *every_second: Callable[[], None], on_progress: Callable[[], None] | None = None
) -> None:
    """Until the hub stops, do the chores, and tell a watchdog as long as neither the hub nor this loop hangs."""
    stopped, progress = asyncio.wrap_future(service.hub.stopped), None
    while not stopped.done():
        await asyncio.wait([stopped], timeout=1)
        for chore in service.follow_source, service.views.regroup, *every_second:
            chore()
        if on_progress and service.progress != progress:
            progress = service.progress
            on_progress()
