"""A picamera2 with what the emulated USB camera lacks: a Pi's modes, streams, padded rows, controls and failures.

It reads these settings, at any time, from the folder that FAKE_CAMERA names, and logs events there:

    state          ok, absent, busy, silent, abort, hung (deaf to everything), no-memory or numpy-clash
    still_state    the state that holds instead while it is configured for a still
    full_state     likewise, while it streams in the sensor's largest mode
    version        the picamera2 that it follows, from 0.3.31 to 0.3.38, the default
    platform       VC4, the default, as up to the Pi 4; or PISP, which has 16-bit RGB
    model          imx219, imx708, imx708_noir, the mono ov9281, or usb
    scene          true for `scenery.scene`: a colour patch, a landmark, and stripes too fine for 960x540
    card           red, green and blue: what the sensor gets from a grey card, which then is all that it sees
    matrix         the colour matrix for the card; the default is the IMX708's
    digital_gain   what it adds while its exposure is automatic
    format         what the main stream gives, whatever is asked for
    colour_space   likewise: Rec709, or None
    most_pixels    the largest sensor mode that there is memory for, while they are listed
    most_bytes     the memory that there is for all the buffers of a configuration, with libcamera's own raw ones
    lose_every     leaves out each nth frame
    damage_every   cuts each nth frame short

Without `scene`, the nth frame is `scenery.pattern(size, n)`, or in RGB formats red on the left and blue on the right.
Left to itself it exposes as AUTOMATIC says. Like a Pi, it keeps a manual exposure from one configuration to the next.
A control acts some frames after it was set. ExposureValue is approached a fifth at a time, by whichever of time and
gain is automatic. Colour gains act before the matrix and the gamma, and one below 1 is made up for by digital gain.
It clamps controls to their limits, and the frame rate to the mode's. It reads its tuning when it first looks for
cameras, and has white balance presets only if that says so. On PISP the first frames of a scene are blurred.
"""

import ctypes
import errno
import json
import mmap
import os
import queue
import resource
import tempfile
import threading
import time
from concurrent.futures import CancelledError, Future
from enum import Enum
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from libcamera import ColorSpace
from scenery import card, pattern, scene, to_rgb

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
    "ov9281": [((640, 400), 10, 247.83, (0, 0, 1280, 800)), ((1280, 800), 10, 114.93, (0, 0, 1280, 800))],
    "usb": [],
}
MODES["imx708_noir"] = MODES["imx708"]
USB_SIZES = [(640, 480), (1280, 960)]
PI_CONTROLS = {
    "FrameDurationLimits": (17849, 11767556, 33333),
    "ExposureTime": (75, 11766829, 20000),
    "AnalogueGain": (1.0, 10.5, 1.0),
    "ExposureValue": (-8.0, 8.0, 0.0),
    "Sharpness": (0.0, 16.0, 1.0),
    "NoiseReductionMode": (0, 4, 0),
    "ScalerCrop": ((0, 0, 64, 64), (0, 0, 3280, 2464), (0, 0, 3280, 2464)),
}
COLOUR_CONTROLS = {"AwbEnable": (False, True, None), "AwbMode": (0, 7, 0), "ColourGains": (0.0, 32.0, None)}
MODULE_3_CONTROLS = {
    "AnalogueGain": (1.1228070259094238, 16.0, 1.0),
    "AfMode": (0, 2, 0),
    "LensPosition": (0.0, 15.0, 1.0),
}
CONTROLS = {
    "imx219": PI_CONTROLS | COLOUR_CONTROLS,
    "imx708": PI_CONTROLS | COLOUR_CONTROLS | MODULE_3_CONTROLS,
    "imx708_noir": PI_CONTROLS | COLOUR_CONTROLS | MODULE_3_CONTROLS,
    "ov9281": PI_CONTROLS,
    "usb": {"ExposureTime": (300, 204700, 25000), "ExposureTimeMode": (0, 1, 0), "AnalogueGain": (1.0, 4.0, 1.0)},
}
AUTOMATIC = {"ExposureTime": 12500, "AnalogueGain": 2.0, "ColourGains": (1.9, 1.6), "LensPosition": 0.5}
RGB_ORDERS = {"RGB888": "BGR", "BGR888": "RGB", "XBGR8888": "RGBX", "XRGB8888": "BGRX"}
RGB_ORDERS |= {"RGB161616": "BGR", "BGR161616": "RGB"}
Platform = Enum("Platform", "VC4 PISP")
TARGETS = {Platform.VC4: "bcm2835", Platform.PISP: "pisp"}
TUNING_VARIABLE = "LIBCAMERA_RPI_TUNING_FILE"
TUNINGS = ["imx219", "imx219_noir", "imx708", "imx708_noir", "ov9281_mono"]
AWB_MODES = ["auto", "incandescent", "tungsten", "fluorescent", "indoor", "daylight", "cloudy"]
OWN_RAW_BUFFERS, BLURRED_FRAMES = 4, 8
CONTROL_LAG, EXPOSURE_SPEED = 5, 0.2


def setting(name, default=None):
    return json.loads(Path(os.environ["FAKE_CAMERA"], "settings").read_text()).get(name, default)


def log(kind, details=None):
    with Path(os.environ["FAKE_CAMERA"], "events").open("a") as events:
        events.write(json.dumps([kind, details]) + "\n")


def abort():
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    os.abort()


def is_before(version):
    return setting("version", "0.3.38") < version


def sample_type(name):
    return np.dtype("<u2" if name.endswith("161616") else "u1")


def fill(memory, stream, planes):
    """Leaves the padding as it is. An RGB stream without planes is red and blue."""
    (width, height), stride, name = stream["size"], stream["stride"], stream["format"]
    data = np.frombuffer(memory, np.uint8)
    first, rest = data[: stride * height].reshape(height, stride), data[stride * height :]
    if name in RGB_ORDERS:
        order, samples, left = RGB_ORDERS[name], first.view(sample_type(name)), np.arange(width) < width // 2
        channels = dict(zip("RGB", to_rgb(*planes) if planes else (left, 0, ~left), strict=True))
        for index, letter in enumerate(order):
            levels = np.rint(channels.get(letter, 0) * np.iinfo(samples.dtype).max)
            samples[:, index : width * len(order) : len(order)] = levels
        return
    y, u, v = planes
    first[:, :width] = y
    if name == "YUV420":
        rest.reshape(height, stride // 2)[:, : width // 2] = np.vstack([u, v])
    else:
        rest.reshape(height // 2, stride)[:, :width] = np.dstack([u, v]).reshape(-1, width)


def allocate(length):
    descriptor = os.memfd_create("fake-camera")
    os.write(descriptor, b"\xee" * length)  # Junk, which stays in the padding.
    return SimpleNamespace(fd=descriptor, length=length, memory=mmap.mmap(descriptor, length), holds=None)


if "FAKE_CAMERA" in os.environ and setting("state") == "numpy-clash":
    raise ValueError("numpy.dtype size changed, may indicate binary incompatibility")


class Request:
    def __init__(self, camera, buffers, number, metadata):
        self._camera, self._buffers, self._number, self._metadata = camera, buffers, number, metadata
        self._free = camera.free
        self.stream_map = {name: name if name in buffers else None for name in ("main", "lores", "raw")}
        share = 1 if number % setting("damage_every", 1 << 30) else 0.5
        self.request = SimpleNamespace(
            buffers={
                name: SimpleNamespace(
                    planes=[plane],
                    metadata=SimpleNamespace(planes=[SimpleNamespace(bytes_used=int(plane.length * share))]),
                )
                for name, plane in buffers.items()
            }
        )
        camera.lent.add(self)

    def get_metadata(self):
        assert self.request
        return self._metadata

    def release(self):
        if self.request is None:
            log("misuse", "released twice")
        self.request = None
        log("release", self._number)
        self._camera.lent.discard(self)
        self._free.put(self._buffers)


class CurrentPlatform:
    def __get__(self, *_):
        return Platform[setting("platform", "VC4")]


class Picamera2:
    platform = CurrentPlatform()
    _tuning = None  # As libcamera's camera manager holds it, from its start until the last camera is closed.

    @staticmethod
    def load_tuning_file(tuning_file):
        if tuning_file.removesuffix(".json") not in TUNINGS or not tuning_file.endswith(".json"):
            raise RuntimeError("Tuning file not found")
        algorithms = {"rpi.sdn" if Picamera2.platform is Platform.VC4 else "rpi.denoise": {}, "rpi.sharpen": {}}
        if "mono" not in tuning_file:
            algorithms["rpi.awb"] = {"bayes": int("noir" not in tuning_file), "modes": {name: {} for name in AWB_MODES}}
        if "imx708" in tuning_file:
            algorithms["rpi.af"] = {}
        listed = [{name: settings} for name, settings in algorithms.items()]
        return {"version": 2.0, "target": TARGETS[Picamera2.platform], "algorithms": listed}

    @staticmethod
    def global_camera_info():
        model = setting("model", "imx708")
        if model != "usb" and Picamera2._tuning is None:
            path, own = os.environ.get(TUNING_VARIABLE), f"{model}{'_mono' * (model == 'ov9281')}.json"
            Picamera2._tuning = json.loads(Path(path).read_text()) if path else Picamera2.load_tuning_file(own)
            log("tuning", Picamera2._tuning)
        if model != "usb" and Picamera2._tuning.get("target", "bcm2835") != TARGETS[Picamera2.platform]:
            return []
        found = {"Id": f"/base/soc/{'usb' if model == 'usb' else 'i2c0mux'}/0", "Num": 0, "Model": model}
        return [] if setting("state") == "absent" else [found]

    def __init__(self, position=0, tuning=None):
        with tempfile.NamedTemporaryFile("w") as file:
            json.dump(tuning, file)
            file.flush()
            os.environ.pop(TUNING_VARIABLE, None)
            if tuning is not None:
                os.environ[TUNING_VARIABLE] = tuning if isinstance(tuning, str) else file.name
            count = len(self.global_camera_info())
        if position >= count and not is_before("0.3.37"):
            raise RuntimeError(f"No camera number {position} found")
        self.model = self.global_camera_info()[position]["Model"]
        if setting("state") == "busy":
            error = RuntimeError("Camera __init__ sequence did not complete.")
            cause = RuntimeError("Failed to acquire camera: Device or resource busy")
            setattr(error, "__context__" if is_before("0.3.35") else "__cause__", cause)
            raise error
        self.camera_properties = {"Model": self.model}
        if self.model != "usb":
            self.camera_properties["ColorFilterArrangement"] = 5 if self.model == "ov9281" else 0
        self.sensor_resolution = max([mode[0] for mode in MODES[self.model]] or USB_SIZES)
        self.camera_controls = CONTROLS[self.model]
        self.free, self.lent, self._jobs, self._modes, self._buffers = queue.SimpleQueue(), set(), [], [], []
        self._config, self._pending, self._controls, self._thread, self.started = None, {}, {}, None, False
        self._number, self._lock, self._queued, self._stops = 0, threading.Lock(), [], 0.0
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

    def create_video_configuration(self, main, lores=None, buffer_count=6, **rest):
        main = {"format": "XBGR8888"} | main
        controls = {"NoiseReductionMode": 1, "FrameDurationLimits": (33333, 33333)}
        return self._configuration("video", main, lores, buffer_count, controls, **rest)

    def create_still_configuration(self, main, lores=None, buffer_count=1, **rest):
        main = {"format": "BGR888", "size": self.sensor_resolution} | main
        controls = {"NoiseReductionMode": 2, "FrameDurationLimits": (100, 10**9)}
        return self._configuration("still", main, lores, buffer_count, controls, **rest)

    def _configuration(self, use_case, main, lores, buffer_count, controls, raw=True, sensor=None, colour_space=None):
        def even(stream):
            return stream | {"size": tuple(side - side % 2 for side in stream["size"])}

        is_pi = self.model != "usb"
        return {
            "use_case": use_case,
            "main": even(main),
            "lores": None if lores is None else even({"format": "YUV420", "size": main["size"]} | lores),
            "raw": raw if is_pi else None,
            "sensor": sensor if is_pi else None,
            "buffer_count": buffer_count,
            "colour_space": colour_space,
            "controls": controls if is_pi else {},
        }

    def configure(self, config):
        if self.started:
            raise RuntimeError("Camera must be stopped before configuring")
        if self.lent:
            log("misuse", "a request that is still lent keeps its buffers from being freed")
        self._config = None
        self._check(config)
        streams = {name: self._adjusted(name, config[name]) for name in ("main", "lores") if config[name]}
        while self._buffers:
            for buffer in self._buffers.pop().values():
                buffer.memory.close()
                os.close(buffer.fd)
        each = sum(stream["framesize"] for stream in streams.values())
        needed = config["buffer_count"] * (each + (self._raw_bytes(config) if config["raw"] is not None else 0))
        if self._state(config) == "no-memory" or needed > setting("most_bytes", 1 << 40):
            raise OSError(errno.ENOMEM, "Cannot allocate memory")
        log("configure", config | {"colour_space": None})
        for _ in range(config["buffer_count"]):
            self._buffers.append({name: allocate(stream["framesize"]) for name, stream in streams.items()})
        space = {"Rec709": ColorSpace.Rec709(), None: None, "": config["colour_space"]}[setting("colour_space", "")]
        self.libcamera_config = SimpleNamespace(at=lambda stream: SimpleNamespace(color_space=space))
        self._config, self._pending = config | streams, dict(config["controls"])
        # picamera2 promises vc4 a raw buffer with each request, if it has that stream. PiSP makes the number up.
        given = 0 if config["raw"] is None else config["buffer_count"]
        own = max(2, OWN_RAW_BUFFERS - given) if self.platform is Platform.PISP or not given else 0
        self._bytes = needed + own * self._raw_bytes(config)
        if config["sensor"]:
            is_binned = self.model.startswith("imx708") and config["sensor"]["output_size"][0] <= 2304
            self.camera_properties = self.camera_properties | {"SensorSensitivity": 2.0 if is_binned else 1.0}

    def _mode(self, config):
        size, bits = tuple(config["sensor"]["output_size"]), config["sensor"].get("bit_depth", 10)
        return next(mode for mode in MODES[self.model] if mode[:2] == (size, bits))

    def _raw_bytes(self, config):
        (width, height), bits, *_ = self._mode(config) if config["sensor"] else ((0, 0), 0)
        return width * height * (bits if self.platform is Platform.VC4 else 8) // 8

    def _check(self, config):
        main, lores = config["main"], config["lores"]
        if lores and (lores["size"][0] > main["size"][0] or lores["size"][1] > main["size"][1]):
            raise RuntimeError("lores stream dimensions may not exceed main stream")
        if lores and self.platform is Platform.VC4 and lores["format"] in RGB_ORDERS:
            raise RuntimeError("lores stream must be YUV")
        if lores and self.model == "usb":
            raise RuntimeError("Invalid camera configuration")

    def _adjusted(self, role, stream):
        """As libcamera leaves it: in a size and format that the camera has, with its rows padded."""
        size, name = stream["size"], setting("format", stream["format"]) if role == "main" else stream["format"]
        if self.model == "usb":
            size = min(USB_SIZES, key=lambda each: abs(each[0] - size[0]) + abs(each[1] - size[1]))
        if name not in (*RGB_ORDERS, "NV12") or (name.endswith("161616") and self.platform is Platform.VC4):
            name = "YUV420"
        alignment = 128 if self.platform is Platform.PISP else 64
        stride = -(-size[0] * len(RGB_ORDERS.get(name, "Y")) * sample_type(name).itemsize // alignment) * alignment
        length = stride * size[1] * (2 if name in RGB_ORDERS else 3) // 2
        return {"size": size, "format": name, "stride": stride, "framesize": length}

    def camera_configuration(self):
        return self._config

    def set_controls(self, controls):
        for name in controls.keys() - self.camera_controls.keys():
            raise RuntimeError(f"Control {name} is not advertised by libcamera")
        if self.started:
            self._queued.append((self._number + CONTROL_LAG, controls))
        else:
            self._pending.update(controls)
        log("controls", controls)

    def start(self):
        if not self._config:
            raise RuntimeError("Camera has not been configured")
        # Only while it runs does picamera2 take a zero for "automatic". Now it goes to the camera.
        if 0 in (self._pending.get("ExposureTime"), self._pending.get("AnalogueGain")):
            if self.model == "usb":
                raise RuntimeError("Failed to start camera: Invalid argument")
            log("misuse", "a zero was set before the start")
        if self._bytes > setting("most_bytes", 1 << 40):
            raise RuntimeError("Failed to start camera: Cannot allocate memory")
        log("start", self._bytes)
        self._controls |= self._pending
        self._completed = 0
        self.free, self._pending, self.started = queue.SimpleQueue(), {}, True
        for buffers in self._buffers:
            self.free.put(buffers)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def capture_request(self, wait):
        assert wait is False
        if self._jobs:
            log("misuse", "a job that timed out was abandoned, and will keep a buffer for ever")
        self._jobs.append(job := Future())
        return job

    def capture_array(self):
        """A copy of the main stream. YUV420 keeps its padding."""
        request = self.wait(self.capture_request(wait=False), 30)
        plane, stream = request.request.buffers["main"].planes[0], self._config["main"]
        assert stream["format"] == "YUV420"
        array = np.frombuffer(plane.memory, np.uint8)[: plane.length].reshape(-1, stream["stride"]).copy()
        request.release()
        return array

    def wait(self, job, timeout):
        return job.result(timeout)

    def cancel_all_and_flush(self):
        with self._lock:
            jobs, self._jobs = self._jobs, []
        for job in jobs:
            job.set_exception(CancelledError())

    def stop(self):
        if self._jobs:
            log("misuse", "stop() would hang behind a job")
        with self._lock:
            self._thread, self.started, self._queued = None, False, []

    def close(self):
        self.stop()
        if setting("state") == "absent":
            abort()
        Picamera2._tuning = None
        log("close")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def _state(self, config):
        is_full = config["sensor"] and tuple(config["sensor"]["output_size"]) == self.sensor_resolution
        special = setting("still_state") if config["use_case"] == "still" else is_full and setting("full_state")
        return special or setting("state", "ok")

    def _run(self):
        config, timestamp = self._config, time.monotonic_ns()
        while self._thread is threading.current_thread():
            shortest, longest = self._controls.get("FrameDurationLimits", (33333, 33333))
            duration = min(max(shortest, self._in_use()["ExposureTime"]), longest)
            duration = max(duration, round(1e6 / self._mode(config)[2])) if config["sensor"] else duration
            timestamp += duration * 1000
            time.sleep(max(timestamp - time.monotonic_ns(), 0) / 1e9)
            state = self._state(config)
            if state == "abort":
                abort()
            if state == "hung":
                log("hung")
                ctypes.PyDLL(None).sleep(600)  # Holding the interpreter's lock.
            with self._lock:
                if self._thread is threading.current_thread():
                    self._number += 1
                    self._adjust()
                    is_lost = self._number % setting("lose_every", 1 << 30) == 0
                    if state == "ok" and not is_lost and self._jobs and not self.free.empty():
                        self._complete(timestamp, duration)

    def _adjust(self):
        while self._queued and self._queued[0][0] <= self._number:
            self._controls |= self._queued.pop(0)[1]
        self._stops += EXPOSURE_SPEED * (self._controls.get("ExposureValue", 0) - self._stops)

    def _digital_gain(self, in_use):
        is_manual = self._controls.get("ExposureTime") and self._controls.get("AnalogueGain")
        return (1.0 if is_manual else setting("digital_gain", 1.0)) / min(*in_use.get("ColourGains", (1, 1)), 1)

    def _card(self, size):
        in_use = self._in_use()
        light = in_use["ExposureTime"] * in_use["AnalogueGain"] / AUTOMATIC["ExposureTime"] / AUTOMATIC["AnalogueGain"]
        red, blue = in_use["ColourGains"]
        raw = np.multiply(setting("card"), [red, 1, blue]) * light * self._digital_gain(in_use)
        return card(size, raw, setting("matrix"))

    def _complete(self, timestamp, duration):
        buffers = self.free.get()
        # The spatial filter is at its strongest until the temporal one, which starts with the camera, takes over.
        is_filtered = self.platform is Platform.PISP and self._controls.get("NoiseReductionMode")
        look = "blurred" if is_filtered and self._completed < BLURRED_FRAMES else "sharp"
        self._completed += 1
        for name, buffer in buffers.items():
            stream = self._config[name]
            if setting("card"):
                fill(buffer.memory, stream, self._card(stream["size"]))
            elif not setting("scene"):
                is_rgb = stream["format"] in RGB_ORDERS
                fill(buffer.memory, stream, None if is_rgb else pattern(stream["size"], self._number))
            elif buffer.holds != look:
                y, u, v = scene(stream["size"], self._view())
                fill(buffer.memory, stream, (y // 2 + np.roll(y, 1, 1) // 2 if look == "blurred" else y, u, v))
                buffer.holds = look
        metadata = {"SensorTimestamp": timestamp}
        if self.model != "usb":
            in_use = self._in_use()
            metadata |= in_use | {"FrameDuration": duration, "DigitalGain": self._digital_gain(in_use)}
        log("lend", self._number)
        log("taken", self._config["use_case"])
        self._jobs.pop(0).set_result(Request(self, buffers, self._number, metadata))

    def _in_use(self):
        manual = dict(self._controls)
        if manual.get("AwbEnable", True):
            manual.pop("ColourGains", None)
        if manual.get("AfMode"):
            manual.pop("LensPosition", None)
        for name in manual.keys() & self.camera_controls.keys() & {"ExposureTime", "AnalogueGain", "LensPosition"}:
            low, high, _ = self.camera_controls[name]
            manual[name] = manual[name] and min(max(manual[name], low), high)
        in_use = {name: manual.get(name) or value for name, value in AUTOMATIC.items() if name in self.camera_controls}
        if free := [name for name in ("ExposureTime", "AnalogueGain") if not manual.get(name)]:
            in_use[free[0]] = type(AUTOMATIC[free[0]])(in_use[free[0]] * 2**self._stops)
        balance = next(
            (each["rpi.awb"] for each in (self._tuning or {}).get("algorithms", ()) if "rpi.awb" in each), {}
        )
        if "ColourGains" in in_use.keys() - manual.keys() and balance.get("bayes") and manual.get("AwbMode"):
            in_use["ColourGains"] = (1 + manual["AwbMode"] / 5, 3 - manual["AwbMode"] / 4)
        return in_use

    def _view(self):
        """The mode's part of the sensor, cut to the main stream's shape. Both streams show just that."""
        if not self._config["sensor"]:
            return 0, 0, 1, 1
        crop, (width, height) = self._mode(self._config)[3], self._config["main"]["size"]
        pitch = min(crop[2] / width, crop[3] / height)
        across, down = pitch * width / self.sensor_resolution[0], pitch * height / self.sensor_resolution[1]
        return 0.5 - across / 2, 0.5 - down / 2, 0.5 + across / 2, 0.5 + down / 2
