"""Webcams and thermal cameras, through OpenCV. Only a camera's own process may open one."""

import itertools
import math
import os
import queue
import time

import cv2

from edge.core.types import Size
from edge.device import v4l2
from edge.options.source import DEFAULT_FPS, USB_CAPTURE_SIZE, CameraControls
from edge.sources.camera.faults import CameraFault
from edge.sources.camera.messages import (
    BUFFER_COUNT,
    BufferLayout,
    FrameBuffer,
    FrameReady,
    OpenCamera,
    StillReady,
    StreamsStarted,
    shared_copy,
)
from edge.sources.camera.webcam_controls import WebcamControls
from edge.sources.camera.webcam_formats import PACKINGS, candidate_formats, finest_mode, largest_mode
from edge.sources.status import SourceStatus

# The first frames after a change of size are often dark or cut short.
_SETTLING_FRAMES = 4
# OpenCV waits ten seconds for a frame, so a read that fails sooner than this has been refused.
_REFUSED_SECONDS = 1
_PAUSE_SECONDS = 0.2
_WILL_NOT_STREAM = (
    "would not start: it refuses to stream, as when its USB bus is full. "
    "Try another port, --capture-format mjpeg or a smaller --capture-size"
)
_PADDED = "pads its rows, which OpenCV {} cuts short. Try another --capture-size, or a newer OpenCV"


class Webcam:
    """OpenCV converts nothing. Each frame's bytes are copied into one of a few buffers that the parent maps."""

    wants_other_mode = False

    def __init__(self, request: OpenCamera) -> None:
        self._path, self._options = request.name, request.options
        self.warnings: list[str] = []
        device = v4l2.describe(self._path)
        fourccs = candidate_formats(device, self._options.capture_format)
        v4l2.check_free(self._path)
        self._capture = cv2.VideoCapture(self._path, cv2.CAP_V4L2)
        if not self._capture.isOpened():
            raise CameraFault("would not start: OpenCV cannot open it")
        self._capture.set(cv2.CAP_PROP_CONVERT_RGB, 0)
        wanted = self._options.capture_size or USB_CAPTURE_SIZE
        fourcc = max(fourccs, key=lambda fourcc: self._set_format(fourcc, wanted))
        self._set_format(fourcc, wanted)
        nominal = self._layout()
        # A thermal camera's other sizes are other arrangements of its data.
        modes = [] if nominal.packing == "gray16" else v4l2.capture_modes(self._path, fourccs)
        if not self._options.capture_size:
            self._take_finest(modes, fourcc, nominal.size)

        layout, self._format = self._layout(), v4l2.get_format(self._path)
        self._still_mode = largest_mode(modes, layout.size)
        self._controls = WebcamControls(self._path)
        self.apply(request.controls)
        status = SourceStatus(
            f"{device.model} ({layout.packing})",
            size=nominal.size,
            rate=self._rate() or None,
            controls=self._controls.limits,
            detail=layout.size,
            lag=self._controls.LAG,
        )
        self.started = StreamsStarted((layout,), status, BUFFER_COUNT, has_better_still=self._still_mode is not None)
        self._numbers = itertools.count()
        self._held: dict[int, int] = {}
        self._free: queue.SimpleQueue[int] = queue.SimpleQueue()
        for _ in range(BUFFER_COUNT):
            descriptor = os.memfd_create("edge-frame")
            os.ftruncate(descriptor, self._format.image_bytes)
            self._free.put(descriptor)

    def capture(self) -> FrameReady | None:
        asked = time.monotonic()
        data = self._read()
        if data is None and time.monotonic() - asked < _REFUSED_SECONDS:
            if not self._is_streaming:  # OpenCV never recovers from that.
                raise CameraFault(_WILL_NOT_STREAM)
            time.sleep(_PAUSE_SECONDS)
        if data is None or self._free.empty():
            return None
        number = next(self._numbers)
        descriptor = self._held[number] = self._free.get()
        buffer = FrameBuffer(descriptor, os.pwrite(descriptor, data[: self._format.image_bytes], 0))
        return FrameReady(number, (buffer,), self._timestamp(), 0, self._controls.readings(), self._controls.balance())

    def release(self, number: int) -> None:
        self._free.put(self._held.pop(number))

    def apply(self, controls: CameraControls) -> None:
        self.warnings += self._controls.apply(controls)

    def capture_still(self) -> StillReady:
        assert self._still_mode
        self._set_format(self._still_mode.fourcc, self._still_mode.size)
        for _ in range(_SETTLING_FRAMES):
            data = self._read()
            if data is None:
                raise CameraFault("gives no frames at its full size")
        assert data is not None
        return StillReady(self._layout(), shared_copy(data), self._timestamp(), self._controls.readings())

    def resume(self) -> None:
        self._set_format(self._format.fourcc, self._format.size)

    def close(self) -> None:
        self.apply(CameraControls())
        self._capture.release()

    def _take_finest(self, modes: list[v4l2.CaptureMode], fourcc: str, nominal: Size) -> None:
        if finest := finest_mode(modes, nominal, self._options.fps or DEFAULT_FPS):
            self._set_format(finest.fourcc, finest.size)
            if self._read() is None:  # Only starting tells whether the bus has room for it.
                self.warnings.append("would not start at {}x{}, so it gives {}x{}".format(*finest.size, *nominal))
                self._set_format(fourcc, nominal)

    def _set_format(self, fourcc: str, size: Size) -> tuple[bool, float]:
        """Set the format. Returns how well it does: whether it has the size, and how much of the rate."""
        fps = self._options.fps or DEFAULT_FPS
        self._capture.set(cv2.CAP_PROP_FOURCC, int.from_bytes(fourcc.encode(), "little"))
        self._capture.set(cv2.CAP_PROP_FRAME_WIDTH, size[0])
        self._capture.set(cv2.CAP_PROP_FRAME_HEIGHT, size[1])
        self._capture.set(cv2.CAP_PROP_FPS, max(fps, 1))  # OpenCV rounds it, and to a driver zero means its default.
        self._is_streaming = False
        format = v4l2.get_format(self._path)
        if format.fourcc != fourcc:
            raise CameraFault(f"would not start: it refuses its own format {fourcc}. Try another --capture-format")
        return format.size == size, min(round(self._rate()), fps)

    def _rate(self) -> float:
        """Zero if the driver does not tell. OpenCV then gives -1, or divides by zero."""
        rate = self._capture.get(cv2.CAP_PROP_FPS)
        return rate if 0 < rate < math.inf else 0

    def _layout(self) -> BufferLayout:
        format, wanted = v4l2.get_format(self._path), self._options.capture_format
        packing = "gray16" if wanted == "gray16" else PACKINGS[format.fourcc]
        return BufferLayout(packing, format.size, format.stride, format.full_range, format.matrix, wanted == "gray")

    def _read(self) -> memoryview | None:
        succeeded, data = self._capture.read()
        if not succeeded:
            v4l2.describe(self._path)  # Raises if it has been unplugged.
            return None
        if not self._is_streaming:
            self._is_streaming = True
            # An older OpenCV gives a picture in place of the buffer, as if no row were padded.
            if len(data) > 1 and data[0].nbytes < v4l2.get_format(self._path).stride:
                raise CameraFault(_PADDED.format(cv2.__version__))
        return data.reshape(-1).data.cast("B")

    def _timestamp(self) -> int:
        return round(self._capture.get(cv2.CAP_PROP_POS_MSEC) * 1e6)
