"""The service on a thread of another program, which gives it its frames."""

import asyncio
import atexit
import os
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from edge.frames.frame import Frame
from edge.service.server import Running, started, supervise
from edge.service.settings import Settings
from edge.sources.written import WrittenFrames
from edge.streaming.threads import spawn


class EmbeddedServer:
    """A failure to start is raised at once, and a later one by the next `write` or by `close`."""

    def __init__(self, settings: Settings) -> None:
        self._source = WrittenFrames(settings.source.fps)
        self._source.start_with(settings.camera)
        self._started: Future[Running] = Future()
        self._serving = spawn(lambda: asyncio.run(self._serve(settings)), "serve")
        either: list[Future[Any]] = [self._started, self._serving]
        wait(either, return_when=FIRST_COMPLETED)
        if not self._started.done():
            self._serving.result()
        self._service, self.url, _ = self._started.result()
        self._is_closed, self._owner = False, os.getpid()
        atexit.register(self.close)  # A recording is finished even if the program forgets.

    def write(self, frame: Frame) -> None:
        if self._serving.done():
            self.close()
            raise ValueError("this service is closed")
        hub = self._service.hub
        hub.limits.checked_size(hub.shared.params, frame)
        self._source.write(frame)

    def close(self) -> None:
        atexit.unregister(self.close)
        if self._owner != os.getpid():  # A forked child has none of its threads.
            return
        self._source.end()
        failure, was_closed, self._is_closed = self._serving.exception(), self._is_closed, True
        if failure and not was_closed:
            raise failure

    async def _serve(self, settings: Settings) -> None:
        async with started(settings, lambda: self._source) as running:
            self._started.set_result(running)
            await supervise(running.service, running.sweep)
