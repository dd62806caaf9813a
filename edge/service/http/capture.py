"""The route that answers with the whole frame, at the source's best."""

from aiohttp import web

from edge.errors import EdgeError
from edge.frames.formats import PixelFormat
from edge.live.balance import balanced_capture
from edge.live.footprint import saving_bytes
from edge.live.moment import Moment
from edge.options.schema import normal_key
from edge.service.camera import CameraService
from edge.service.http.batches import RequestBatcher
from edge.service.http.connections import Connections
from edge.service.http.freeze import frozen_moment
from edge.service.http.pictures import EncodedImage, chosen_format
from edge.service.http.reserving import reserved, sent
from edge.sinks.files.capture import STILL_FORMATS, calibrated, encode_still, exif_orientation, lossless_format
from edge.streaming.threads import in_thread

# The parts of a view that a capture states in its tags. Its pixels stay as the sensor gave them.
_STATED = "rotate", "hflip", "vflip", "pixel_size"


class CaptureRoute:
    """A wrong request raises ValueError, and one that cannot be met just now EdgeError."""

    def __init__(self, service: CameraService, connections: Connections) -> None:
        self._service, self._connections = service, connections
        self._captures: RequestBatcher[EncodedImage] = RequestBatcher(4)

    async def capture(self, request: web.Request) -> web.Response:
        format, moment = chosen_format(request, (*STILL_FORMATS, "lossless")), frozen_moment(self._service, request)
        if format == "lossless":
            format = lossless_format(moment.frame if moment else self._service.hub.latest)
        stated = {key: value for key, value in request.query.items() if normal_key(key) in _STATED}
        params = self._service.query_params(stated)
        if moment:
            params = moment.calibrated(params, self._service.hub.latest)
        elif fault := self._service.source.status.fault:
            raise EdgeError(fault)
        if request.method == "HEAD":  # Not worth interrupting the streams for.
            return web.Response(content_type=f"image/{format}")
        # A change of mode would leave a gap in a video, and is not for other sites to cause.
        may_switch = not (self._service.settings.recording.keeps_video or _may_be_another_sites(request))
        kind = format, may_switch, exif_orientation(params), params.pixel_size, moment
        with self._connections.kept_waiting(request):
            body, headers = await self._captures.get(kind, lambda: self._within_budget(*kind))
        response = web.Response(body=body, content_type=f"image/{format}", headers=headers)
        return await sent(self._service.hub.budget, request, response)

    async def _within_budget(
        self, format: str, may_switch: bool, orientation: int, pixel_size: float | None, moment: Moment | None
    ) -> EncodedImage:
        hub, finer = self._service.hub, self._service.source.status.finer_mode
        frame = moment.frame if moment else hub.latest
        need = saving_bytes(frame.finest.size, frame.format, frame.bits)
        if finer and may_switch and not moment:
            need = saving_bytes(finer.size, PixelFormat.RGB, 8)
        async with reserved(hub.budget, "a capture", need):
            return await in_thread(lambda: self._still(format, may_switch, orientation, pixel_size, moment), "capture")

    def _still(
        self, format: str, may_switch: bool, orientation: int, pixel_size: float | None, moment: Moment | None
    ) -> EncodedImage:
        service, temperature = self._service, self._service.hub.shared.params.temperature
        if moment:
            still = moment.still()
        else:  # A gain would make temperatures false.
            still = service.source.capture(may_switch) if temperature else balanced_capture(service.source, may_switch)
        still = calibrated(
            still, pixel_size, moment.frame if moment else service.hub.latest, service.source.status.view
        )
        headers = {"X-Source-Pixels": "{}x{}".format(*still.frame.size)}
        if still.time:
            headers["X-Timestamp"] = f"{still.time.timestamp():.6f}"
        return EncodedImage(encode_still(still, format, orientation, temperature), headers)


def _may_be_another_sites(request: web.Request) -> bool:
    """On plain HTTP a browser does not say whose <img> is asking, but our own page uses none for this."""
    headers = request.headers
    foreign = headers.get("Sec-Fetch-Site") in ("cross-site", "same-site") or "Origin" in headers
    return foreign or (headers.get("Accept", "").startswith("image/") and "Referer" in headers)
