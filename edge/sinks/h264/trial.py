"""A few frames to try an encoder on, and whether its video shows them."""

import io
from collections.abc import Sequence
from dataclasses import replace

import av

from edge.core.types import Size
from edge.formats.avframes import from_av
from edge.frames.frame import Frame
from edge.options.source import DEFAULT_FPS
from edge.sinks.h264.fragments import Fragments, header
from edge.sinks.h264.packets import Packet
from edge.sinks.hardware import pattern, resembles

_FRAME_COUNT = 3
_LARGEST_ERROR = 56


def trial_frames(size: Size) -> list[Frame]:
    frame = pattern(size, full_range=False)
    return [replace(frame, timestamp_ns=round(index * 10**9 / DEFAULT_FPS)) for index in range(_FRAME_COUNT)]


def plays_as(packets: Sequence[Packet], frames: Sequence[Frame]) -> bool:
    track = packets[0].track
    video = b"".join([header(track), *map(Fragments(track, packets[0].timestamp_ns).wrap, packets)])
    with av.open(io.BytesIO(video), "r") as recording:
        played = [from_av(picture, frames[0].siting) for picture in recording.decode(video=0)]
    return len(played) == len(frames) and _shows(played[-1], frames[-1])


def _shows(played: Frame, sent: Frame) -> bool:
    return (played.format, played.full_range) == (sent.format, sent.full_range) and all(
        resembles(one, other, _LARGEST_ERROR) for one, other in zip(played.planes, sent.planes, strict=True)
    )
