"""Keeps a live source drained, so that a reader who was away gets the present and not the past."""

import os
from concurrent.futures import wait

from edge.frames.frame import Frame
from edge.streaming.channel import Channel
from edge.streaming.ends import Source
from edge.streaming.threads import GRACE_SECONDS, spawn


class Newest(Source):
    live = True

    def __init__(self, source: Source) -> None:
        self.name, self.rate = source.name, source.rate
        self._source, self._owner = source, os.getpid()
        self._frames: Channel[Frame] = Channel(lossy=True)
        self._reading = spawn(self._drain, "read")
        self._reading.add_done_callback(lambda _: self._frames.close())

    def read(self) -> Frame | None:
        frame = self._frames.get()
        if frame is None and self._reading.done():
            self._reading.result()
        return frame

    def close(self) -> None:
        if self._owner != os.getpid():  # A forked child must not hang up on its parent's camera.
            return
        self._frames.close(discard=True)
        wait([self._reading], GRACE_SECONDS)
        self._source.close()

    def _drain(self) -> None:
        while (frame := self._source.read()) and self._frames.put(frame):
            del frame  # A camera's buffer must not wait here for the next.
