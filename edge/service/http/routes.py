"""The HTTP interface."""

from collections.abc import Awaitable, Callable

from aiohttp import web

from edge.errors import EdgeError
from edge.service import page
from edge.service.http import status
from edge.service.http.connections import Connections
from edge.service.http.control import MAX_BODY_BYTES, parse_changes
from edge.service.http.guards import Guard
from edge.service.http.pictures import PictureRoutes
from edge.service.http.readings import Readings, parse_point
from edge.service.station import Station
from edge.service.viewers import Viewer
from edge.service.wishes import Wishes

_HEADERS = {
    "Server": "edge",
    "Cache-Control": "no-store, no-cache, must-revalidate, max-age=0",
    "Pragma": "no-cache",
    "X-Content-Type-Options": "nosniff",
    "X-Accel-Buffering": "no",  # Otherwise nginx would queue old frames for a slow viewer.
}


class Routes:
    def __init__(self, station: Station, guard: Guard, connections: Connections) -> None:
        self._station, self._guard, self._connections = station, guard, connections
        self._pictures = PictureRoutes(station, connections)
        self._readings = Readings()

    def application(self) -> web.Application:
        app = web.Application(middlewares=[self._admit], client_max_size=MAX_BODY_BYTES)
        app.on_response_prepare.append(self._add_headers)
        app.on_shutdown.append(self._pictures.streams.end_all)
        app.router.add_get("/", self._index)
        app.router.add_get("/stream", self._pictures.streams.mjpeg)
        app.router.add_get("/stream.mp4", self._pictures.streams.mp4)
        app.router.add_get("/snapshot", self._pictures.snapshot)
        app.router.add_get("/capture", self._pictures.capture)
        app.router.add_get("/state", self._state)
        app.router.add_get("/metrics", self._metrics)
        app.router.add_get("/healthz", self._health)
        app.router.add_post("/control", self._control)
        app.router.add_post("/view", self._view)
        page.add_routes(app)
        return app

    @web.middleware
    async def _admit(
        self, request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        if request.path != "/healthz":
            with self._connections.kept_waiting(request):
                await self._guard.check(request)
        self._connections.made_progress(request)
        if (request.content_length or 0) > MAX_BODY_BYTES and request.method == "POST":
            return _refusal(request, 413, f"a request may have at most {MAX_BODY_BYTES} bytes")
        try:
            return await handler(request)
        except ValueError as error:
            return _refusal(request, 400, error)
        except EdgeError as error:
            return _refusal(request, 503, error)

    async def _add_headers(self, request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS | self._guard.sharing_headers(request))

    async def _index(self, request: web.Request) -> web.StreamResponse:
        # mjpg-streamer numbers its inputs (stream_0), and its clients append counters to defeat caches.
        action = request.query.get("action", "")
        if action.startswith("stream"):
            return await self._pictures.streams.mjpeg(request)
        if action.startswith("snapshot"):
            return await self._pictures.snapshot(request)
        if action:
            raise web.HTTPNotFound(text="action: choose stream or snapshot\n")
        return page.document()

    async def _state(self, request: web.Request) -> web.Response:
        outlets, point = self._station.outlets, parse_point(request.query.get("at"))
        result = status.state(self._station, self._pictures.viewers)
        part, view = result, outlets.shared.view
        for viewer in self._viewers_with_key(request)[-1:]:
            part = result["viewer"] = status.viewer_state(self._station, viewer)
            view = viewer.outlet.view
        # Only the view that is asked about is measured, and with the settings that were just reported.
        part |= await self._readings.of(view, outlets.newest, point)
        return web.json_response({"ok": True, "result": result})

    async def _metrics(self, _: web.Request) -> web.Response:
        outlets, pictures = self._station.outlets, self._pictures
        temperatures = await self._readings.temperatures(outlets.shared.view, outlets.newest)
        text = status.metrics(self._station, len(pictures.viewers), pictures.streams.sent_bytes, temperatures)
        return web.Response(body=text.encode(), headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"})

    async def _health(self, _: web.Request) -> web.Response:
        if self._station.fault:
            raise EdgeError("no signal")
        return web.Response(text="ok\n")

    async def _control(self, request: web.Request) -> web.Response:
        self._station.control(parse_changes(await request.read()))
        return await self._state(request)

    async def _view(self, request: web.Request) -> web.Response:
        """Gives an open stream other parameters, so that it can zoom without reconnecting."""
        wishes, viewers = Wishes.parse(parse_changes(await request.read())), self._viewers_with_key(request)
        if not viewers:
            return _refusal(request, 404, "no stream has this key: open /stream?key=KEY, and post to /view?key=KEY")
        for viewer in viewers:
            self._station.outlets.change(viewer, wishes)
            self._station.hurry(viewer.outlet)
        return await self._state(request)

    def _viewers_with_key(self, request: web.Request) -> list[Viewer]:
        key = request.query.get("key")
        return [viewer for viewer in self._pictures.viewers if key and viewer.key == key]


def _refusal(request: web.Request, code: int, reason: object) -> web.Response:
    headers = {"Retry-After": "1"} if code == 503 else {}
    if request.method == "POST":
        return web.json_response({"ok": False, "error": str(reason)}, status=code, headers=headers)
    return web.Response(text=f"{reason}\n", status=code, headers=headers)
