"""The routes whose answer goes on: MJPEG, and H.264 in MP4."""

import asyncio
import contextlib
import itertools
from collections import deque
from collections.abc import AsyncIterator
from typing import Any, NamedTuple

from aiohttp import web

from edge.errors import EdgeError
from edge.frames.clock import seconds_since_1970
from edge.live.jpeg import BOUNDARY
from edge.live.pool import AnyClient
from edge.live.subscribers.clients import Client, H264Subscriber, MjpegSubscriber
from edge.service.camera import CameraService
from edge.service.http.connections import Connections, keep_no_backlog
from edge.service.http.freeze import frozen_moment, refuse_if_frozen
from edge.service.http.guards import PAGE_HEADER
from edge.sinks.h264.fragments import Fragments, header
from edge.sinks.h264.packets import Packet

# The source itself answers each second; this covers a scaler that is slower still.
_REPEAT_SECONDS = 1.5
_FIRST_FRAME_SECONDS = 20
_LONGEST_KEY = 64


class _EndlessResponse(web.StreamResponse):
    # No chunked encoding: simple clients do not expect it, and it copies each frame for each client.
    _length_check = False


class _Handler(NamedTuple):
    request: web.Request
    task: asyncio.Task[object]


class StreamRoutes:
    """A wrong request raises ValueError, and one that cannot be met just now EdgeError."""

    def __init__(self, service: CameraService, connections: Connections) -> None:
        self.sent_bytes = 0
        self._service, self._connections = service, connections
        self._streams: dict[Client[Any], _Handler] = {}

    @property
    def clients(self) -> list[Client[Any]]:
        return list(self._streams)

    async def end_all(self, _: web.Application) -> None:
        for handler in self._streams.values():
            handler.task.cancel()

    async def mjpeg(self, request: web.Request) -> web.StreamResponse:
        response = _EndlessResponse(headers={"Content-Type": f"multipart/x-mixed-replace;boundary={BOUNDARY}"})
        async with self._subscribed(request, MjpegSubscriber) as client:
            if await _begin(request, response):
                await self._send_pictures(request, response, client)
        return response

    async def mp4(self, request: web.Request) -> web.StreamResponse:
        """It ends when the decoder would have to be set up anew, as for another size, unless it was given `fit`."""
        refuse_if_frozen(request, "H.264")
        response = _EndlessResponse(headers={"Content-Type": "video/mp4"})
        async with self._subscribed(request, H264Subscriber) as client:
            if request.method == "HEAD":  # Not worth starting an encoder for.
                await _begin(request, response)
            else:
                await self._send_video(request, response, client)
        return response

    @contextlib.asynccontextmanager
    async def _subscribed(self, request: web.Request, kind: type[AnyClient]) -> AsyncIterator[AnyClient]:
        await self._end_abandoned()
        params, limit = self._service.query_params(request.query), self._service.settings.network.max_clients
        if len(self._streams) >= limit:
            raise EdgeError(f"there are already {limit} streams, which is max_clients")
        client = kind(params, request.query.get("key", "")[:_LONGEST_KEY], frozen_moment(self._service, request))
        with self._service.views.subscribed(client):
            if client.key and request.method == "GET":
                self._keep_the_past(client, is_page=PAGE_HEADER in request.headers)
            task = asyncio.current_task()
            assert task
            self._streams[client] = _Handler(request, task)
            try:
                with contextlib.suppress(ConnectionError):
                    yield client
            finally:
                del self._streams[client]

    def _keep_the_past(self, client: Client[Any], *, is_page: bool) -> None:
        """Only the page can freeze or record. A clip goes on with the newest stream of its key."""
        clips, client.looks_back = self._service.views.clips, is_page
        if is_page or clips.get(client.key):
            for earlier in self._streams:
                earlier.clip = None if earlier.key == client.key else earlier.clip
            client.carry(clips.for_stream(client.key))

    async def _end_abandoned(self) -> None:
        """They would notice only with their next frame, and until then keep out a client who is reconnecting."""
        if tasks := [task for request, task in self._streams.values() if not request.transport]:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)

    async def _send_pictures(self, request: web.Request, response: web.StreamResponse, client: MjpegSubscriber) -> None:
        serial = 0
        await response.write(f"--{BOUNDARY}\r\n".encode())
        if not client.latest:
            self._service.hub.refresh(client.worker)
        while self._goes_on(request, client):
            picture = await client.after(serial, _REPEAT_SECONDS)
            if picture := picture or (None if client.params.fps and not client.moment else client.latest):
                serial, part = picture.serial, picture.part
                del picture  # A stalled client must not hold on to a whole frame.
                client.sent.record()
                client.throttle.tick()
                await self._send(request, response, part)
            self._connections.made_progress(request)

    async def _first_packets(self, request: web.Request, client: H264Subscriber) -> list[Packet]:
        """From a key frame up to the present. The headers name the codec, which only these tell."""
        if not client.waiting:
            self._service.hub.refresh(client.worker)
        with self._connections.kept_waiting(request):
            await client.wait(_FIRST_FRAME_SECONDS, lambda packet: self._has_present_size(packet, client))
        waiting = client.waiting
        packets = [waiting.popleft() for _ in range(len(waiting))]
        if not packets:
            raise EdgeError(client.failure or "no frame came in time")
        return list(itertools.dropwhile(lambda packet: packet.track != packets[-1].track, packets))

    def _has_present_size(self, packet: Packet, client: H264Subscriber) -> bool:
        """Just after a change it has not, and a stream that began with it would end at once."""
        hub, frame, params = self._service.hub, self._service.hub.latest, client.worker.params
        if packet.is_card or client.takes_any_size or hub.limits.problem(params, frame):
            return True
        return packet.track.size == tuple(side + side % 2 for side in params.output_size(frame))

    async def _send_video(self, request: web.Request, response: web.StreamResponse, client: H264Subscriber) -> None:
        first = deque(await self._first_packets(request, client))
        track = first[0].track
        fragments = Fragments(track, first[-1].timestamp_ns, len(first) - 1)
        response.headers["Content-Type"] = f'video/mp4; codecs="{track.codec}"'
        response.headers["X-Timestamp"] = f"{seconds_since_1970(fragments.origin_ns):.6f}"
        if await _begin(request, response):
            await self._send(request, response, header(track))
        while self._goes_on(request, client) and not client.failure:
            if waiting := first or client.waiting:
                packet = waiting.popleft()
                if packet.track != track and not client.params.fit:
                    return
                client.sent.record()
                await self._send(request, response, fragments.wrap(packet))
            else:
                await client.wait(_REPEAT_SECONDS)
            self._connections.made_progress(request)

    def _goes_on(self, request: web.Request, client: Client[Any]) -> bool:
        """A view that has lost its memory must free its encoders. If the client asks again, it is told why."""
        is_evicted = client.worker.renderer.shortage and client.worker is not self._service.hub.shared
        is_thawed = client.moment and client.moment not in self._service.views.moments
        return bool(request.transport) and not (is_evicted or is_thawed)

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
