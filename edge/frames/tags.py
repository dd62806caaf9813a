"""What a file says about its pictures beyond their pixels, carried from the input to the output."""

import functools
import logging
from dataclasses import dataclass
from fractions import Fraction

from edge.core.checks import Size
from edge.frames.formats import Matrix

SECOND_NS = 10**9
DEFAULT_RATE = Fraction(30)
UNSPECIFIED = 2
"""The H.273 code, for primaries, transfer and matrix alike, of a video that does not say."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Tags:
    pixel_aspect: Fraction = Fraction(1)
    icc_profile: bytes | None = None
    exif: bytes | None = None
    png_chunks: tuple[tuple[bytes, bytes], ...] = ()
    """The types and contents of the chunks that describe a PNG's colours."""
    plays: int = 0
    """How often an animation runs; 0 is for ever."""
    time_base: Fraction | None = None
    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED
    matrix: int | None = None
    """A video's own H.273 code, which tells apart standards that share a `Matrix`."""


def usual_matrix(size: Size) -> Matrix:
    """What picamera2 gives for video, and players assume, for YUV that carries no tag."""
    return Matrix.BT709 if max(size) >= 1280 and min(size) >= 720 else Matrix.BT601


@functools.lru_cache(maxsize=256)
def note(name: str, change: str) -> None:
    """Tell the user what a file could not keep: once, however many frames it concerns."""
    log.warning("%s: %s", name, change)
