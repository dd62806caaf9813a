"""A V4L2 memory-to-memory encoder, such as those of a Pi 4 or older.

V4L2 names the two queues from the program's side: pictures go to OUTPUT, and what is encoded comes from CAPTURE.
"""

import contextlib
import ctypes
import errno
import mmap
import select
import struct
import time
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from edge.core.types import Image, Size
from edge.device import v4l2
from edge.device.v4l2 import CAPTURE_MPLANE, MMAP, OUTPUT_MPLANE, POINTER, V4l2Error

YUV420 = "YU12"
MACROBLOCK = 16
BIT_RATE, FORCE_KEY_FRAME, KEY_FRAME_PERIOD, JPEG_QUALITY = 0x9909CF, 0x9909E5, 0x990A66, 0x9D0903
"""Controls."""

# From linux/videodev2.h, for one plane, skipping the fields that are not used. Times have 64 bits on 32-bit ARM too,
# whatever its C library has: Linux takes that form from 5.11 on.
_FORMAT = struct.Struct(f"=I{POINTER - 4}xII4sIIII152xB2xB16x")
_BUFFER = struct.Struct(f"=II4xI8xqq20xI{'Q' if POINTER == 8 else 'I'}I{POINTER + 4}x")
_PLANE = struct.Struct(f"=III{POINTER - 4}xI44x")
_SELECTION = struct.Struct("=I16xII36x")
_STREAMPARM = struct.Struct("=I8xII184x")
_S_FMT, _QUERYBUF, _QBUF, _DQBUF, _STREAMON, _S_PARM, _S_SELECTION = 5, 9, 15, 17, 18, 22, 95
_PROGRESSIVE, _FLAG_ERROR = 1, 0x40
_FULL_RANGE, _LIMITED_RANGE = (7, 1), (1, 2)  # A colour space, JPEG's or SMPTE 170M, and a quantization.

# A Pi's firmware misplaces chroma whose rows are not a multiple of 32 bytes, and older drivers let that happen.
_STRIDE_STEP = 64
_ANSWER_SECONDS = 2.0
_MOST_HEADERS = 8


class _QueuedBuffer(NamedTuple):
    number: int
    flags: int
    microseconds: int
    used: int
    length: int
    map_offset: int
    data_offset: int


class M2mEncoder:
    """Encodes 8-bit BT.601 YUV420 of an even size. It has one frame at a time, so no backlog can form.

    Any failure is an OSError, after which it can only be closed. It is for one thread at a time.
    """

    def __init__(
        self,
        path: str,
        codec: str,
        size: Size,
        controls: Mapping[int, int],
        *,
        full_range: bool,
        rate: Fraction | None = None,
    ) -> None:
        self._size, self._microseconds = size, 0
        with contextlib.ExitStack() as resources:
            self._device = resources.enter_context(v4l2.opened(path))
            self._set_formats(codec, _FULL_RANGE if full_range else _LIMITED_RANGE)
            if rate:
                v4l2.ioctl(self._device, _S_PARM, _STREAMPARM.pack(OUTPUT_MPLANE, rate.denominator, rate.numerator))
            for control, value in controls.items():
                self.set_control(control, value)
            self._picture, *_ = self._map(OUTPUT_MPLANE, resources)
            self._answers = self._map(CAPTURE_MPLANE, resources)
            for number in range(len(self._answers)):
                self._exchange(_QBUF, CAPTURE_MPLANE, number)
            for queue in OUTPUT_MPLANE, CAPTURE_MPLANE:
                v4l2.ioctl(self._device, _STREAMON, struct.pack("I", queue), reads=False)
            self._resources = resources.pop_all()

    def set_control(self, control: int, value: int) -> None:
        v4l2.write_control(self._device, control, value)

    def encode(self, planes: Sequence[Image], timestamp_ns: int = 0) -> list[bytes]:
        """The frame, after any headers that came in buffers of their own. Short planes gain copies of their edges."""
        self._fill(planes)
        # The time comes back on the frame, and tells it from a header, which has none.
        self._microseconds = max(timestamp_ns // 1000, self._microseconds + 1)
        self._exchange(_QBUF, OUTPUT_MPLANE, used=self._picture_bytes, microseconds=self._microseconds)
        deadline, is_whole = time.monotonic() + _ANSWER_SECONDS, False
        parts: list[bytes] = []
        while not is_whole:
            answer = self._take(CAPTURE_MPLANE, deadline)
            if answer.used >= answer.length or len(parts) > _MOST_HEADERS:
                raise V4l2Error(errno.EMSGSIZE, "a frame does not fit the encoder's buffer")
            parts.append(self._answers[answer.number][answer.data_offset : answer.used])
            is_whole = answer.microseconds == self._microseconds
            self._exchange(_QBUF, CAPTURE_MPLANE, answer.number)
        self._take(OUTPUT_MPLANE, deadline)
        return parts

    def close(self) -> None:
        """The kernel stops the streams and frees the buffers once they are unmapped and the device is closed."""
        self._resources.close()

    def _set_formats(self, codec: str, colors: tuple[int, int]) -> None:
        width, height = self._size
        # A driver's own size for an encoded frame can be too little for a key frame at a high bit rate.
        self._set_format(CAPTURE_MPLANE, codec, colors, 0, width * height)
        stride = _round_up(width, _STRIDE_STEP)
        coded, self._stride, self._picture_bytes = self._set_format(OUTPUT_MPLANE, YUV420, colors, stride, 0)
        self._rows = coded[1]
        if coded != self._size:  # It has padded the picture, or clamped it.
            _, *shown = _SELECTION.unpack(
                v4l2.ioctl(self._device, _S_SELECTION, _SELECTION.pack(OUTPUT_MPLANE, width, height))
            )
            if shown != [width, height]:
                raise V4l2Error(errno.ERANGE, f"the encoder does not take {width}x{height}")

    def _set_format(
        self, queue: int, fourcc: str, colors: tuple[int, int], stride: int, length: int
    ) -> tuple[Size, int, int]:
        """The size, stride and length that the driver chose."""
        space, quantization = colors
        asked = _FORMAT.pack(queue, *self._size, fourcc.encode(), _PROGRESSIVE, space, length, stride, 1, quantization)
        _, width, height, chosen, _, _, length, stride, *_ = _FORMAT.unpack(v4l2.ioctl(self._device, _S_FMT, asked))
        if chosen != fourcc.encode():
            raise V4l2Error(errno.EINVAL, f"the encoder does not know {fourcc}")
        return (width, height), stride, length

    def _map(self, queue: int, resources: contextlib.ExitStack) -> list[mmap.mmap]:
        """One buffer, or as few as the driver allows."""
        asked = v4l2.REQUESTBUFFERS.pack(1, queue, MMAP)
        count, *_ = v4l2.REQUESTBUFFERS.unpack(v4l2.ioctl(self._device, v4l2.REQBUFS, asked))
        buffers = [self._exchange(_QUERYBUF, queue, number) for number in range(count)]
        return [
            resources.enter_context(mmap.mmap(self._device, each.length, offset=each.map_offset)) for each in buffers
        ]

    def _fill(self, planes: Sequence[Image]) -> None:
        """The buffer is uncached, so it is never read. Edges are repeated to whole macroblocks, or they would ring."""
        start = 0
        for plane, pitch in zip(planes, (1, 2, 2), strict=True):
            rows, stride = self._rows // pitch, self._stride // pitch
            right, bottom = (_round_up(side, MACROBLOCK) // pitch for side in self._size)
            place = np.frombuffer(self._picture, np.uint8, rows * stride, start).reshape(rows, stride)[:bottom, :right]
            height, width = plane.shape
            place[:height, :width], place[:height, width:] = plane, plane[:, -1:]
            place[height:, :width], place[height:, width:] = plane[-1], plane[-1, -1]
            start += rows * stride

    def _take(self, queue: int, deadline: float) -> _QueuedBuffer:
        event, poll = select.POLLIN if queue == CAPTURE_MPLANE else select.POLLOUT, select.poll()
        poll.register(self._device, event)
        if not poll.poll(max(deadline - time.monotonic(), 0) * 1000):
            raise V4l2Error(errno.ETIMEDOUT, "the encoder does not answer")
        buffer = self._exchange(_DQBUF, queue)
        if buffer.flags & _FLAG_ERROR:
            raise V4l2Error(errno.EIO, "the encoder has spoiled a frame")
        return buffer

    def _exchange(
        self, request: int, queue: int, number: int = 0, used: int = 0, microseconds: int = 0
    ) -> _QueuedBuffer:
        plane = ctypes.create_string_buffer(_PLANE.pack(used, 0, 0, 0), _PLANE.size)
        asked = _BUFFER.pack(number, queue, 0, *divmod(microseconds, 10**6), MMAP, ctypes.addressof(plane), 1)
        number, _, flags, seconds, microseconds, *_ = _BUFFER.unpack(v4l2.ioctl(self._device, request, asked))
        return _QueuedBuffer(number, flags, seconds * 10**6 + microseconds, *_PLANE.unpack(plane.raw))


def _round_up(value: int, step: int) -> int:
    return -(-value // step) * step
