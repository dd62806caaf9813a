"""A picamera2 with what the emulated USB camera lacks: a Pi's sensor modes, padded rows, controls and failures.

It reads these settings, at any time, from the folder that FAKE_CAMERA names, and logs events there:

    state          ok, absent, busy, silent, abort, hung (deaf to everything), no-memory or numpy-clash
    model          imx219, imx708 or usb
    format         what it gives, whatever is asked for
    colour_space   likewise: Rec709, or None
    most_pixels    the largest sensor mode that there is memory for
    lose_every     leaves out each nth frame

A frame is `pattern(size, n)` for the nth frame, or in RGB formats red on the left and blue on the right.
"""

import ctypes
import errno
import json
import mmap
import os
import queue
import resource
import threading
import time
from concurrent.futures import CancelledError, Future
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from libcamera import ColorSpace

MODES = {  # Size, bit depth, frames a second, and the part of the sensor that is read.
    "imx219": [
        ((640, 480), 10, 206.65, (1000, 752, 1280, 960)),
        ((1640, 1232), 10, 41.85, (0, 0, 3280, 2464)),
        ((1920, 1080), 10, 47.57, (680, 692, 1920, 1080)),
        ((3280, 2464), 10, 21.19, (0, 0, 3280, 2464)),
        ((1640, 1232), 8, 83.7, (0, 0, 3280, 2464)),
    ],
    "imx708": [
        ((1536, 864), 10, 120.13, (768, 432, 3072, 1728)),
        ((2304, 1296), 10, 56.03, (0, 0, 4608, 2592)),
        ((4608, 2592), 10, 14.35, (0, 0, 4608, 2592)),
    ],
    "usb": [],
}
PI_CONTROLS = {
    "FrameDurationLimits": (17849, 11767556, 33333),
    "ExposureTime": (75, 11766829, 20000),
    "AnalogueGain": (1.0, 10.5, 1.0),
    "AwbEnable": (False, True, None),
    "AwbMode": (0, 7, 0),
    "ColourGains": (0.0, 32.0, None),
    "ScalerCrop": ((0, 0, 64, 64), (0, 0, 3280, 2464), (0, 0, 3280, 2464)),
}
FOCUS_CONTROLS = {"AfMode": (0, 2, 0), "LensPosition": (0.0, 15.0, 1.0)}
RGB_BYTES = {"RGB888": "BGR", "BGR888": "RGB", "XBGR8888": "RGBX", "XRGB8888": "BGRX"}


def setting(name, default=None):
    return json.loads(Path(os.environ["FAKE_CAMERA"], "settings").read_text()).get(name, default)


def log(kind, details=None):
    with Path(os.environ["FAKE_CAMERA"], "events").open("a") as events:
        events.write(json.dumps([kind, details]) + "\n")


def abort():
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    os.abort()


def pattern(size, number):
    """Y, U and V. The first byte is the frame's number."""
    y, x = np.ogrid[: size[1], : size[0]]
    luma = (x + 3 * y + number).astype(np.uint8)
    return luma, luma[::2, ::2] ^ 0x55, luma[::2, ::2] ^ 0xAA


def fill(memory, main, number):
    (width, height), stride, name = main["size"], main["stride"], main["format"]
    data = np.frombuffer(memory, np.uint8)
    data[:] = 0xEE  # Junk, which stays in the padding.
    first, rest = data[: stride * height].reshape(height, stride), data[stride * height :]
    y, u, v = pattern(main["size"], number)
    if name == "YUV420":
        first[:, :width] = y
        rest.reshape(height, stride // 2)[:, : width // 2] = np.vstack([u, v])
    elif name == "NV12":
        first[:, :width] = y
        rest.reshape(height // 2, stride)[:, :width] = np.dstack([u, v]).reshape(-1, width)
    else:
        for half, letter in enumerate("RB"):
            pixels = np.tile([255 * (byte == letter) for byte in RGB_BYTES[name]], width // 2)
            first[:, half * len(pixels) : (half + 1) * len(pixels)] = pixels


if "FAKE_CAMERA" in os.environ and setting("state") == "numpy-clash":
    raise ValueError("numpy.dtype size changed, may indicate binary incompatibility")


class Request:
    def __init__(self, camera, buffer, number, metadata):
        self._camera, self._buffer, self._number, self._metadata = camera, buffer, number, metadata
        self.stream_map = {"main": "stream"}
        self.request = SimpleNamespace(buffers={"stream": SimpleNamespace(planes=[buffer])})

    def get_metadata(self):
        assert self.request
        return self._metadata

    def release(self):
        if self.request is None:
            log("misuse", "released twice")
        self.request = None
        log("release", self._number)
        self._camera.free.put(self._buffer)


class Picamera2:
    @staticmethod
    def global_camera_info():
        model = setting("model", "imx708")
        found = {"Id": f"/base/soc/{'usb' if model == 'usb' else 'i2c0mux'}/0", "Num": 0, "Model": model}
        return [] if setting("state") == "absent" else [found]

    def __init__(self, position=0):
        self.model = self.global_camera_info()[position]["Model"]
        if setting("state") == "busy":
            cause = RuntimeError("Failed to acquire camera: Device or resource busy")
            raise RuntimeError("Camera __init__ sequence did not complete.") from cause
        self.camera_properties = {"Model": self.model}
        self.camera_controls = {"imx219": PI_CONTROLS, "imx708": PI_CONTROLS | FOCUS_CONTROLS, "usb": {}}[self.model]
        self.free, self._jobs, self._modes = queue.SimpleQueue(), [], []
        self._config, self._controls, self._started = None, {}, False
        log("open", os.getpid())

    @property
    def sensor_modes(self):
        if self._config:
            log("misuse", "reading the modes undid the configuration")
        if not self._modes:
            for size, bits, fps, crop in MODES[self.model]:
                if size[0] * size[1] > setting("most_pixels", 1 << 30):
                    raise OSError(errno.ENOMEM, "Cannot allocate memory")
                self._modes.append({"size": size, "bit_depth": bits, "fps": fps, "crop_limits": crop})
        return self._modes or [{"format": "YUYV"}]

    def create_video_configuration(self, main, raw=True, buffer_count=6, sensor=None, colour_space=None):
        assert isinstance(main["size"], tuple)
        return {"main": main, "raw": raw, "buffer_count": buffer_count, "sensor": sensor, "colour_space": colour_space}

    def configure(self, config):
        if setting("state") == "no-memory":
            raise OSError(errno.ENOMEM, "Cannot allocate memory")
        log("configure", config | {"colour_space": None})
        width, height = (640, 480) if self.model == "usb" else (side // 2 * 2 for side in config["main"]["size"])
        name = setting("format", config["main"]["format"])
        stride = -(-width * len(RGB_BYTES.get(name, "Y")) // 64) * 64
        space = {"Rec709": ColorSpace.Rec709(), None: None, "": config["colour_space"]}[setting("colour_space", "")]
        main = {"size": (width, height), "format": name, "stride": stride}
        self._config, self._controls = config | {"main": main}, {}
        self.libcamera_config = SimpleNamespace(at=lambda stream: SimpleNamespace(color_space=space))
        length = stride * height * (2 if name in RGB_BYTES else 3) // 2
        for _ in range(config["buffer_count"]):
            descriptor = os.memfd_create("fake-camera")
            os.ftruncate(descriptor, length)
            self.free.put(SimpleNamespace(fd=descriptor, length=length, memory=mmap.mmap(descriptor, length)))

    def camera_configuration(self):
        return self._config

    def set_controls(self, controls):
        for name in controls.keys() - self.camera_controls.keys():
            raise RuntimeError(f"Control {name} is not advertised by libcamera")
        self._controls |= controls
        log("controls", controls)

    def start(self):
        self._started = True
        threading.Thread(target=self._run, daemon=True).start()

    def capture_request(self, wait):
        assert wait is False
        if self._jobs:
            log("misuse", "a job that timed out was abandoned, and will keep a buffer for ever")
        self._jobs.append(job := Future())
        return job

    def wait(self, job, timeout):
        return job.result(timeout)

    def cancel_all_and_flush(self):
        jobs, self._jobs = self._jobs, []
        for job in jobs:
            job.set_exception(CancelledError())

    def stop(self):
        if self._jobs:
            log("misuse", "stop() would hang behind a job")
        self._started = False

    def close(self):
        self.stop()
        if setting("state") == "absent":
            abort()
        log("close")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def _run(self):
        number, timestamp = 0, time.monotonic_ns()
        while self._started:
            duration = self._controls.get("FrameDurationLimits", (33333, 33333))[1]
            number, timestamp = number + 1, timestamp + duration * 1000
            time.sleep(max(timestamp - time.monotonic_ns(), 0) / 1e9)
            state = setting("state", "ok")
            if state == "abort":
                abort()
            if state == "hung":
                log("hung")
                ctypes.PyDLL(None).sleep(600)  # Holding the interpreter's lock.
            if state == "ok" and number % setting("lose_every", 1 << 30) and self._jobs and not self.free.empty():
                buffer = self.free.get()
                fill(buffer.memory, self._config["main"], number)
                metadata = {"SensorTimestamp": timestamp} | ({"FrameDuration": duration} if self._controls else {})
                if self._jobs:
                    log("lend", number)
                    self._jobs.pop(0).set_result(Request(self, buffer, number, metadata))
