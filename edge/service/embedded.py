"""The service on a thread of another program, which gives it its frames."""

import asyncio
import atexit
import threading
from concurrent.futures import Future

from edge.frames.frame import Frame
from edge.service.limits import output_size
from edge.service.server import Running, started, supervise
from edge.service.settings import Settings
from edge.sources.written import WrittenFrames


class EmbeddedServer:
    """A failure to start is raised at once, and a later one by the next `write` or by `close`."""

    def __init__(self, settings: Settings) -> None:
        self._source = WrittenFrames(settings.source.fps)
        self._started: Future[Running] = Future()
        self._failure: BaseException | None = None
        self._thread = threading.Thread(target=self._run, args=(settings,), name="edge_serve", daemon=True)
        self._thread.start()
        self._station, self.url, _ = self._started.result()
        atexit.register(self.close)  # A recording is finished even if the program forgets.

    def write(self, frame: Frame) -> None:
        if not self._thread.is_alive():
            self.close()
            raise ValueError("this service is closed")
        output_size(self._station.settings, frame)
        self._source.write(frame)

    def close(self) -> None:
        atexit.unregister(self.close)
        self._source.end()
        self._thread.join()
        failure, self._failure = self._failure, None
        if failure:
            raise failure

    def _run(self, settings: Settings) -> None:
        async def serve() -> None:
            async with started(settings, lambda: self._source) as running:
                self._started.set_result(running)
                await supervise(running.station, running.sweep)

        try:
            asyncio.run(serve())
        except BaseException as failure:
            if self._started.done():
                self._failure = failure
            else:
                self._started.set_exception(failure)
