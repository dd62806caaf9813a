"""The first frames of a source."""

import itertools
from collections.abc import Iterable

from edge.frames.frame import Frame
from edge.streaming.ends import Source


class Head(Source):
    """Up to `limit` of a source's frames, or of those `chosen` from them. Closing it closes the source."""

    def __init__(self, source: Source, limit: int | None, chosen: Iterable[Frame] | None = None) -> None:
        self.origin = source
        self.name, self.rate, self.live = source.name, source.rate, source.live
        self.frame_count = min(filter(None, (source.frame_count, limit)), default=None)
        self._frames = itertools.islice(chosen or source, limit)

    def read(self) -> Frame | None:
        return next(self._frames, None)

    def __next__(self) -> Frame:
        return next(self._frames)

    def close(self) -> None:
        self.origin.close()
