"""What a file says about its pictures beyond their pixels, carried from the input to the output."""

import functools
import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Self

from edge.core.coding import Coding
from edge.core.types import Size
from edge.frames.formats import Matrix

SECOND_NS = 10**9
DEFAULT_RATE = Fraction(30)
UNSPECIFIED = 2
"""The H.273 code, for primaries, transfer and matrix alike, of a video that does not say."""
SHORTEST_DELAY = Fraction(11, 1000)
"""In seconds. Browsers show a frame of a GIF, PNG or WebP for 100 ms if it asks for less than this."""
IPTC_RESOURCE = b"8BIM\x04\x04\0\0"
"""How IPTC data begins among Photoshop's resources, where JPEG keeps it."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Stack:
    """A run of a TIFF's frames that spans time, depth or channels."""

    kind: str = "plain"
    """Whose way of describing it the file has: "imagej", "ome", or "plain" for the axes alone."""
    axes: tuple[tuple[str, int], ...] = ()
    """The letter and length of each, the slowest first."""
    metadata: Mapping[str, Any] = field(default_factory=dict)
    """What scaling leaves true, such as the spacing of slices and the names of channels."""
    value_metadata: Mapping[str, Any] = field(default_factory=dict)
    """What the samples' values mean, and how they are shown."""

    @property
    def count(self) -> int:
        return math.prod(length for _, length in self.axes)


@dataclass(frozen=True)
class Tags:
    pixel_aspect: Fraction = Fraction(1)
    icc_profile: bytes | None = None
    exif: bytes | None = None
    xmp: bytes | None = None
    iptc: bytes | None = None
    text: tuple[tuple[str, str], ...] = ()
    """A PNG's keywords, such as Author, with their text. Other formats have only a Comment."""
    png_chunks: tuple[tuple[bytes, bytes], ...] = ()
    """The types and contents of the chunks that describe a PNG's colours."""
    plays: int = 0
    """How often an animation runs; 0 is for ever."""
    time_base: Fraction | None = None
    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED
    matrix: int | None = None
    """A video's own H.273 code, which tells apart standards that share a `Matrix`."""
    stacks: tuple[Stack, ...] = ()
    temperature: Coding | None = None
    """From grey samples to degrees Celsius."""

    @property
    def has_metadata(self) -> bool:
        return bool(self.exif or self.xmp or self.iptc or self.text)

    def recolored(self) -> Self:
        """Without what describes the samples' values. Toned colour is still in its colour space."""
        is_color = (self.icc_profile or b"")[16:20] == b"RGB "
        stacks = tuple(replace(stack, value_metadata={}) for stack in self.stacks)
        return replace(
            self, icc_profile=self.icc_profile if is_color else None, png_chunks=(), stacks=stacks, temperature=None
        )


def usual_matrix(size: Size) -> Matrix:
    """What picamera2 gives for video, and players assume, for YUV that carries no tag."""
    return Matrix.BT709 if max(size) >= 1280 and min(size) >= 720 else Matrix.BT601


@functools.lru_cache(maxsize=256)
def note(name: str, change: str) -> None:
    """Tell the user what a file could not keep: once, however many frames it concerns."""
    log.warning("%s: %s", name, change)
