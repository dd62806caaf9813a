"""What a camera's process and its parent say to each other."""

import mmap
import os
from dataclasses import dataclass
from typing import NamedTuple

from edge.core.types import Size
from edge.frames.formats import Matrix
from edge.options.source import CameraControls, SourceOptions
from edge.sources.sizing import Shown
from edge.sources.status import Readings, SourceStatus

BUFFER_COUNT = 4
STILL_SECONDS = 8
_STILL_FRAMES = 10


@dataclass(frozen=True)
class BufferLayout:
    """How a buffer holds a frame."""

    packing: str
    """yuv420, nv12, mjpeg, gray, gray16, rgb48, or the order of bytes in memory: yuyv, uyvy, rgb, bgr, rgbx, bgrx."""
    size: Size
    stride: int
    full_range: bool = True
    matrix: Matrix = Matrix.BT601
    luma_only: bool = False
    """The frames are to be grey."""


class Open(NamedTuple):
    """The parent's first message. After it come `CameraControls`, `Release` and `Shoot`."""

    name: str
    options: SourceOptions
    controls: CameraControls
    shown: Shown | None = None


class Survey(NamedTuple):
    """Instead of `Open`: asks for a list of `CameraInfo` from picamera2."""

    with_modes: bool


class CameraInfo(NamedTuple):
    name: str
    model: str
    usb: bool
    modes: tuple[str, ...] = ()
    fault: str | None = None


class Opened(NamedTuple):
    """The camera is running. Said again after a `Shot`."""

    layouts: tuple[BufferLayout, ...]
    """One for each stream, the finest last."""
    status: SourceStatus
    buffer_count: int
    has_better_still: bool


class Notice(NamedTuple):
    text: str
    """A warning. It follows the camera's name."""


class Part(NamedTuple):
    """The filled start of a buffer."""

    descriptor: int
    """Its number in the child. The descriptor itself comes along with the first message that names it."""
    length: int


class Filled(NamedTuple):
    """A buffer of each stream holds a frame. They are the parent's until it releases the frame's number."""

    number: int
    parts: tuple[Part, ...]
    timestamp_ns: int
    duration_ns: int
    """Zero if the camera does not tell."""
    readings: Readings


class Release(NamedTuple):
    number: int


@dataclass(frozen=True)
class Shoot:
    """Asks for a still. The child says the same as it stops the streams, and then `Shot` or `Missed`, and `Opened`."""


class Shot(NamedTuple):
    layout: BufferLayout
    part: Part
    timestamp_ns: int
    readings: Readings


class Missed(NamedTuple):
    cause: str


def still_seconds(frame_seconds: float) -> float:
    """How long a camera may take to give a frame after a change of mode."""
    return STILL_SECONDS + _STILL_FRAMES * frame_seconds


def shared_copy(data: memoryview | mmap.mmap) -> Part:
    descriptor = os.memfd_create("edge-still")
    with open(descriptor, "wb", closefd=False) as file:
        return Part(descriptor, file.write(data))
