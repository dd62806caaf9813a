"""The routes that change the camera and the shared view. Each answers with the state."""

import asyncio
import json
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Literal
from urllib.parse import parse_qsl

from aiohttp import web

from edge.errors import InputError
from edge.options import values
from edge.options.control import CONTROL_KEYS, VIEW_KEYS
from edge.options.schema import normal_key
from edge.service.camera import CameraService
from edge.streaming.threads import in_thread

MAX_BODY_BYTES = 4096

Changes = list[tuple[str, object]]


class ControlRoutes:
    def __init__(self, service: CameraService, state: Callable[[web.Request], Awaitable[web.Response]]) -> None:
        self._service, self._instrument, self._state = service, service.instrument, state
        self._turn = asyncio.Lock()

    def add_to(self, app: web.Application) -> None:
        app.router.add_post("/control", self._control)
        app.router.add_post("/restore", self._restore)
        app.router.add_post("/presets", self._presets)
        app.router.add_post("/flat", partial(self._take, "flat"))
        app.router.add_post("/dark", partial(self._take, "dark"))

    async def _control(self, request: web.Request) -> web.Response:
        """A viewer's parameters in the query say whose middle a white balance measures.

        `frozen` there names the picture that a calibration was measured on.
        """
        changes, keep = _without_keep(request, parse_changes(await request.read()))
        checked = self._service.settings.checked(changes, CONTROL_KEYS)
        moment = self._service.views.moments.get(request.query.get("frozen", ""))
        if moment and "pixel_size" in checked and not moment.has_pixels_of(self._service.hub.latest):
            raise InputError("the camera's pixels have changed since this picture was frozen: calibrate on a new one")
        names_view = "white_balance" in checked and any(normal_key(key) in VIEW_KEYS for key in request.query)
        view = self._service.query_params(request.query) if names_view else None
        await self._in_turn(partial(self._instrument.control, checked, keep, view))
        return await self._answer(request, once_written=keep)

    async def _restore(self, request: web.Request) -> web.Response:
        await _only_keep(request)
        await self._in_turn(self._instrument.restore)
        return await self._answer(request, once_written=True)

    async def _presets(self, request: web.Request) -> web.Response:
        changes, keep = _without_keep(request, await _optional_changes(request))
        instrument = self._instrument
        actions: dict[str, Callable[[object], None]] = {
            "save": instrument.save_preset,
            "load": partial(instrument.load_preset, keep=keep),
            "delete": instrument.delete_preset,
        }
        if len(changes) != 1 or (verb := normal_key(changes[0][0])) not in actions:
            raise InputError("send one of save=NAME, load=NAME and delete=NAME")
        await self._in_turn(partial(actions[verb], changes[0][1]))
        return await self._answer(request, once_written=keep or verb != "load")

    async def _take(self, kind: Literal["flat", "dark"], request: web.Request) -> web.Response:
        keep = await _only_keep(request)
        await in_thread(partial(self._instrument.take, kind, keep), kind)
        self._service.show_change()
        return await self._answer(request, once_written=True)

    async def _in_turn(self, change: Callable[[], None]) -> None:
        """In the order in which they came, and off the event loop, since some wait for frames."""
        async with self._turn:
            await in_thread(change, "control")
            self._service.show_change()

    async def _answer(self, request: web.Request, once_written: bool) -> web.Response:
        if once_written:
            await in_thread(self._instrument.flush, "keep")
        return await self._state(request)


def parse_changes(body: bytes) -> Changes:
    """A JSON object or a form. The content decides which, since `curl -d` labels both as forms."""
    try:
        text = body.decode("utf-8-sig").strip()
        if text.startswith("{"):
            changes: Changes = json.loads(text, object_pairs_hook=list)
            return changes
        if text:
            return list(parse_qsl(text, keep_blank_values=True, strict_parsing=True, errors="strict"))
    except UnicodeDecodeError:
        raise InputError("send text as UTF-8, in JSON or a form, and write % in a form as %25") from None
    except (ValueError, RecursionError):
        pass
    raise InputError('send a JSON object such as {"zoom": 2}, or a form such as zoom=2&method=dcci')


async def _optional_changes(request: web.Request) -> Changes:
    body = await request.read()
    return parse_changes(body) if body.strip() else []


async def _only_keep(request: web.Request) -> bool:
    changes, keep = _without_keep(request, await _optional_changes(request))
    if changes:
        raise InputError(f"{request.path} takes no setting but keep")
    return keep


def _without_keep(request: web.Request, changes: Changes) -> tuple[Changes, bool]:
    """It may also be in the address, where a route that needs no body invites it."""
    keeps = [value for key, value in (*changes, *request.query.items()) if normal_key(key) == "keep"]
    if len(keeps) > 1:
        raise InputError("keep is given twice")
    try:
        return [pair for pair in changes if normal_key(pair[0]) != "keep"], any(map(values.boolean, keeps))
    except ValueError as error:
        raise InputError(f"keep: {error}") from None
