"""The routes that answer with one picture of a view."""

import asyncio
import time
from typing import NamedTuple

from aiohttp import web

from edge.errors import EdgeError, InputError
from edge.geometry.sizes import fit, view_size
from edge.live.budget import NoRoom
from edge.live.exposures import FRAMES_TO_MERGE
from edge.live.footprint import saving_bytes
from edge.live.jpeg import EncodedPicture
from edge.live.moment import Moment
from edge.live.params import ViewParams
from edge.live.subscribers.clients import SnapshotSubscriber
from edge.live.worker import ViewWorker
from edge.service.camera import CameraService
from edge.service.http.batches import RequestBatcher
from edge.service.http.connections import Connections
from edge.service.http.freeze import frozen_moment
from edge.service.http.readings import measurable
from edge.service.http.reserving import reserved, sent
from edge.sinks.files.pictures import encode_png
from edge.sinks.jpeg import encode_jpeg
from edge.streaming.threads import in_thread

_SNAPSHOT_SECONDS = 8
_MERGING_SECONDS = 10
_LOCATOR_AREA, _LOCATOR_QUALITY = (320, 320), 80


class EncodedImage(NamedTuple):
    body: bytes
    headers: dict[str, str]


class PictureRoutes:
    """A wrong request raises ValueError, and one that cannot be met just now EdgeError."""

    def __init__(self, service: CameraService, connections: Connections) -> None:
        self._service, self._connections = service, connections
        self._pngs: RequestBatcher[EncodedImage] = RequestBatcher(service.settings.network.max_views + 1)
        self._saving = asyncio.Lock()

    async def snapshot(self, request: web.Request) -> web.Response:
        params, format = self._service.query_params(request.query), chosen_format(request, ("jpeg", "png"))
        moment = frozen_moment(self._service, request)
        with self._connections.kept_waiting(request):
            if format == "png":  # It is slow.
                body, headers = await self._pngs.get((params, moment), lambda: self._png(params, moment))
            else:
                body, headers = await self._jpeg(params, moment)
        response = web.Response(body=body, content_type=f"image/{format}", headers=headers)
        return await sent(self._service.hub.budget, request, response)

    async def locator(self, worker: ViewWorker) -> web.Response:
        """A thumbnail of the whole scene, turned and coloured as this view is."""

        def encode() -> bytes:
            if not (subject := measurable(self._service.hub, worker.params.changed(zoom=1), worker.frozen)):
                raise EdgeError(self._service.fault or "no signal")
            frame, params = subject
            size = fit(view_size(params, frame.nominal), _LOCATOR_AREA)
            return encode_jpeg(worker.readings.thumbnail(frame, params, size), _LOCATOR_QUALITY)

        return web.Response(body=await in_thread(encode, "locator"), content_type="image/jpeg")

    async def new_exposure(self) -> EncodedPicture:
        """Of the shared view. Unlike a snapshot, it is never a camera's last frame, however long the next takes."""
        service = self._service
        while (
            picture := await self._fresh_picture(service.viewer_params(()))
        ).frame.repeated and service.source.is_camera:
            if service.hub.exposures.is_overdue:
                raise EdgeError("the camera gives no new frames")
        return picture

    async def _png(self, params: ViewParams, moment: Moment | None) -> EncodedImage:
        picture = await (self._frozen_picture(params, moment) if moment else self._fresh_picture(params))
        need = saving_bytes(picture.frame.size, picture.frame.format, picture.frame.bits)
        async with reserved(self._service.hub.budget, "this PNG", need):
            return EncodedImage(await in_thread(lambda: encode_png(picture.frame), "png"), _headers(picture))

    async def _jpeg(self, params: ViewParams, moment: Moment | None) -> EncodedImage:
        picture = await (self._frozen_picture(params, moment) if moment else self._fresh_picture(params))
        return EncodedImage(bytes(picture.data), _headers(picture))

    async def _frozen_picture(self, params: ViewParams, moment: Moment) -> EncodedPicture:
        async with self._saving:
            with self._service.views.subscribed(SnapshotSubscriber(params, moment=moment)) as client:
                picture = await client.after(0, _SNAPSHOT_SECONDS + _MERGING_SECONDS)
        if picture is None or picture.frame.fault:
            raise EdgeError(picture.frame.fault if picture else "the frozen picture was not drawn in time")
        return picture

    async def _fresh_picture(self, params: ViewParams) -> EncodedPicture:
        service, client = self._service, SnapshotSubscriber(params)
        if fault := service.fault:
            raise EdgeError(fault)
        try:
            picture = await self._merged_picture(client)
        except NoRoom:
            if not service.views.is_playing(params):
                raise
            async with self._saving:
                client.is_saving = True
                picture = await self._merged_picture(client)
        if picture is None or picture.frame.fault or service.fault:
            raise EdgeError(service.fault or (picture and picture.frame.fault) or "no frame came in time")
        return picture

    async def _merged_picture(self, client: SnapshotSubscriber) -> EncodedPicture | None:
        """A view that has just begun to merge is given some more exposures, as long as they come in time."""
        with self._service.views.subscribed(client):
            picture, deadline = await self._next_exposure(client), time.monotonic() + _MERGING_SECONDS
            worker, exposures = client.worker, self._service.hub.exposures
            while (
                picture
                and worker.status.tries_merging
                and max(worker.jpeg.streak, picture.detail.frames) < FRAMES_TO_MERGE
                and time.monotonic() + exposures.interval < deadline
                and (later := await client.after(picture.serial, exposures.patience + worker.scaled.seconds))
            ):
                picture = later
                if later.frame.repeated and exposures.is_overdue:
                    break
            return picture

    async def _next_exposure(self, client: SnapshotSubscriber) -> EncodedPicture | None:
        """A new picture or, from a camera whose exposure outlasts the wait, its last one."""
        asked_ns, is_camera = time.monotonic_ns(), self._service.source.is_camera

        def is_new(picture: EncodedPicture) -> bool:
            return picture.frame.timestamp_ns >= asked_ns and not (is_camera and picture.frame.repeated)

        picture, latest = await client.wait(is_new, _SNAPSHOT_SECONDS), client.latest
        return picture or (latest if latest and latest.frame.repeated else None)


def _headers(picture: EncodedPicture) -> dict[str, str]:
    width, height = picture.frame.size
    return {
        "X-Timestamp": picture.timestamp,
        "X-Source-Pixels": "{}x{}".format(*picture.detail.source_pixels),
        "X-Merged-Frames": f"{picture.detail.frames:.1f}",
        "X-UStreamer-Online": "true",
        "X-UStreamer-Width": str(width),
        "X-UStreamer-Height": str(height),
    }


def chosen_format(request: web.Request, choices: tuple[str, ...]) -> str:
    """The first is the default."""
    wanted = request.query.get("format", "").lower() or choices[0]
    wanted = {"jpg": "jpeg", "tif": "tiff"}.get(wanted, wanted)
    if wanted not in choices:
        raise InputError(f"format: choose {' or '.join(sorted(choices))}")
    return wanted
