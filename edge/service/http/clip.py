"""The routes by which a page records a clip of its own stream, which it names by `key`."""

import asyncio
import contextlib
import os
import tempfile
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, BinaryIO, NamedTuple

from aiohttp import web

from edge.errors import EdgeError, InputError
from edge.live.freezing import ABSENCE_SECONDS
from edge.live.subscribers.clients import Client
from edge.live.subscribers.clip import Clip
from edge.service.camera import CameraService
from edge.service.http.connections import Connections
from edge.streaming.threads import in_thread, lower_priority, spawn

# Less than a proxy waits for an answer.
_WAITING_SECONDS = 20
_CHUNK_BYTES = 1 << 18


class _Saving(NamedTuple):
    clip: Clip
    file: Future[BinaryIO]
    expiry: asyncio.TimerHandle


class ClipRoutes:
    """A request that cannot be met just now raises EdgeError."""

    def __init__(
        self, service: CameraService, connections: Connections, client_of: Callable[[web.Request], Client[Any] | None]
    ) -> None:
        self._clips, self._connections, self._client_of = service.views.clips, connections, client_of
        self._saving: dict[str, _Saving] = {}

    async def start(self, request: web.Request) -> web.Response:
        if not (client := self._client_of(request)):
            raise EdgeError("no stream is open")
        self._drop(client.key)
        if (clip := self._clips.for_stream(client.key)).has_started:  # The page has lost track of it.
            self._detach(request).close()
            clip = self._clips.for_stream(client.key)
        client.carry(clip)
        clip.start()
        return await self.state(request)

    async def state(self, request: web.Request) -> web.Response:
        clip, result = self._clips.get(request.query.get("key", "")), None
        if clip and clip.has_started:
            result = {"seconds": round(clip.seconds, 2), "lead": round(clip.lead, 2), "ended_by": clip.ended_by}
        return web.json_response({"ok": True, "result": result})

    async def save(self, request: web.Request) -> web.StreamResponse:
        """Stops the clip, and answers with its file. While that is being made the answer is 202: ask again."""
        key = request.query.get("key", "")
        if key not in self._saving:
            if not ((clip := self._clips.get(key)) and clip.has_started):
                raise InputError("the service no longer has it")
            self._detach(request).stop()
            self._saving[key] = _Saving(
                clip,
                spawn(lambda: _written(clip), "clip"),
                asyncio.get_running_loop().call_later(ABSENCE_SECONDS, self._drop, key),
            )
        saving = self._saving[key]
        with self._connections.kept_waiting(request):
            await asyncio.wait([ready := asyncio.wrap_future(saving.file)], timeout=_WAITING_SECONDS)
        if not ready.done():
            ready.cancel()
            return web.json_response({"ok": True}, status=202)
        if failure := ready.exception():
            self._drop(key)
            raise failure
        return await self._send(request, ready.result())

    async def discard(self, request: web.Request) -> web.Response:
        """The page says so once it has the whole file, so a download that broke off can be tried again."""
        self._drop(key := request.query.get("key", ""))
        if (clip := self._clips.get(key)) and clip.has_started:
            self._detach(request).close()
        return web.json_response({"ok": True})

    def _detach(self, request: web.Request) -> Clip:
        """The stream goes on with a new clip, which keeps its last seconds."""
        clip = self._clips.take(request.query["key"])
        assert clip
        if client := self._client_of(request):
            client.carry(self._clips.for_stream(client.key))
        return clip

    def _drop(self, key: str) -> None:
        if saving := self._saving.pop(key, None):
            saving.expiry.cancel()
            saving.clip.is_cancelled = True
            saving.file.add_done_callback(lambda file: _release(saving.clip, file))

    async def _send(self, request: web.Request, file: BinaryIO) -> web.StreamResponse:
        response = web.StreamResponse(headers={"Content-Type": "video/mp4"})
        with contextlib.suppress(ConnectionError), os.fdopen(os.dup(file.fileno()), "rb") as own:
            response.content_length = length = os.fstat(own.fileno()).st_size
            await response.prepare(request)
            for start in range(0, length, _CHUNK_BYTES):
                await response.write(await in_thread(partial(os.pread, own.fileno(), _CHUNK_BYTES, start), "clip"))
                self._connections.made_progress(request)
        return response


def _written(clip: Clip) -> BinaryIO:
    lower_priority()
    try:
        with contextlib.ExitStack() as on_failure:
            clip.write(file := on_failure.enter_context(tempfile.TemporaryFile()))
            file.flush()
            on_failure.pop_all()
    except OSError as error:
        raise EdgeError(f"cannot write the clip to a temporary file: {error.strerror}") from None
    return file


def _release(clip: Clip, file: Future[BinaryIO]) -> None:
    clip.close()
    if not file.exception():
        file.result().close()
