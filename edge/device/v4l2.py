"""V4L2's structures and ioctls, for what OpenCV does not tell: formats, colours, controls, and why a device fails.

The videodev2 package (0.0.4) cannot replace them: it lacks VIDIOC_ENUM_FRAMESIZES and VIDIOC_ENUM_FRAMEINTERVALS.
"""

import contextlib
import ctypes
import fcntl
import itertools
import os
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from edge.core.types import Size
from edge.frames.formats import Matrix

DEVICES = Path("/dev")

# From linux/videodev2.h, skipping the fields that are not used. The union in v4l2_format is aligned like a pointer.
POINTER = ctypes.sizeof(ctypes.c_void_p)
_CAPABILITY = struct.Struct("16s32s32s8xI12x")
_FMTDESC = struct.Struct("II36x4s16x")
_FORMAT = struct.Struct(f"I{POINTER - 4}xII4s4xIII8xII156x")
REQUESTBUFFERS = struct.Struct("III8x")
_FRMSIZEENUM = struct.Struct("I4sIII24x")
_FRMIVALENUM = struct.Struct("I4sII4xII24x")
_CONTROL_INFO = struct.Struct("I36xii4xiI8x")
_CONTROL = struct.Struct("Ii")
_QUERYCAP, _ENUM_FMT, _G_FMT, REQBUFS = 0, 2, 4, 8
_G_CTRL, _S_CTRL, _QUERYCTRL, _ENUM_FRAMESIZES, _ENUM_FRAMEINTERVALS = 27, 28, 36, 74, 75
_DISCRETE, _DISABLED_OR_READ_ONLY = 1, 0x5
_CAPTURE, CAPTURE_MPLANE, OUTPUT_MPLANE = 1, 9, 10
MMAP = 1
_CAP_VIDEO_CAPTURE, _CAP_M2M, _CAP_M2M_MPLANE, _CAP_IO_MC = 0x1, 0xC000, 0x4000, 0x20000000
# A Pi's image processors and codecs. Some of their outputs claim just what a webcam does.
_PROCESSORS = (b"bcm2835-isp", b"bcm2835-codec", b"pispbe", b"rp1-cfe", b"rpivid", b"rpi-hevc")
_COLORSPACE_REC709, _COLORSPACE_JPEG, _COLORSPACE_BT2020 = 3, 7, 10
_ENCODING_MATRICES = {2: Matrix.BT709, 4: Matrix.BT709, 6: Matrix.BT2020}
_FULL_RANGE = 1


class V4l2Error(OSError):
    """A device would not open, or refused an ioctl."""


class DeviceInfo(NamedTuple):
    model: str
    usb: bool
    formats: list[str]
    """Four-character codes. Empty unless it is a camera that works by itself."""


class PixFormat(NamedTuple):
    fourcc: str
    size: Size
    stride: int
    image_bytes: int
    full_range: bool
    matrix: Matrix


class CaptureMode(NamedTuple):
    fourcc: str
    size: Size
    fps: float
    """The highest."""


class ControlRange(NamedTuple):
    low: int
    default: int
    high: int


def ioctl(device: int, number: int, argument: bytes, *, writes: bool = True, reads: bool = True) -> bytes:
    return fcntl.ioctl(device, reads << 31 | writes << 30 | len(argument) << 16 | ord("V") << 8 | number, argument)


@contextlib.contextmanager
def opened(path: str) -> Iterator[int]:
    """The device's descriptor. Any OSError leaves as a V4l2Error."""
    try:
        device = os.open(path, os.O_RDWR | os.O_NONBLOCK)
        try:
            yield device
        finally:
            os.close(device)
    except OSError as error:
        raise V4l2Error(error.errno, error.strerror) from error


def node_of(device_numbers: Iterable[int]) -> str | None:
    """The path of the first video device among them."""
    links = (Path(f"/sys/dev/char/{os.major(number)}:{os.minor(number)}") for number in device_numbers)
    return next((f"/dev/{name}" for link in links if (name := link.resolve().name).startswith("video")), None)


def describe(path: str) -> DeviceInfo:
    with opened(path) as device:
        driver, model, bus, device_caps = _capability(device)
        captures = device_caps & (_CAP_VIDEO_CAPTURE | _CAP_M2M | _CAP_IO_MC) == _CAP_VIDEO_CAPTURE
        formats = _formats(device, _CAPTURE) if captures and not driver.startswith(_PROCESSORS) else []
    return DeviceInfo(model.split(b"\0")[0].decode(errors="replace"), bus.startswith(b"usb"), formats)


def find_encoder(raw: str, coded: str) -> str | None:
    """The first multi-planar memory-to-memory device that turns the one format into the other. Numbers vary."""
    for path in sorted(DEVICES.glob("video*")):
        with contextlib.suppress(V4l2Error), opened(str(path)) as device:
            is_m2m = _capability(device)[-1] & _CAP_M2M_MPLANE
            if is_m2m and raw in _formats(device, OUTPUT_MPLANE) and coded in _formats(device, CAPTURE_MPLANE):
                return str(path)
    return None


def check_free(path: str) -> None:
    """Asking for no buffers changes nothing, and is refused only while another program streams."""
    with opened(path) as device:
        ioctl(device, REQBUFS, REQUESTBUFFERS.pack(0, _CAPTURE, MMAP))


def get_format(path: str) -> PixFormat:
    with opened(path) as device:
        answer = ioctl(device, _G_FMT, struct.pack("I", _CAPTURE).ljust(_FORMAT.size, b"\0"))
    _, width, height, fourcc, stride, length, space, encoding, quantization = _FORMAT.unpack(answer)
    # Zero leaves the encoding or the range to the colour space.
    implied = {_COLORSPACE_REC709: Matrix.BT709, _COLORSPACE_BT2020: Matrix.BT2020}.get(space, Matrix.BT601)
    matrix = _ENCODING_MATRICES.get(encoding, Matrix.BT601) if encoding else implied
    full_range = quantization == _FULL_RANGE if quantization else space == _COLORSPACE_JPEG
    return PixFormat(fourcc.decode("latin-1"), (width, height), stride, length, full_range, matrix)


def capture_modes(path: str, fourccs: Iterable[str]) -> list[CaptureMode]:
    """Each size of these formats. A device that scales to any size has none worth choosing among."""
    found = []
    with opened(path) as device:
        for fourcc in fourccs:
            for _, _, kind, *size in _enumerate(device, _ENUM_FRAMESIZES, _FRMSIZEENUM, fourcc.encode(), 0, 0, 0):
                intervals = _enumerate(device, _ENUM_FRAMEINTERVALS, _FRMIVALENUM, fourcc.encode(), *size, 0, 0)
                rates = [frames / seconds for *_, seconds, frames in intervals if seconds]
                if kind == _DISCRETE and rates:
                    found.append(CaptureMode(fourcc, (size[0], size[1]), max(rates)))
    return found


def control_range(path: str, control_id: int) -> ControlRange | None:
    """None unless the camera has that control, and it can be set."""
    with opened(path) as device, contextlib.suppress(OSError):
        answer = ioctl(device, _QUERYCTRL, _CONTROL_INFO.pack(control_id, 0, 0, 0, 0))
        _, low, high, default, flags = _CONTROL_INFO.unpack(answer)
        if low < high and not flags & _DISABLED_OR_READ_ONLY:
            return ControlRange(low, default, high)
    return None


def get_control(path: str, control_id: int) -> int:
    with opened(path) as device:
        return int(_CONTROL.unpack(ioctl(device, _G_CTRL, _CONTROL.pack(control_id, 0)))[1])


def set_control(path: str, control_id: int, value: int) -> None:
    with opened(path) as device:
        write_control(device, control_id, value)


def write_control(device: int, control_id: int, value: int) -> None:
    ioctl(device, _S_CTRL, _CONTROL.pack(control_id, value))


def _capability(device: int) -> tuple[bytes, bytes, bytes, int]:
    return _CAPABILITY.unpack(ioctl(device, _QUERYCAP, bytes(_CAPABILITY.size), writes=False))


def _formats(device: int, queue: int) -> list[str]:
    return [fourcc.decode("latin-1") for *_, fourcc in _enumerate(device, _ENUM_FMT, _FMTDESC, queue, b"")]


def _enumerate(device: int, number: int, layout: struct.Struct, *fields: object) -> Iterator[tuple[Any, ...]]:
    """The answers to a question whose first field is an index, until there are no more."""
    with contextlib.suppress(OSError):
        for index in itertools.count():
            yield layout.unpack(ioctl(device, number, layout.pack(index, *fields)))
