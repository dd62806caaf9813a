"""Swirl: turns each pixel about a centre, by an angle that grows with its distance."""

import numpy as np
from numpy.typing import NDArray

from edge.core.checks import check_image, check_input_size, check_swirl
from edge.core.plans import recent_plan
from edge.core.scratch import Box
from edge.core.stages import Stage
from edge.core.tiling import StageChain
from edge.core.trig import sin_pi
from edge.core.types import Image, Size, size_of

_Map = tuple[NDArray[np.int32], NDArray[np.int32]]

# A map takes 8 bytes a pixel, so only those of video-sized frames are kept.
_LARGEST_KEPT_MAP = 9_000_000
_TILE = 256, 128


class _Twist(Stage):
    cost = 6.0

    def __init__(self, size: Size, strength: float, center: object, pixel: Size) -> None:
        super().__init__(size, size)
        self._strength, self._x, self._y = check_swirl(size, strength, center)
        self._pixel = pixel
        self._fraction_bits = 31 - max(size).bit_length()
        self._maps: dict[Box, _Map] = {}

    def needs(self, box: Box) -> Box:
        return 0, 0, *self.in_size

    def run(self, source: Image, x: int, y: int, out: Image, box: Box) -> None:
        for axis in (0, 1):
            if source.shape[axis] == 1:  # The kernel reads a square of four pixels.
                source = source.repeat(2, axis)
        positions = self._maps.get(box) or self._map(box)
        if self.in_size[0] * self.in_size[1] <= _LARGEST_KEPT_MAP:
            self._maps[box] = positions
        self.backend.kernels.remap(source, out, *positions, self._fraction_bits)

    def _map(self, box: Box) -> _Map:
        left, top, right, bottom = box
        across, down = self._pixel
        dx, dy = (np.arange(left, right) - self._x) * across, (np.arange(top, bottom)[:, None] - self._y) * down
        half_turns = self._strength * np.sqrt(dx * dx + dy * dy)
        sine, cosine = sin_pi(half_turns), sin_pi(half_turns + 0.5)
        positions = (dx * cosine + dy * sine) / across + self._x, (dy * cosine - dx * sine) / down + self._y
        xs, ys = (
            np.rint(position.clip(0, length - 1) * (1 << self._fraction_bits)).astype(np.int32)
            for position, length in zip(positions, self.in_size, strict=True)
        )
        return xs, ys


class Swirl(StageChain):
    """`swirl`, planned once for images of one size. `pixel` is a sample's width and height, for chroma planes."""

    def __init__(
        self, size: Size, strength: float, center: tuple[float, float] | None = None, pixel: Size = (1, 1)
    ) -> None:
        check_input_size(size)
        super().__init__([_Twist(size, strength, center, pixel)], _TILE)

    def __call__(self, image: Image, out: Image | None = None) -> Image:
        # Every tile may read anywhere, so odd strides are straightened once rather than for each.
        return super().__call__(np.require(check_image(image), requirements=("C", "A")), out)


def swirl(image: Image, strength: float, center: tuple[float, float] | None = None) -> Image:
    """Twist an image by strength·π·r radians at distance r from `center`, which is (x, y) and by default the middle.

    A typical strength is 0.002. The image is read bilinearly, and its border repeats.
    """
    return recent_plan(Swirl, size_of(check_image(image)), strength, center)(image)
