"""What a camera's process and its parent say to each other.

The parent begins with `OpenCamera`, and may then send `CameraControls`, `ReleaseFrame` and `CaptureStill`. The child
answers `StreamsStarted`, and then `FrameReady` for each frame. For a still it says `StreamsStopped`, `StillReady` or
`StillFailed`, and `StreamsStarted` again. It stops and starts likewise for controls with another sensor mode, and says
`SwitchFailed` in between if it keeps the old one. It may send `LogWarning` at any time, and a CameraFault last.
"""

import mmap
import os
from dataclasses import dataclass
from typing import NamedTuple

from edge.core.types import Size
from edge.frames.formats import Matrix
from edge.options.source import CameraControls, ModeSetting, SourceOptions
from edge.sources.camera.modes import SensorMode, SensorModes
from edge.sources.sizing import Shown
from edge.sources.status import CameraReadings, SourceStatus

BUFFER_COUNT = 4
STILL_SECONDS = 8
SETTLING_SECONDS = 10
"""The longest that a still waits for better frames than the first."""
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


class OpenCamera(NamedTuple):
    name: str
    options: SourceOptions
    controls: CameraControls
    shown: Shown | None = None


class ListCameras(NamedTuple):
    """Instead of `OpenCamera`: asks for a list of `CameraInfo` from picamera2."""

    with_modes: bool


class CameraInfo(NamedTuple):
    name: str
    model: str
    usb: bool
    modes: tuple[str, ...] = ()
    fault: str | None = None


class Caveat(NamedTuple):
    """A control that the camera takes, but that does less than its name says."""

    control: str
    values: tuple[str, ...] | None
    """Those that it holds for, or None for all."""
    text: str


class StreamsStarted(NamedTuple):
    layouts: tuple[BufferLayout, ...]
    """One for each stream, the finest last."""
    status: SourceStatus
    buffer_count: int
    has_better_still: bool
    mode: SensorMode | None = None
    modes: SensorModes | None = None
    caveats: tuple[Caveat, ...] = ()


class LogWarning(NamedTuple):
    text: str
    """It follows the camera's name."""


class FrameBuffer(NamedTuple):
    descriptor: int
    """Its number in the child. The descriptor itself comes along with the first message that names it."""
    bytes_used: int


class FrameReady(NamedTuple):
    """A buffer of each stream holds a frame. They are the parent's until it releases the frame's number."""

    number: int
    buffers: tuple[FrameBuffer, ...]
    timestamp_ns: int
    duration_ns: int
    """Zero if the camera does not tell."""
    readings: CameraReadings
    balance: CameraReadings


class ReleaseFrame(NamedTuple):
    number: int


@dataclass(frozen=True)
class CaptureStill:
    """Asks for one frame at the sensor's full size."""


@dataclass(frozen=True)
class StreamsStopped:
    """Their buffers are no longer used. After `StreamsStarted` the descriptors come anew."""


class StillReady(NamedTuple):
    layout: BufferLayout
    buffer: FrameBuffer
    timestamp_ns: int
    readings: CameraReadings


class StillFailed(NamedTuple):
    cause: str


class SwitchFailed(NamedTuple):
    setting: ModeSetting
    cause: str


def still_seconds(frame_seconds: float) -> float:
    """How long a camera may take to give a frame after a change of mode."""
    return STILL_SECONDS + _STILL_FRAMES * frame_seconds


def shared_copy(data: memoryview | mmap.mmap) -> FrameBuffer:
    descriptor = os.memfd_create("edge-still")
    with open(descriptor, "wb", closefd=False) as file:
        return FrameBuffer(descriptor, file.write(data))
