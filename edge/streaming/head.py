"""The first frames of a source."""

import itertools

from edge.frames.frame import Frame
from edge.streaming.ends import Source


class Head(Source):
    """Up to `limit` of a source's frames. Closing it closes the source."""

    def __init__(self, source: Source, limit: int | None) -> None:
        self.origin = source
        self.name, self.rate, self.live = source.name, source.rate, source.live
        self.frame_count = min(filter(None, (source.frame_count, limit)), default=None)
        self._frames = itertools.islice(source, limit)

    def read(self) -> Frame | None:
        return next(self._frames, None)

    def __next__(self) -> Frame:
        if (frame := self.read()) is None:
            raise StopIteration
        return frame

    def close(self) -> None:
        self.origin.close()
