"""The route that answers with a stack of the next frames."""

import asyncio

from aiohttp import web

from edge.errors import EdgeError
from edge.frames.clock import capture_time, seconds_since_1970
from edge.frames.formats import PixelFormat
from edge.frames.still import Still
from edge.geometry.streams import finest_stream, pixels_in_view
from edge.live.budget import NoRoom
from edge.live.footprint import saving_bytes
from edge.live.stacking import LiveStack, StackResult
from edge.options.stack import StackRequest
from edge.service.camera import CameraService
from edge.service.http.connections import Connections
from edge.service.http.freeze import refuse_if_frozen
from edge.service.http.pictures import chosen_format
from edge.service.http.reserving import reserved, sent
from edge.sinks.files.capture import STILL_FORMATS, encode_still
from edge.streaming.threads import in_thread
from edge.view.stack.stacker import stacked_unit

_POLL_SECONDS, _TURN_SECONDS = 0.1, 2


class StackRoute:
    """A wrong request raises ValueError, and one that cannot be met just now EdgeError."""

    def __init__(self, service: CameraService, connections: Connections) -> None:
        self._service, self._connections = service, connections
        self._running: LiveStack | None = None
        self._turn = asyncio.Lock()

    @property
    def state(self) -> dict[str, float] | None:
        if not (stack := self._running):
            return None
        return {"frames": stack.progress.frames, "wanted": stack.frames, "solved": round(stack.progress.solved, 2)}

    async def stack(self, request: web.Request) -> web.Response:
        """A client cancels it by hanging up."""
        refuse_if_frozen(request, "a stack")
        service, hub, format = self._service, self._service.hub, chosen_format(request, STILL_FORMATS)
        wanted = StackRequest().updated(
            {key: request.query[key] for key in StackRequest.specs() if request.query.get(key)}
        )
        params = service.query_params(request.query).following(hub.shared.params)
        if fault := service.fault:
            raise EdgeError(fault)
        hub.limits.checked_size(params, hub.latest)
        stack = LiveStack(hub, params, wanted.frames, wanted.depth)
        if request.method == "HEAD":
            return web.Response(content_type=f"image/{format}")
        with self._connections.kept_waiting(request):
            await self._take_turn()
            try:
                response = await self._within_budget(request, stack, format, wanted.depth or 8)
            finally:
                self._running = None
                self._turn.release()
        return await sent(hub.budget, request, response)

    async def _take_turn(self) -> None:
        """One that has just been cancelled takes a moment to end."""
        try:
            await asyncio.wait_for(self._turn.acquire(), _TURN_SECONDS)
        except TimeoutError:
            raise EdgeError("another stack is being made: try again later") from None

    async def _within_budget(self, request: web.Request, stack: LiveStack, format: str, bits: int) -> web.Response:
        hub = self._service.hub
        need = max(stack.peak_bytes, saving_bytes(stack.options.output_size(hub.latest), PixelFormat.RGB, bits))
        in_view = pixels_in_view(stack.options, finest_stream(hub.latest))
        try:
            async with reserved(hub.budget, "this stack", need):
                self._running = stack
                result = await _until_hung_up(request, stack)
                still = Still(result.picture, time=capture_time(result.picture))
                # In 8 bits it is a picture for the screen.
                unit = stacked_unit(stack.options, hub.latest, bits) if bits == 16 else None
                body = await in_thread(lambda: encode_still(still, format, temperature=unit), "stack")
        except NoRoom as shortage:
            raise NoRoom(
                shortage.cause, "zoom in, so that fewer pixels are in view, or ask for a smaller size"
            ) from None
        headers = {
            "X-Timestamp": f"{seconds_since_1970(result.picture.timestamp_ns):.6f}",
            "X-Source-Pixels": "{}x{}".format(*in_view),
            "X-Stacked-Frames": str(result.summary.used),
            "X-Stack-Summary": str(result).encode("ascii", "replace").decode().replace("\n", " "),
        }
        return web.Response(body=body, content_type=f"image/{format}", headers=headers)


async def _until_hung_up(request: web.Request, stack: LiveStack) -> StackResult:
    """It returns only once the stack's thread has ended, and so has freed its memory."""
    work = stack.start()
    try:
        while not work.done():
            if not request.transport:
                stack.cancel()
            await asyncio.sleep(_POLL_SECONDS)
    finally:
        stack.cancel()
    return work.result()
