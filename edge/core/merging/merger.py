"""Merges the planes of a stream's frames. The first plane leads: the others follow its motion, and trust no more."""

from collections.abc import Sequence

import numpy as np

from edge.core.definitions.integers import Integers
from edge.core.definitions.lanes import BLOCK, FRACTION
from edge.core.merging.cells import Tiles
from edge.core.merging.memory import Memory, Part
from edge.core.merging.motion import Motion
from edge.core.types import Size


class Merger:
    """For one stream, whose planes keep their number and type. All but the first have one size and pitch.

    Call it from one thread at a time.
    """

    def __init__(self, parts: Sequence[Part], tiles: Tiles) -> None:
        self.tiles = tiles
        self.memories = [Memory(part, tiles) for part in parts]
        self._motion = Motion(self.memories[0].size, self.memories[0].means, self.tiles)

    @property
    def noise(self) -> float:
        """The deviation of the first plane's noise, in its own levels. It is 0 until a second frame has come."""
        return self.memories[0].survey.noise / (1 << FRACTION)

    def look_at(self, parts: Sequence[Part]) -> None:
        """Follow the view to other parts of the planes, keeping what is still in it."""
        if all(part.layout == memory.layout for part, memory in zip(parts, self.memories, strict=True)):
            return
        self.memories = [Memory(part, self.tiles, old) for part, old in zip(parts, self.memories, strict=True)]
        self._motion = Motion(self.memories[0].size, self.memories[0].means, self.tiles)

    def has_seen(self, parts: Sequence[Part]) -> bool:
        return all(memory.has_seen(part.pixels) for part, memory in zip(parts, self.memories, strict=True))

    def add(self, parts: Sequence[Part]) -> None:
        """Merge a new frame, of the parts last looked at."""
        for part, memory in zip(parts, self.memories, strict=True):
            memory.load(part.pixels)
        first, *others = self.memories
        vectors = self._motion(first.means, first.current)
        first.merge(vectors)
        if others:
            across, down = pitch = parts[1].pitch
            vectors = _thinned(vectors, pitch, others[0].means)
            most_trust = np.ascontiguousarray(first.kept[::down, ::across])
            for memory in others:
                memory.merge(vectors, most_trust)


def _thinned(vectors: Integers, pitch: Size, plane: Integers) -> Integers:
    """The same motion, for a plane with fewer pixels."""
    if pitch == (1, 1):
        return vectors
    vectors = vectors.reshape(2, -1, vectors.shape[1])
    for axis, step in zip((2, 1), pitch, strict=True):
        vectors = vectors.take(np.arange(plane.shape[axis - 1] // BLOCK) * step, axis, mode="clip")
    return (vectors // np.array(pitch, np.int32)[:, None, None]).reshape(-1, vectors.shape[2])
