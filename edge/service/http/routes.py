"""The HTTP interface."""

from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

from aiohttp import web

from edge.errors import EdgeError
from edge.live.subscribers.clients import Client
from edge.service import page
from edge.service.camera import CameraService
from edge.service.http import status
from edge.service.http.capture import CaptureRoute
from edge.service.http.connections import Connections
from edge.service.http.control import MAX_BODY_BYTES, ControlRoutes, parse_changes
from edge.service.http.guards import Guard
from edge.service.http.moments import moment_routes
from edge.service.http.pictures import PictureRoutes
from edge.service.http.readings import correction_state, measurements, parse_point, shared_temperatures
from edge.service.http.stack import StackRoute
from edge.service.http.streams import StreamRoutes
from edge.service.page.address import read_address
from edge.streaming.threads import in_thread

_HEADERS = {
    "Server": "edge",
    "Cache-Control": "no-store, no-cache, must-revalidate, max-age=0",
    "Pragma": "no-cache",
    "X-Content-Type-Options": "nosniff",
    "X-Accel-Buffering": "no",  # Otherwise nginx would queue old frames for a slow viewer.
}
_TOO_LARGE = f"a request may have at most {MAX_BODY_BYTES} bytes"


class Routes:
    def __init__(self, service: CameraService, guard: Guard, connections: Connections) -> None:
        self._service, self._guard, self._connections = service, guard, connections
        self._pictures, self._streams = PictureRoutes(service, connections), StreamRoutes(service, connections)
        self._stacks = StackRoute(service, connections)

    def application(self) -> web.Application:
        app = web.Application(middlewares=[self._admit], client_max_size=MAX_BODY_BYTES)
        app.on_response_prepare.append(self._add_headers)
        app.on_shutdown.append(self._streams.end_all)
        app.router.add_get("/", self._index)
        app.router.add_get("/stream", self._streams.mjpeg)
        app.router.add_get("/stream.mp4", self._streams.mp4)
        app.router.add_get("/snapshot", self._pictures.snapshot)
        app.router.add_get("/capture", CaptureRoute(self._service, self._connections).capture)
        app.router.add_get("/stack", self._stacks.stack)
        app.router.add_get("/page/locator", self._locator)
        app.router.add_get("/state", self._state)
        app.router.add_get("/metrics", self._metrics)
        app.router.add_get("/healthz", self._health)
        ControlRoutes(self._service, self._state).add_to(app)
        app.router.add_post("/view", self._view)
        app.add_routes(moment_routes(self._service, self._connections, self._pictures, self._streams))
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
            return _refusal(request, 413, _TOO_LARGE)
        self._service.follow_source()  # No answer may have a calibration that is for other frames.
        try:
            return await handler(request)
        except web.HTTPRequestEntityTooLarge:  # It did not state its length.
            return _refusal(request, 413, _TOO_LARGE)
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
            return await self._streams.mjpeg(request)
        if action.startswith("snapshot"):
            return await self._pictures.snapshot(request)
        if action:
            raise web.HTTPNotFound(text="action: choose stream or snapshot\n")
        return page.document(read_address(request.query, self._service.hub))

    async def _locator(self, request: web.Request) -> web.Response:
        clients = self._clients_with_key(request)
        return await self._pictures.locator(clients[-1].worker if clients else self._service.hub.shared)

    async def _state(self, request: web.Request) -> web.Response:
        hub, point = self._service.hub, parse_point(request.query.get("at"))
        result = status.state(self._service, self._streams.clients) | {"stack": self._stacks.state}
        result["correction"] = await in_thread(partial(correction_state, hub), "measure")
        part, worker = result, hub.shared
        for client in self._clients_with_key(request)[-1:]:
            part = result["viewer"] = status.viewer_state(hub, client)
            worker = client.worker
        # Only the view that is asked about is measured, and with the parameters that were just reported.
        part |= await in_thread(partial(measurements, hub, worker, worker.params, point), "measure")
        return web.json_response({"ok": True, "result": result})

    async def _metrics(self, _: web.Request) -> web.Response:
        hub, temperatures = self._service.hub, None
        if hub.shared.params.temperature:
            temperatures = await in_thread(partial(shared_temperatures, hub), "measure")
        text = status.metrics(self._service, len(self._streams.clients), self._streams.sent_bytes, temperatures)
        return web.Response(body=text.encode(), headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"})

    async def _health(self, _: web.Request) -> web.Response:
        if self._service.fault:
            raise EdgeError("no signal")
        return web.Response(text="ok\n")

    async def _view(self, request: web.Request) -> web.Response:
        """Gives an open stream other parameters, so that it can zoom without reconnecting."""
        service = self._service
        params, clients = service.viewer_params(parse_changes(await request.read())), self._clients_with_key(request)
        if not clients:
            return _refusal(request, 404, "no stream has this key: open /stream?key=KEY, and post to /view?key=KEY")
        for client in clients:
            service.views.assign(client, params)
            service.hub.refresh(client.worker)
        return await self._state(request)

    def _clients_with_key(self, request: web.Request) -> list[Client[Any]]:
        key = request.query.get("key")
        return [client for client in self._streams.clients if key and client.key == key]


def _refusal(request: web.Request, code: int, reason: object) -> web.Response:
    headers = {"Retry-After": "1"} if code == 503 else {}
    if request.method == "POST":
        return web.json_response({"ok": False, "error": str(reason)}, status=code, headers=headers)
    return web.Response(text=f"{reason}\n", status=code, headers=headers)
