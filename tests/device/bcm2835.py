"""A Pi 4's codec devices, faked at the system calls after the rules of its driver, bcm2835-v4l2-codec.c.

Its firmware is libx264 and libjpeg, on a thread that takes time. Offsets are those of a 64-bit kernel. Each open device
is a memory file, so that mapping is real, and the kernel tells what has been left open.
"""

import contextlib
import ctypes
import errno
import io
import os
import select
import struct
import threading
import time
from collections import deque
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import av
import numpy as np
import pytest
import simplejpeg
from PIL import Image

from edge.device import m2m, v4l2

CAPTURE, OUTPUT = 9, 10
BIT_RATE, FORCE_KEY_FRAME, I_PERIOD, QUALITY = 0x9909CF, 0x9909E5, 0x990A66, 0x9D0903
# The formats that each takes, and gives. The numbers are not the usual ones, which are only defaults.
ROLES = {
    "video20": ("decode", [b"H264", b"MJPG"], [b"YU12", b"NV12"]),
    "video21": ("isp", [b"YUYV", b"YU12"], [b"YUYV", b"YU12"]),
    "video22": ("encode", [b"YUYV", b"YU12"], [b"H264", b"MJPG"]),
    "video23": ("encode_image", [b"YUYV", b"YU12"], [b"JPEG"]),
}
# The least, the most, the step and the default.
CONTROLS = {
    "encode": {BIT_RATE: (25_000, 25_000_000, 25_000, 10**7), I_PERIOD: (0, 2**31 - 1, 1, 60), FORCE_KEY_FRAME: None},
    "encode_image": {QUALITY: (1, 100, 1, 80)},
}
REQUESTS = {
    0x80685600: "querycap",
    0xC0405602: "enum_fmt",
    0xC0D05605: "s_fmt",
    0xC0145608: "reqbufs",
    0xC0585609: "querybuf",
    0xC058560F: "qbuf",
    0xC0585611: "dqbuf",
    0x40045612: "streamon",
    0xC0CC5616: "s_parm",
    0xC008561C: "s_ctrl",
    0xC040565F: "s_selection",
}
BUFFER_SPACING = 8 << 20


def refusal(number):
    return OSError(number, os.strerror(number))


def aligned(value, step):
    return -(-value // step) * step


class Context:
    """What the driver keeps for one open file."""

    def __init__(self, pi, name):
        self.pi, (self.role, takes, gives) = pi, ROLES[name]
        self.descriptor = os.memfd_create(pi.tag)
        self.queues = {
            kind: SimpleNamespace(formats=formats, size=(32, 32), count=0, on=False, queued=deque(), done=deque())
            for kind, formats in ((OUTPUT, takes), (CAPTURE, gives))
        }
        self.controls = {key: limits and limits[3] for key, limits in CONTROLS.get(self.role, {}).items()}
        self.rate, self.frames, self.is_open = Fraction(30), 0, True
        self.changed, self._x264, self._firmware = threading.Condition(), None, None

    def querycap(self, data):
        struct.pack_into("16s32s40xI", data, 0, b"bcm2835-codec", f"bcm2835-codec-{self.role}".encode(), 0x4204000)

    def enum_fmt(self, data):
        index, kind = struct.unpack_from("II", data)
        if kind not in self.queues or index >= len(self.queues[kind].formats):
            raise refusal(errno.EINVAL)
        data[44:48] = self.queues[kind].formats[index]

    def s_fmt(self, data):
        kind, width, asked_height, fourcc, length, stride = struct.unpack_from("I4xII4s8xII", data)
        queue, width, height = self.queues[kind], min(width, 1920), min(asked_height, 1920)
        fourcc = fourcc if fourcc in queue.formats else queue.formats[0]
        if kind == OUTPUT:
            is_image = self.role == "encode_image"
            width, height = max(width, 32), aligned(max(height, 32), 16 if is_image else 1)
            stride = aligned(max(stride, width), 32 if is_image else 64)
            length = stride * height * 3 // 2
        else:
            length = max(length, 4 << 20 if fourcc == b"JPEG" else 768 << 10 if width * height > 921_600 else 512 << 10)
        vars(queue).update(size=(width, asked_height), rows=height, stride=stride, length=length)
        struct.pack_into("II4s8xII", data, 8, width, height, fourcc, length, stride)

    def s_selection(self, data):
        kind, target, width, height = struct.unpack_from("II12xII", data)
        if kind not in (2, OUTPUT) or target:
            raise refusal(errno.EINVAL)
        queue = self.queues[OUTPUT]
        queue.size = min(width, queue.size[0]), min(height, queue.rows)
        struct.pack_into("II", data, 20, *queue.size)

    def s_parm(self, data):
        kind, seconds, frames = struct.unpack_from("I8xII", data)
        if kind != OUTPUT or self.role != "encode":
            raise refusal(errno.EINVAL)
        self.rate = Fraction(frames, seconds)

    def s_ctrl(self, data):
        key, value = struct.unpack("Ii", data)
        if key not in self.controls:
            raise refusal(errno.EINVAL)
        least, most, step, _ = CONTROLS[self.role][key] or (1, 1, 1, 0)
        self.controls[key] = min(max(round(value / step) * step, least), most)

    def reqbufs(self, data):
        count, kind = struct.unpack_from("II", data)
        if sum(bool(each.queues[OUTPUT].count) for each in list(self.pi.contexts.values()) if each is not self) >= (
            self.pi.room
        ):
            raise refusal(errno.EINVAL)  # What the driver makes of a firmware that cannot create a component.
        self.queues[kind].count = max(count, self.pi.least_buffers)
        os.ftruncate(self.descriptor, self._offset(OUTPUT, 4))
        struct.pack_into("I", data, 0, self.queues[kind].count)

    def querybuf(self, data):
        index, kind, plane = self._buffer(data)
        struct.pack_into("II", plane, 4, self.queues[kind].length, self._offset(kind, index))

    def qbuf(self, data):
        index, kind, plane = self._buffer(data)
        queue, (seconds, microseconds) = self.queues[kind], struct.unpack_from("qq", data, 24)
        if index >= queue.count or index in [each[0] for each in (*queue.queued, *queue.done)]:
            raise refusal(errno.EINVAL)
        assert kind == CAPTURE or struct.unpack_from("I", plane) == (queue.length,)
        queue.queued.append((index, seconds * 10**6 + microseconds))

    def dqbuf(self, data):
        _, kind, plane = self._buffer(data)
        if not self.queues[kind].done:
            raise refusal(errno.EAGAIN)
        index, stamp, used, flags = self.queues[kind].done.popleft()
        struct.pack_into("II4xI8xqq", data, 0, index, kind, flags, *divmod(stamp, 10**6))
        struct.pack_into("II", plane, 0, used, self.queues[kind].length)

    def streamon(self, data):
        blocks = np.prod([aligned(side, 16) // 16 for side in self.queues[OUTPUT].size])
        if self.role == "encode" and (blocks > 8192 or blocks * self.rate > 245_760):
            raise refusal(errno.ESRCH)
        self.queues[struct.unpack("I", data)[0]].on = True
        if all(queue.on for queue in self.queues.values()):
            self.pi.started.append(self)
            self._firmware = threading.Thread(target=self._run, daemon=True)
            self._firmware.start()

    def release(self):
        with self.changed:
            self.is_open = False
            self.changed.notify_all()
        if self._firmware:
            self._firmware.join()

    def _buffer(self, data):
        index, kind, memory, address, planes = struct.unpack_from("II52xIQI", data)
        assert (memory, planes) == (1, 1)
        return index, kind, (ctypes.c_char * 64).from_address(address)

    def _offset(self, kind, index):
        return (2 * index + kind - CAPTURE) * BUFFER_SPACING

    def _next(self, kind):
        with self.changed:
            self.changed.wait_for(lambda: self.queues[kind].queued or not self.is_open)
            return self.queues[kind].queued[0] if self.is_open else None

    def _done(self, kind, stamp, used=0, flags=0):
        with self.changed:
            self.queues[kind].done.append((self.queues[kind].queued.popleft()[0], stamp, used, flags))
            self.changed.notify_all()

    def _run(self):
        while given := self._next(OUTPUT):
            time.sleep(self.pi.seconds)
            planes = self.pi.spoil(self._planes(given[0]))
            if planes is None:
                return
            self.frames += 1
            header, frame = self._h264(planes) if self.role == "encode" else (b"", self._jpeg(planes))
            parts = [(header, 0), (frame, given[1])] if self.pi.separates_headers else [(header + frame, given[1])]
            for data, stamp in parts:
                length = self.queues[CAPTURE].length
                for start in range(0, len(data), length):
                    if not (free := self._next(CAPTURE)):
                        return
                    used = os.pwrite(self.descriptor, data[start : start + length], self._offset(CAPTURE, free[0]))
                    self._done(CAPTURE, stamp, used, 0x40 * self.pi.flags_errors)
            time.sleep(self.pi.seconds)  # The two buffers come back by separate messages.
            self._done(OUTPUT, given[1])

    def _planes(self, index):
        queue = self.queues[OUTPUT]
        data = np.frombuffer(os.pread(self.descriptor, queue.length, self._offset(OUTPUT, index)), np.uint8)
        (width, height), luma = queue.size, queue.stride * queue.rows
        self.padded = [data[:luma].reshape(queue.rows, -1), *data[luma:].reshape(2, queue.rows // 2, -1)]
        return [self.padded[0][:height, :width], *(plane[: height // 2, : width // 2] for plane in self.padded[1:])]

    def _h264(self, planes):
        """The parameters come once."""
        (height, width), header = planes[0].shape, b""
        if not self._x264:
            x264 = self._x264 = av.CodecContext.create("libx264", "w")
            x264.width, x264.height, x264.pix_fmt, x264.time_base = width, height, "yuv420p", 1 / self.rate
            x264.gop_size, x264.thread_count = self.controls[I_PERIOD] if self.pi.gives_keys else 10**6, 1
            x264.options = {"preset": "ultrafast", "tune": "zerolatency", "flags": "+global_header", "forced-idr": "1"}
            x264.open()
            header = bytes(x264.extradata)
        pixels = np.concatenate([plane.ravel() for plane in planes]).reshape(-1, width)
        picture = av.VideoFrame.from_ndarray(pixels, "yuv420p")
        picture.pts = self.frames
        if self.controls[FORCE_KEY_FRAME] and self.pi.gives_keys:
            picture.pict_type, self.controls[FORCE_KEY_FRAME] = 1, None
        return header, b"".join(map(bytes, self._x264.encode(picture)))

    def _jpeg(self, planes):
        """The driver leaves EXIF on. Nothing promises a JFIF segment, or that the data ends with the picture."""
        thumbnail = io.BytesIO()
        Image.new("RGB", (8, 8)).save(thumbnail, "JPEG")
        exif = b"Exif\0\0MM\0*\0\0\0\x08" + bytes(6) + thumbnail.getvalue()
        jpeg = simplejpeg.encode_jpeg_yuv_planes(*map(np.ascontiguousarray, planes), self.controls[QUALITY])
        return b"\xff\xd8\xff\xe1" + (2 + len(exif)).to_bytes(2) + exif + jpeg[20:] + bytes(5)


class Pi:
    def __init__(self, folder, monkeypatch):
        self.folder, self.tag = folder, f"bcm2835-{id(self)}"
        self.seconds = 0.001
        self.spoil = lambda planes: planes
        """Changes each picture. If it gives None, the firmware hangs."""
        self.refuse = lambda name: None
        """Sees each call, and may raise."""
        self.room, self.least_buffers = 8, 1
        self.gives_keys, self.separates_headers, self.flags_errors = True, False, False
        self.contexts, self.started = {}, []
        for name in ROLES:
            (folder / name).touch()
        monkeypatch.setattr(v4l2, "DEVICES", folder)
        monkeypatch.setattr(v4l2, "os", SimpleNamespace(**vars(os) | {"open": self._open, "close": self._close}))
        monkeypatch.setattr(v4l2, "fcntl", SimpleNamespace(ioctl=self._ioctl))
        monkeypatch.setattr(m2m, "select", SimpleNamespace(**vars(select) | {"poll": lambda: Poll(self)}))

    @property
    def held(self):
        """How many descriptors and mappings of the devices the process has."""
        links = []
        for path in Path("/proc/self/fd").iterdir():
            with contextlib.suppress(OSError):
                links.append(str(path.readlink()))
        return "".join([*links, Path("/proc/self/maps").read_text()]).count(self.tag)

    def _open(self, path, _flags):
        self.refuse("open")
        context = Context(self, Path(path).name)
        self.contexts[context.descriptor] = context
        return context.descriptor

    def _close(self, descriptor):
        self.contexts.pop(descriptor).release()
        os.close(descriptor)

    def _ioctl(self, descriptor, request, argument):
        context, data = self.contexts[descriptor], bytearray(argument)
        self.refuse(REQUESTS[request])
        with context.changed:
            getattr(context, REQUESTS[request])(data)
            context.changed.notify_all()
        return bytes(data)


class Poll:
    def __init__(self, pi):
        self._pi = pi

    def register(self, descriptor, event):
        self._context, self._event = self._pi.contexts[descriptor], event

    def poll(self, milliseconds):
        queue = self._context.queues[{select.POLLIN: CAPTURE, select.POLLOUT: OUTPUT}[self._event]]
        with self._context.changed:
            is_ready = self._context.changed.wait_for(lambda: queue.done, milliseconds / 1000)
        return [(self._context.descriptor, self._event)] if is_ready else []


@pytest.fixture
def bcm2835(tmp_path_factory, monkeypatch):
    """Whatever a test does, nothing may be left open."""
    pi = Pi(tmp_path_factory.mktemp("dev"), monkeypatch)
    yield pi
    assert pi.held == 0


def refusing(call, number=errno.EIO):
    def refuse(name):
        if name == call:
            raise refusal(number)

    return refuse


def hang(pi, monkeypatch):
    pi.spoil = lambda _: None
    monkeypatch.setattr(m2m, "_ANSWER_SECONDS", 0.05)


MISPLACINGS = {
    "sheared": lambda planes: [np.resize(np.pad(plane, ((0, 0), (0, 2)), "edge"), plane.shape) for plane in planes],
    "chroma shifted": lambda planes: [planes[0], *(np.roll(plane, 2, axis=0) for plane in planes[1:])],
    "chroma swapped": lambda planes: [planes[0], planes[2], planes[1]],
    "cropped": lambda planes: [planes[0][:, :-4], planes[1][:, :-2], planes[2][:, :-2]],
}
