"""What OpenCV does not tell about a V4L2 device: its formats, colours and controls, and why it will not open."""

import contextlib
import ctypes
import errno
import fcntl
import itertools
import os
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from edge.core.types import Size
from edge.frames.formats import Matrix
from edge.sources.camera.link import BUSY, CameraAbsent, CameraFault

# From linux/videodev2.h. The union in v4l2_format is aligned like a pointer.
_POINTER = ctypes.sizeof(ctypes.c_void_p)
_CAPABILITY = struct.Struct("16s32s32s8xI12x")
_FORMAT_DESCRIPTION = struct.Struct("II36x4s16x")
_FORMAT = struct.Struct(f"I{_POINTER - 4}xII4s4xIII8xII156x")
_REQUEST_BUFFERS = struct.Struct("III8x")
_FRAME_SIZE = struct.Struct("I4sIII24x")
_FRAME_INTERVAL = struct.Struct("I4sII4xII24x")
_CONTROL_DESCRIPTION = struct.Struct("I36xii4xiI8x")
_CONTROL = struct.Struct("Ii")
_QUERYCAP, _ENUM_FMT, _G_FMT, _REQBUFS = 0, 2, 4, 8
_G_CTRL, _S_CTRL, _QUERYCTRL, _ENUM_FRAMESIZES, _ENUM_FRAMEINTERVALS = 27, 28, 36, 74, 75
_DISCRETE, _DISABLED_OR_READ_ONLY = 1, 0x5
_CAPTURE, _MMAP = 1, 1
_CAP_VIDEO_CAPTURE, _CAP_M2M, _CAP_IO_MC = 0x1, 0xC000, 0x20000000
# A Pi's image processors and codecs. Some of their outputs claim just what a webcam does.
_PROCESSORS = (b"bcm2835-isp", b"bcm2835-codec", b"pispbe", b"rp1-cfe", b"rpivid", b"rpi-hevc")
_COLORSPACE_REC709, _COLORSPACE_JPEG, _COLORSPACE_BT2020 = 3, 7, 10
_ENCODING_MATRICES = {2: Matrix.BT709, 4: Matrix.BT709, 6: Matrix.BT2020}
_FULL_RANGE = 1

# The formats that edge reads, best first. A thermal camera's other formats are 8-bit pictures made from its Y16.
PACKINGS = {
    "Y16 ": "gray16",
    "YU12": "yuv420",
    "NV12": "nv12",
    "YUYV": "yuyv",
    "UYVY": "uyvy",
    "MJPG": "mjpeg",
    "RGB3": "rgb",
    "BGR3": "bgr",
    "GREY": "gray",
}


class Device(NamedTuple):
    model: str
    usb: bool
    formats: list[str]
    """Four-character codes. Empty unless it is a camera that works by itself."""


class Format(NamedTuple):
    code: str
    width: int
    height: int
    stride: int
    length: int
    full_range: bool
    matrix: Matrix


class Offer(NamedTuple):
    code: str
    size: Size
    fps: float
    """The highest."""


class ControlRange(NamedTuple):
    low: int
    default: int
    high: int


def node_of(device_numbers: Iterable[int]) -> str | None:
    """The path of the first video device among them."""
    links = (Path(f"/sys/dev/char/{os.major(number)}:{os.minor(number)}") for number in device_numbers)
    return next((f"/dev/{name}" for link in links if (name := link.resolve().name).startswith("video")), None)


def describe(path: str) -> Device:
    with _opened(path) as device:
        answer = _ioctl(device, _QUERYCAP, bytes(_CAPABILITY.size), writes=False)
        driver, model, bus, abilities = _CAPABILITY.unpack(answer)
        captures = abilities & (_CAP_VIDEO_CAPTURE | _CAP_M2M | _CAP_IO_MC) == _CAP_VIDEO_CAPTURE
        formats = _formats(device) if captures and not driver.startswith(_PROCESSORS) else []
    return Device(model.split(b"\0")[0].decode(errors="replace"), bus.startswith(b"usb"), formats)


def check_free(path: str) -> None:
    """Asking for no buffers changes nothing, and is refused only while another program streams."""
    with _opened(path) as device:
        _ioctl(device, _REQBUFS, _REQUEST_BUFFERS.pack(0, _CAPTURE, _MMAP))


def current_format(path: str) -> Format:
    with _opened(path) as device:
        answer = _ioctl(device, _G_FMT, struct.pack("I", _CAPTURE).ljust(_FORMAT.size, b"\0"))
    _, width, height, code, stride, length, space, encoding, quantization = _FORMAT.unpack(answer)
    # Zero leaves the encoding or the range to the colour space.
    implied = {_COLORSPACE_REC709: Matrix.BT709, _COLORSPACE_BT2020: Matrix.BT2020}.get(space, Matrix.BT601)
    matrix = _ENCODING_MATRICES.get(encoding, Matrix.BT601) if encoding else implied
    full_range = quantization == _FULL_RANGE if quantization else space == _COLORSPACE_JPEG
    return Format(code.decode("latin-1"), width, height, stride, length, full_range, matrix)


def offers(path: str, codes: Iterable[str]) -> list[Offer]:
    """Each size of these formats. A device that scales to any size has none worth choosing among."""
    found = []
    with _opened(path) as device:
        for code in codes:
            for _, _, kind, *size in _listed(device, _ENUM_FRAMESIZES, _FRAME_SIZE, code.encode(), 0, 0, 0):
                intervals = _listed(device, _ENUM_FRAMEINTERVALS, _FRAME_INTERVAL, code.encode(), *size, 0, 0)
                rates = [frames / seconds for *_, seconds, frames in intervals if seconds]
                if kind == _DISCRETE and rates:
                    found.append(Offer(code, (size[0], size[1]), max(rates)))
    return found


def control_range(path: str, identity: int) -> ControlRange | None:
    """None unless the camera has that control, and it can be set."""
    with _opened(path) as device, contextlib.suppress(OSError):
        answer = _ioctl(device, _QUERYCTRL, _CONTROL_DESCRIPTION.pack(identity, 0, 0, 0, 0))
        _, low, high, default, flags = _CONTROL_DESCRIPTION.unpack(answer)
        if low < high and not flags & _DISABLED_OR_READ_ONLY:
            return ControlRange(low, default, high)
    return None


def get_control(path: str, identity: int) -> int:
    with _opened(path) as device:
        return int(_CONTROL.unpack(_ioctl(device, _G_CTRL, _CONTROL.pack(identity, 0)))[1])


def set_control(path: str, identity: int, level: int) -> None:
    with _opened(path) as device:
        _ioctl(device, _S_CTRL, _CONTROL.pack(identity, level))


def _formats(device: int) -> list[str]:
    return [code.decode("latin-1") for *_, code in _listed(device, _ENUM_FMT, _FORMAT_DESCRIPTION, _CAPTURE, b"")]


def _listed(device: int, number: int, layout: struct.Struct, *fields: object) -> Iterator[tuple[Any, ...]]:
    """The answers to a question whose first field is an index, until there are no more."""
    with contextlib.suppress(OSError):
        for index in itertools.count():
            yield layout.unpack(_ioctl(device, number, layout.pack(index, *fields)))


def _ioctl(device: int, number: int, argument: bytes, *, writes: bool = True) -> bytes:
    return fcntl.ioctl(device, (2 | writes) << 30 | len(argument) << 16 | ord("V") << 8 | number, argument)


@contextlib.contextmanager
def _opened(path: str) -> Iterator[int]:
    try:
        device = os.open(path, os.O_RDWR | os.O_NONBLOCK)
        try:
            yield device
        finally:
            os.close(device)
    except OSError as error:
        raise _explained(error) from error


def _explained(error: OSError) -> CameraFault:
    if error.errno in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return CameraAbsent("was not found. Check the cable; 'edge doctor' lists the cameras")
    if error.errno == errno.EBUSY:
        return CameraFault(BUSY)
    if isinstance(error, PermissionError):
        return CameraFault("may not be opened by this user: run 'sudo usermod -aG video $USER', then log in again")
    return CameraFault(f"is not a usable V4L2 device: {error.strerror}")
