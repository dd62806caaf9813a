"""Keeps a live source drained, so that a reader who was away gets the present and not the past."""

import threading

from edge.frames.frame import Frame
from edge.streaming.channel import Channel
from edge.streaming.ends import Source

_GRACE_SECONDS = 2.0


class Newest(Source):
    live = True

    def __init__(self, source: Source) -> None:
        self.name, self.rate = source.name, source.rate
        self._source = source
        self._frames: Channel[Frame] = Channel(lossy=True)
        self._failure: Exception | None = None
        self._reader = threading.Thread(target=self._drain, name="edge_read", daemon=True)
        self._reader.start()

    def read(self) -> Frame | None:
        frame = self._frames.get()
        if frame is None and self._failure:
            raise self._failure
        return frame

    def close(self) -> None:
        self._frames.close(discard=True)
        self._reader.join(_GRACE_SECONDS)
        self._source.close()

    def _drain(self) -> None:
        try:
            while (frame := self._source.read()) and self._frames.put(frame):
                del frame  # A camera's buffer must not wait here for the next.
        except Exception as failure:
            self._failure = failure
        self._frames.close()
