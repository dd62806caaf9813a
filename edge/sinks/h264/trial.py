"""A few frames to try an encoder on, and whether its video shows them."""

from collections.abc import Sequence
from dataclasses import replace

from edge.core.types import Size
from edge.frames.frame import Frame
from edge.options.source import DEFAULT_FPS
from edge.sinks.h264.muxing import played
from edge.sinks.h264.packets import Packet
from edge.sinks.hardware import pattern, resembles

_FRAME_COUNT = 3
_LARGEST_ERROR = 56


def trial_frames(size: Size) -> list[Frame]:
    frame = pattern(size, full_range=False)
    return [replace(frame, timestamp_ns=round(index * 10**9 / DEFAULT_FPS)) for index in range(_FRAME_COUNT)]


def plays_as(packets: Sequence[Packet], frames: Sequence[Frame]) -> bool:
    pictures = list(played(packets))
    return len(pictures) == len(frames) and _shows(pictures[-1], frames[-1])


def _shows(shown: Frame, sent: Frame) -> bool:
    return (shown.format, shown.full_range) == (sent.format, sent.full_range) and all(
        resembles(one, other, _LARGEST_ERROR) for one, other in zip(shown.planes, sent.planes, strict=True)
    )
