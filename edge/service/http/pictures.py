"""The routes that answer with pictures."""

import time
from typing import NamedTuple

from aiohttp import web

from edge.errors import EdgeError, InputError
from edge.geometry.placement import pixels_in_view
from edge.service.feed import Picture
from edge.service.http.batches import Batches
from edge.service.http.connections import Connections
from edge.service.http.streams import StreamRoutes
from edge.service.station import Station
from edge.service.threads import in_thread
from edge.service.viewers import JpegViewer, Viewer
from edge.service.wishes import Wishes
from edge.sinks.files.pictures import encode_png
from edge.sinks.live.capture import STILL_FORMATS, encode_still, lossless_format

_SNAPSHOT_SECONDS = 8
# A view that has just begun to merge is given this many frames before a snapshot, if they come soon.
_FRAMES_TO_MERGE, _MERGING_SECONDS = 8, 0.25


class _Image(NamedTuple):
    body: bytes
    headers: dict[str, str]


class PictureRoutes:
    """A wrong request raises ValueError, and one that cannot be met just now EdgeError."""

    def __init__(self, station: Station, connections: Connections) -> None:
        self.streams = StreamRoutes(station, connections)
        self._station, self._connections = station, connections
        self._pngs: Batches[_Image] = Batches(station.settings.network.max_views + 1)
        self._captures: Batches[_Image] = Batches(4)

    @property
    def viewers(self) -> list[Viewer]:
        """Of the open streams, MJPEG and H.264 alike."""
        return self.streams.viewers

    async def snapshot(self, request: web.Request) -> web.Response:
        wishes, format = Wishes.from_query(request.query), _format(request, ("jpeg", "png"))
        with self._connections.kept_waiting(request):
            if format == "png":  # It is slow.
                body, headers = await self._pngs.get(wishes, lambda: self._png(wishes))
            else:
                picture, headers = await self._fresh_picture(wishes)
                body = bytes(picture.jpeg)
        return web.Response(body=body, content_type=f"image/{format}", headers=headers)

    async def capture(self, request: web.Request) -> web.Response:
        format = _format(request, (*STILL_FORMATS, "lossless"))
        if format == "lossless":
            format = lossless_format(self._station.outlets.newest)
        if fault := self._station.source.status.fault:
            raise EdgeError(fault)
        if request.method == "HEAD":  # Not worth interrupting the streams for.
            return web.Response(content_type=f"image/{format}")
        # A change of mode would leave a gap in a video, and is not for other sites to cause.
        kind = format, not (self._station.settings.recording.keeps_video or _may_be_another_sites(request))
        with self._connections.kept_waiting(request):
            body, headers = await self._captures.get(kind, lambda: in_thread(lambda: self._still(*kind), "capture"))
        return web.Response(body=body, content_type=f"image/{format}", headers=headers)

    def _still(self, format: str, may_switch: bool) -> _Image:
        station = self._station
        still = station.source.capture(may_switch).calibrated(station.settings.view.pixel_size, station.outlets.newest)
        headers = {"X-Source-Pixels": "{}x{}".format(*still.frame.size)}
        if still.time:
            headers["X-Timestamp"] = f"{still.time.timestamp():.6f}"
        return _Image(encode_still(still, format), headers)

    async def _png(self, wishes: Wishes) -> _Image:
        picture, headers = await self._fresh_picture(wishes)
        return _Image(await in_thread(lambda: encode_png(picture.frame), "png"), headers)

    async def _fresh_picture(self, wishes: Wishes) -> tuple[Picture, dict[str, str]]:
        station, asked_ns = self._station, time.monotonic_ns()
        if fault := station.fault:
            raise EdgeError(fault)
        with station.outlets.viewing(JpegViewer, wishes) as viewer:
            picture = await viewer.captured_since(asked_ns, _SNAPSHOT_SECONDS)
            for _ in range(_FRAMES_TO_MERGE):
                if not (picture and viewer.outlet.view.status.merged and viewer.outlet.feed.streak < _FRAMES_TO_MERGE):
                    break
                picture = await viewer.after(picture.serial, _MERGING_SECONDS) or picture
        if picture is None or picture.frame.fault or station.fault:
            raise EdgeError(station.fault or "no frame came in time")
        width, height = picture.frame.size
        return picture, {
            "X-Timestamp": picture.timestamp,
            "X-Source-Pixels": "{}x{}".format(
                *pixels_in_view(viewer.outlet.view.settings.view, station.outlets.newest)
            ),
            "X-UStreamer-Online": "true",
            "X-UStreamer-Width": str(width),
            "X-UStreamer-Height": str(height),
        }


def _may_be_another_sites(request: web.Request) -> bool:
    """On plain HTTP a browser does not say whose <img> is asking, but our own page uses none for this."""
    headers = request.headers
    foreign = headers.get("Sec-Fetch-Site") in ("cross-site", "same-site") or "Origin" in headers
    return foreign or (headers.get("Accept", "").startswith("image/") and "Referer" in headers)


def _format(request: web.Request, choices: tuple[str, ...]) -> str:
    """The first is the default."""
    wanted = request.query.get("format", "").lower() or choices[0]
    wanted = {"jpg": "jpeg", "tif": "tiff"}.get(wanted, wanted)
    if wanted not in choices:
        raise InputError(f"format: choose {' or '.join(sorted(choices))}")
    return wanted
