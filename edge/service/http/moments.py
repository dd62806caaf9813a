"""The routes that keep a moment: a frozen picture, a clip or a still."""

from typing import Any

from aiohttp import web

from edge.live.subscribers.clients import Client
from edge.live.worker import ViewWorker
from edge.service.camera import CameraService
from edge.service.http.clip import ClipRoutes
from edge.service.http.connections import Connections
from edge.service.http.freeze import FreezeRoutes
from edge.service.http.pictures import PictureRoutes
from edge.service.http.still import StillRoute
from edge.service.http.streams import StreamRoutes


def moment_routes(
    service: CameraService, connections: Connections, pictures: PictureRoutes, streams: StreamRoutes
) -> list[web.RouteDef]:
    def client_of(request: web.Request) -> Client[Any] | None:
        key = request.query.get("key")
        return next((client for client in reversed(streams.clients) if key and client.key == key), None)

    def worker_of(request: web.Request) -> ViewWorker:
        client = client_of(request)
        return client.worker if client else service.hub.shared

    freezing, clips = FreezeRoutes(service, worker_of), ClipRoutes(service, connections, client_of)
    return [
        web.post("/still", StillRoute(service, connections, pictures).still),
        web.post("/page/freeze", freezing.freeze),
        web.post("/page/hold", freezing.hold),
        web.post("/page/thaw", freezing.thaw),
        web.get("/page/clip", clips.state),
        web.post("/page/clip/start", clips.start),
        web.post("/page/clip/save", clips.save),
        web.post("/page/clip/discard", clips.discard),
    ]
