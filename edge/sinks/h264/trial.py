"""A few frames to try an encoder on. Drivers crop, shear and misplace planes without a word, and grey would hide it."""

import io
from collections.abc import Sequence
from fractions import Fraction

import av
import numpy as np

from edge.core.types import Size
from edge.formats.avframes import from_av
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.sinks.h264.fragments import Fragments, header
from edge.sinks.h264.packets import Packet

_FRAME_COUNT = 3
# Tiles of whole macroblocks, in two levels far apart, come through even at a low bit rate.
_TILES = (32, 16, 16)
_LEVELS = np.array([64, 192], np.uint8)
_LARGEST_ERROR = 56
_MOST_WRONG = 0.002


def trial_frames(size: Size, rate: Fraction) -> list[Frame]:
    random = np.random.default_rng(0)
    planes = []
    for (rows, columns), tile in zip(PixelFormat.YUV420.plane_shapes(size), _TILES, strict=True):
        tiles = random.choice(_LEVELS, (rows // tile + 1, columns // tile + 1))
        planes.append(tiles.repeat(tile, 0).repeat(tile, 1)[:rows, :columns])
    return [
        Frame(tuple(planes), PixelFormat.YUV420, full_range=False, timestamp_ns=round(index * 10**9 / rate))
        for index in range(_FRAME_COUNT)
    ]


def plays_as(packets: Sequence[Packet], frames: Sequence[Frame]) -> bool:
    track = packets[0].track
    video = b"".join([header(track), *map(Fragments(track, packets[0].timestamp_ns).wrap, packets)])
    with av.open(io.BytesIO(video), "r") as recording:
        played = [from_av(picture, frames[0].siting) for picture in recording.decode(video=0)]
    return len(played) == len(frames) and _resembles(played[-1], frames[-1])


def _resembles(played: Frame, sent: Frame) -> bool:
    return (played.size, played.format) == (sent.size, sent.format) and all(
        np.mean(abs(np.subtract(one, other, dtype=np.int16)) > _LARGEST_ERROR) <= _MOST_WRONG
        for one, other in zip(played.planes, sent.planes, strict=True)
    )
