"""Starts the service, looks after it, and ends it in order."""

import asyncio
import contextlib
import errno
import logging
import os
import signal
import socket
from collections.abc import AsyncIterator, Callable
from typing import Any

from aiohttp import web
from aiohttp.http import HttpProcessingError

from edge import systemd
from edge.errors import EdgeError, InputError
from edge.options.service import NetworkOptions
from edge.service import memory
from edge.service.connections import Connections
from edge.service.guards import Guard
from edge.service.routes import Routes
from edge.service.settings import Settings
from edge.service.station import Station

log = logging.getLogger(__name__)

Address = tuple[Any, ...]

_CLIENT_FAULTS = (HttpProcessingError, web.RequestPayloadError, ConnectionError)


def serve(settings: Settings) -> None:
    """Runs until SIGTERM, Ctrl-C or the end of a pipe."""
    asyncio.run(_serve(settings))


async def _serve(settings: Settings) -> None:
    family, address = _resolve(settings.network)
    guard = Guard(settings.network, address[0])
    with contextlib.ExitStack() as stack:
        listener = stack.enter_context(_listen(family, address))
        station = Station(settings, stack)
        connections = Connections(settings.network.max_clients)
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, station.pipeline.stop)
        async with _http(listener, Routes(station, guard, connections).application(), connections) as server:
            log.info("serving %s at %s", station.source.status.description, _url(listener))
            memory.settle()
            systemd.ready()
            await supervise(station, lambda: connections.sweep(server))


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


async def supervise(station: Station, every_second: Callable[[], None]) -> None:
    """Run the pipeline, and let systemd's watchdog bite if it or this loop hangs."""
    streaming = asyncio.create_task(asyncio.to_thread(station.pipeline.run))
    workers, progress = [streaming, *station.feed.encoders], None
    while not any(worker.done() for worker in workers):
        await asyncio.wait(workers, timeout=1, return_when=asyncio.FIRST_COMPLETED)
        every_second()
        memory.give_back()
        if station.progress != progress:
            progress = station.progress
            systemd.heartbeat()
    station.pipeline.stop()
    await asyncio.gather(streaming, *(worker for worker in workers if worker.done()))
