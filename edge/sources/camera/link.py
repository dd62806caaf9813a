"""What a camera's process and its parent say to each other."""

import pickle
import socket
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from edge.core.checks import Size
from edge.frames.formats import Matrix
from edge.options.source import CameraControls, SourceOptions
from edge.sources.status import SourceStatus

BUFFER_COUNT = 4
_LONGEST_MESSAGE = 1 << 16


class CameraFault(Exception):
    """Why a camera gives no frames, and what to do about it. The text follows the camera's name."""


class CameraAbsent(CameraFault):
    pass


BUSY = "is busy: another program has it open. Stop that one; it may be the service (sudo systemctl stop edge)"


@dataclass(frozen=True)
class BufferLayout:
    """How a buffer holds a frame."""

    packing: str
    """yuv420, nv12, mjpeg, gray, gray16, or the order of bytes in memory: yuyv, uyvy, rgb, bgr, rgbx, bgrx."""
    size: Size
    stride: int
    full_range: bool = True
    matrix: Matrix = Matrix.BT601
    luma_only: bool = False
    """The frames are to be grey."""


class Open(NamedTuple):
    """The parent's first message. After it come `CameraControls` and `Release`."""

    name: str
    options: SourceOptions
    controls: CameraControls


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
    layout: BufferLayout
    status: SourceStatus


class Filled(NamedTuple):
    """A buffer holds a frame, and is the parent's until `Release`. Its descriptor comes along the first time."""

    buffer: int
    """The number of that descriptor in the child."""
    length: int
    timestamp_ns: int
    duration_ns: int = 0
    """Zero if the camera does not tell."""


class Release(NamedTuple):
    buffer: int


class Link:
    """One end of a socket pair that keeps messages whole, so any thread may send."""

    def __init__(self, end: socket.socket) -> None:
        self.socket = end

    def send(self, message: object, descriptors: Sequence[int] = ()) -> None:
        socket.send_fds(self.socket, [pickle.dumps(message)], descriptors)

    def receive(self) -> tuple[object, list[int]]:
        """Raises EOFError once the other end has gone."""
        try:
            data, descriptors, _, _ = socket.recv_fds(self.socket, _LONGEST_MESSAGE, 1)
        except ConnectionResetError:
            # This only tells that it left messages unread. Its own last words may still be waiting.
            return self.receive()
        if not data:
            raise EOFError
        return pickle.loads(data), descriptors
