"""The routes whose answer goes on: MJPEG, and H.264 in MP4."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator
from typing import NamedTuple

from aiohttp import web

from edge.errors import EdgeError
from edge.frames.clock import seconds_since_1970
from edge.service.feed import BOUNDARY
from edge.service.http.connections import Connections, keep_no_backlog
from edge.service.limits import misfit, output_size
from edge.service.outlets import Kind
from edge.service.station import Station
from edge.service.viewers import JpegViewer, VideoViewer, Viewer
from edge.service.wishes import Wishes
from edge.sinks.live.fragments import Fragments, header
from edge.sinks.live.packets import Packet

# The source itself answers each second; this covers a scaler that is slower still.
_REPEAT_SECONDS = 1.5
_FIRST_FRAME_SECONDS = 20
_LONGEST_KEY = 64
_STALE_NS = 10**9


class _EndlessResponse(web.StreamResponse):
    # No chunked encoding: simple clients do not expect it, and it copies each frame for each client.
    _length_check = False


class _Handler(NamedTuple):
    request: web.Request
    task: asyncio.Task[object]


class StreamRoutes:
    """A wrong request raises ValueError, and one that cannot be met just now EdgeError."""

    def __init__(self, station: Station, connections: Connections) -> None:
        self.sent_bytes = 0
        self._station, self._connections = station, connections
        self._streams: dict[Viewer, _Handler] = {}

    @property
    def viewers(self) -> list[Viewer]:
        return list(self._streams)

    async def end_all(self, _: web.Application) -> None:
        for handler in self._streams.values():
            handler.task.cancel()

    async def mjpeg(self, request: web.Request) -> web.StreamResponse:
        response = _EndlessResponse(headers={"Content-Type": f"multipart/x-mixed-replace;boundary={BOUNDARY}"})
        async with self._viewing(request, JpegViewer) as viewer:
            if await _begin(request, response):
                await self._send_pictures(request, response, viewer)
        return response

    async def mp4(self, request: web.Request) -> web.StreamResponse:
        """It ends when the decoder would have to be set up anew, as for another size."""
        response = _EndlessResponse(headers={"Content-Type": "video/mp4"})
        async with self._viewing(request, VideoViewer) as viewer:
            if request.method == "HEAD":  # Not worth starting an encoder for.
                await _begin(request, response)
            else:
                await self._await_video(request, viewer)
                await self._send_video(request, response, viewer)
        return response

    @contextlib.asynccontextmanager
    async def _viewing(self, request: web.Request, kind: type[Kind]) -> AsyncIterator[Kind]:
        await self._end_abandoned()
        wishes, limit = Wishes.from_query(request.query), self._station.settings.network.max_clients
        if len(self._streams) >= limit:
            raise EdgeError(f"there are already {limit} streams, which is max_clients")
        with self._station.outlets.viewing(kind, wishes, request.query.get("key", "")[:_LONGEST_KEY]) as viewer:
            task = asyncio.current_task()
            assert task
            self._streams[viewer] = _Handler(request, task)
            try:
                with contextlib.suppress(ConnectionError):
                    yield viewer
            finally:
                del self._streams[viewer]

    async def _end_abandoned(self) -> None:
        """They would notice only with their next frame, and until then keep out a client who is reconnecting."""
        if tasks := [task for request, task in self._streams.values() if not request.transport]:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)

    async def _send_pictures(self, request: web.Request, response: web.StreamResponse, viewer: JpegViewer) -> None:
        serial = 0
        await response.write(f"--{BOUNDARY}\r\n".encode())
        if viewer.latest and time.monotonic_ns() - viewer.latest.frame.timestamp_ns > _STALE_NS:
            serial = viewer.latest.serial  # It was made for a viewer with a low rate.
        if serial or not viewer.latest:
            self._station.hurry(viewer.outlet)
        while request.transport:
            picture = await viewer.after(serial, _REPEAT_SECONDS)
            if picture := picture or (None if viewer.wishes.client.fps else viewer.latest):
                serial, part = picture.serial, picture.part
                del picture  # A stalled client must not hold on to a whole frame.
                viewer.took_picture()
                await self._send(request, response, part)
            self._connections.made_progress(request)

    async def _await_video(self, request: web.Request, viewer: VideoViewer) -> None:
        """The headers name the codec, which only the first frame tells."""
        if not viewer.waiting:
            self._station.hurry(viewer.outlet)
        with self._connections.kept_waiting(request):
            await viewer.wait(_FIRST_FRAME_SECONDS, lambda packet: self._has_present_size(packet, viewer))
        if not viewer.waiting:
            raise EdgeError(viewer.failure or "no frame came in time")
        while viewer.waiting[0].track != viewer.waiting[-1].track:
            viewer.waiting.popleft()

    def _has_present_size(self, packet: Packet, viewer: Viewer) -> bool:
        """Just after a change it has not, and a stream that began with it would end at once."""
        settings, frame = viewer.outlet.view.settings, self._station.outlets.newest
        if packet.is_card or misfit(settings, frame):
            return True
        return packet.track.size == tuple(side + side % 2 for side in output_size(settings, frame))

    async def _send_video(self, request: web.Request, response: web.StreamResponse, viewer: VideoViewer) -> None:
        track = viewer.waiting[0].track
        fragments = Fragments(track, viewer.waiting[-1].timestamp_ns, len(viewer.waiting) - 1)
        response.headers["Content-Type"] = f'video/mp4; codecs="{track.codec}"'
        response.headers["X-Timestamp"] = f"{seconds_since_1970(fragments.origin_ns):.6f}"
        if await _begin(request, response):
            await self._send(request, response, header(track))
        while request.transport and not viewer.failure:
            if viewer.waiting:
                packet = viewer.waiting.popleft()
                if packet.track != track:
                    return
                viewer.sent.record()
                await self._send(request, response, fragments.wrap(packet))
            else:
                await viewer.wait(_REPEAT_SECONDS)
            self._connections.made_progress(request)

    async def _send(self, request: web.Request, response: web.StreamResponse, data: bytes) -> None:
        await response.write(data)
        await request.writer.drain()
        self.sent_bytes += len(data)


async def _begin(request: web.Request, response: web.StreamResponse) -> bool:
    """Send the headers, and tell whether a body is to follow."""
    response.force_close()
    await response.prepare(request)
    if request.method == "GET" and request.transport:
        keep_no_backlog(request.transport)
        return True
    return False
