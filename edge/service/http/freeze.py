"""The routes by which a page freezes its picture. Other routes then show that, given its name as `frozen`."""

import contextlib
import time
from collections.abc import Callable

from aiohttp import web

from edge.errors import EdgeError, InputError
from edge.frames.clock import seconds_since_1970
from edge.live.budget import NoRoom
from edge.live.freezing import freeze
from edge.live.moment import Moment, most_bytes
from edge.live.worker import ViewWorker
from edge.options import values
from edge.service.camera import CameraService
from edge.streaming.threads import in_thread


class FreezeRoutes:
    """A wrong request raises ValueError, and one that cannot be met just now EdgeError."""

    def __init__(self, service: CameraService, worker_of: Callable[[web.Request], ViewWorker]) -> None:
        self._service, self._moments, self._worker_of = service, service.views.moments, worker_of

    async def freeze(self, request: web.Request) -> web.Response:
        """`seen` is the capture time of the frame on the viewer's screen."""
        hub, worker, seen_ns = self._service.hub, self._worker_of(request), _monotonic_ns(request.query.get("seen"))
        if len(self._moments) >= (limit := self._service.settings.network.max_clients):
            raise EdgeError(f"there are already {limit} frozen pictures, which is max_clients")
        with contextlib.ExitStack() as memory:
            claim = memory.enter_context(hub.budget.promised("a frozen picture", most_bytes(worker.latest)))

            def taken() -> Moment:
                if not hub.budget.wait_for(claim):
                    raise NoRoom("the memory for a frozen picture did not come free", "try again later")
                return freeze(hub, worker, seen_ns)

            moment = await in_thread(taken, "freeze")
            claim.need = claim.held = moment.size_in_bytes
            if not request.transport:  # Nobody would learn its name.
                return web.Response(status=204)
            name = self._moments.add(moment, memory.pop_all())
        captured = seconds_since_1970(moment.frame.timestamp_ns)
        return web.json_response({"ok": True, "result": {"frozen": name, "timestamp": round(captured, 6)}})

    async def hold(self, request: web.Request) -> web.Response:
        """Whether it is still there. To ask keeps it."""
        return web.json_response({"ok": True, "result": bool(self._moments.get(request.query.get("frozen", "")))})

    async def thaw(self, request: web.Request) -> web.Response:
        self._moments.remove(request.query.get("frozen", ""))
        return web.json_response({"ok": True})


def frozen_moment(service: CameraService, request: web.Request) -> Moment | None:
    """The one that the request names. If that is gone, no other frame may stand in for it."""
    if not (name := request.query.get("frozen")):
        return None
    if not (moment := service.views.moments.get(name)):
        raise web.HTTPGone(text="the service no longer has this frozen picture\n")
    return moment


def refuse_if_frozen(request: web.Request, what: str) -> None:
    if request.query.get("frozen"):
        raise InputError(f"frozen: {what} needs live frames, and the picture is frozen")


def _monotonic_ns(seconds: str | None) -> int | None:
    if not seconds:
        return None
    try:
        return time.monotonic_ns() - time.time_ns() + round(values.number(0, 1e11)(seconds) * 1e9)
    except ValueError as error:
        raise InputError(f"seen: {error}") from None
