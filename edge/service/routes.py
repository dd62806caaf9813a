"""The HTTP interface."""

import asyncio
import contextlib
import time
from collections.abc import Awaitable, Callable

from aiohttp import web

from edge.service import status
from edge.service.connections import Connections, keep_no_backlog
from edge.service.control import MAX_BODY_BYTES, parse_changes
from edge.service.feed import BOUNDARY, Picture
from edge.service.guards import Guard
from edge.service.page import build_page
from edge.service.station import Station
from edge.service.threads import in_thread
from edge.sinks.files.pictures import encode_png

_HEADERS = {
    "Server": "edge",
    "Cache-Control": "no-store, no-cache, must-revalidate, max-age=0",
    "Pragma": "no-cache",
    "X-Content-Type-Options": "nosniff",
    "X-Accel-Buffering": "no",  # Otherwise nginx would queue old frames for a slow viewer.
}
# The source itself answers each second; this covers a scaler that is slower still.
_REPEAT_SECONDS = 1.5
_SNAPSHOT_SECONDS = 8


class _EndlessResponse(web.StreamResponse):
    # No chunked encoding: simple clients do not expect it, and it copies each frame for each client.
    _length_check = False


def _unavailable(reason: str) -> web.HTTPException:
    return web.HTTPServiceUnavailable(text=f"{reason}\n", headers={"Retry-After": "1"})


def _refusal(code: int, reason: str) -> web.Response:
    return web.json_response({"ok": False, "error": reason}, status=code)


class Routes:
    def __init__(self, station: Station, guard: Guard, connections: Connections) -> None:
        self._station, self._guard, self._connections = station, guard, connections
        self._page, self._page_policy = build_page()
        self._streams: set[asyncio.Task[object] | None] = set()
        self._sent_bytes = 0
        self._png_lock = asyncio.Lock()
        self._last_png: tuple[Picture, bytes] | None = None

    def application(self) -> web.Application:
        app = web.Application(middlewares=[self._admit], client_max_size=MAX_BODY_BYTES)
        app.on_response_prepare.append(self._add_headers)
        app.on_shutdown.append(self._end_streams)
        app.router.add_get("/", self._index)
        app.router.add_get("/stream", self._stream)
        app.router.add_get("/snapshot", self._snapshot)
        app.router.add_get("/state", self._state)
        app.router.add_get("/metrics", self._metrics)
        app.router.add_get("/healthz", self._health)
        app.router.add_post("/control", self._control)
        return app

    @web.middleware
    async def _admit(
        self, request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        if request.path != "/healthz":
            with self._connections.kept_waiting(request):
                await self._guard.check(request)
        self._connections.made_progress(request)
        return await handler(request)

    async def _add_headers(self, request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS | self._guard.sharing_headers(request))

    async def _end_streams(self, _: web.Application) -> None:
        for task in filter(None, self._streams):
            task.cancel()

    async def _index(self, request: web.Request) -> web.StreamResponse:
        # mjpg-streamer numbers its inputs (stream_0), and its clients append counters to defeat caches.
        action = request.query.get("action", "")
        if action.startswith("stream"):
            return await self._stream(request)
        if action.startswith("snapshot"):
            return await self._snapshot(request)
        if action:
            raise web.HTTPNotFound(text="action: choose stream or snapshot\n")
        policy = {"Content-Security-Policy": self._page_policy}
        return web.Response(text=self._page, content_type="text/html", headers=policy)

    async def _stream(self, request: web.Request) -> web.StreamResponse:
        limit, task = self._station.settings.network.max_clients, asyncio.current_task()
        if len(self._streams) >= limit:
            raise _unavailable(f"there are already {limit} streams, which is max_clients")
        response = _EndlessResponse(headers={"Content-Type": f"multipart/x-mixed-replace;boundary={BOUNDARY}"})
        response.force_close()
        self._streams.add(task)
        try:
            with contextlib.suppress(ConnectionError):
                await response.prepare(request)
                if request.method == "GET" and request.transport:
                    keep_no_backlog(request.transport)
                    await self._send_pictures(request, response)
        finally:
            self._streams.remove(task)
        return response

    async def _send_pictures(self, request: web.Request, response: web.StreamResponse) -> None:
        feed, serial = self._station.feed, 0
        await response.write(f"--{BOUNDARY}\r\n".encode())
        with feed.watching():
            if not feed.latest:
                self._station.hurry()
            while request.transport:
                if picture := await feed.after(serial, _REPEAT_SECONDS) or feed.latest:
                    serial, part = picture.serial, picture.part
                    del picture  # A stalled client must not hold on to a whole frame.
                    await response.write(part)
                    await request.writer.drain()
                    self._sent_bytes += len(part)
                self._connections.made_progress(request)

    async def _snapshot(self, request: web.Request) -> web.Response:
        asked, wanted = time.monotonic_ns(), request.query.get("format", "").lower()
        if wanted not in ("", "jpeg", "jpg", "png"):
            raise web.HTTPBadRequest(text="format: choose jpeg or png\n")
        with self._connections.kept_waiting(request):
            if wanted == "png":
                kind, (picture, body) = "png", await self._fresh_png(asked)
            else:
                picture = await self._fresh_picture(asked)
                kind, body = "jpeg", bytes(picture.jpeg)
        return web.Response(body=body, content_type=f"image/{kind}", headers={"X-Timestamp": picture.timestamp})

    async def _fresh_picture(self, asked_ns: int) -> Picture:
        if fault := self._station.fault:
            raise _unavailable(fault)
        with self._station.feed.watching():
            picture = await self._station.feed.captured_since(asked_ns, _SNAPSHOT_SECONDS)
        if picture is None or picture.frame.fault:
            raise _unavailable(self._station.fault or "no frame came in time")
        return picture

    async def _fresh_png(self, asked_ns: int) -> tuple[Picture, bytes]:
        """PNG is slow, so one is made at a time, and it serves everyone who asked before it was captured."""
        async with self._png_lock:
            if not self._last_png or self._last_png[0].frame.timestamp_ns < asked_ns:
                picture = await self._fresh_picture(asked_ns)
                self._last_png = picture, await in_thread(lambda: encode_png(picture.frame), "png")
            return self._last_png

    async def _state(self, _: web.Request) -> web.Response:
        return web.json_response({"ok": True, "result": status.state(self._station, len(self._streams))})

    async def _metrics(self, _: web.Request) -> web.Response:
        text = status.metrics(self._station, len(self._streams), self._sent_bytes)
        return web.Response(body=text.encode(), headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"})

    async def _health(self, _: web.Request) -> web.Response:
        if self._station.fault:
            raise _unavailable("no signal")
        return web.Response(text="ok\n")

    async def _control(self, request: web.Request) -> web.Response:
        if (request.content_length or 0) > MAX_BODY_BYTES:
            return _refusal(413, f"a request may have at most {MAX_BODY_BYTES} bytes")
        try:
            self._station.control(parse_changes(await request.read()))
        except ValueError as error:
            return _refusal(400, str(error))
        return await self._state(request)
