"""Encoded H.264 as plain data, so that it can be passed around without FFmpeg's libraries."""

from dataclasses import dataclass, field
from typing import NamedTuple

from edge.core.types import Size
from edge.frames.formats import Siting

TICKS_A_SECOND = 90_000
# By their H.273 codes, sRGB's primaries and transfer: those that a browser shows a snapshot in. Left to guess, it
# takes television's, and shifts the colours.
PRIMARIES, TRANSFER = 1, 13
MATRIX = 6
"""BT.601, whatever the source's. Without a GPU, Chromium gets BT.709's blues wrong by up to 12 levels."""


class EncoderOptions(NamedTuple):
    """What an encoder is asked for. None is the default."""

    fps: float | None = None
    megabits: float | None = None
    quality: int | None = None
    """On JPEG's scale."""
    is_archival: bool = False
    """It is recorded or published, so it has the first claim on the hardware."""
    low_priority: bool = False
    """Another view is recorded or published, and has the first claim on the processor."""


@dataclass(frozen=True)
class Track:
    """What a decoder is set up with. Packets of equal tracks can follow one another from any key frame on."""

    size: Size
    sequence_parameters: bytes
    picture_parameters: bytes
    rate: float = field(compare=False)
    encoder: str = field(compare=False)
    siting: Siting = field(default=Siting.LEFT, compare=False)

    @property
    def codec(self) -> str:
        """As a MIME type names it: the profile, its constraints and the level."""
        return f"avc1.{self.sequence_parameters[1:4].hex().upper()}"


class Packet(NamedTuple):
    """One frame."""

    track: Track
    data: bytes
    """Its NAL units, each after its length, as MP4 holds them."""
    timestamp_ns: int
    is_key: bool
    is_card: bool
    """It shows the no-signal picture."""

    def with_parameters(self) -> "Packet":
        """A key frame that sets up the decoder by itself, for a file whose header describes another track."""
        units = self.track.sequence_parameters, self.track.picture_parameters
        return self._replace(data=b"".join([*(len(unit).to_bytes(4) + unit for unit in units), self.data]))


def ticks(nanoseconds: int) -> int:
    return (nanoseconds * TICKS_A_SECOND + 10**9 // 2) // 10**9
