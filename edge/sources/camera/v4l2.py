"""Webcams and thermal cameras, through OpenCV. Only a camera's own process may open one."""

import itertools
import os
import queue

import cv2

from edge.core.types import Size
from edge.options.source import DEFAULT_FPS, USB_CAPTURE_SIZE, CameraControls
from edge.sources.camera import videodev
from edge.sources.camera.link import (
    BUFFER_COUNT,
    BufferLayout,
    CameraFault,
    Filled,
    Open,
    Opened,
    Part,
    Shot,
    shared_copy,
)
from edge.sources.camera.webcam_controls import WebcamControls
from edge.sources.camera.webcam_formats import candidate_formats, finest_offer, largest_offer
from edge.sources.status import SourceStatus

# The first frames after a change of size are often dark or cut short.
_SETTLING_FRAMES = 4


class Webcam:
    """OpenCV converts nothing. Each frame's bytes are copied into one of a few buffers that the parent maps."""

    def __init__(self, request: Open) -> None:
        self._path, self._options = request.name, request.options
        self.notices: list[str] = []
        device = videodev.describe(self._path)
        codes = candidate_formats(device, self._options.capture_format)
        videodev.check_free(self._path)
        self._capture = cv2.VideoCapture(self._path, cv2.CAP_V4L2)
        if not self._capture.isOpened():
            raise CameraFault("would not start: OpenCV cannot open it")
        self._capture.set(cv2.CAP_PROP_CONVERT_RGB, 0)
        wanted = self._options.capture_size or USB_CAPTURE_SIZE
        code = max(codes, key=lambda code: self._select(code, wanted))
        self._select(code, wanted)
        nominal = self._layout()
        # A thermal camera's other sizes are other arrangements of its data.
        offers = [] if nominal.packing == "gray16" else videodev.offers(self._path, codes)
        if not self._options.capture_size:
            self._take_finest(offers, code, nominal.size)

        layout, self._format = self._layout(), videodev.current_format(self._path)
        self._still = largest_offer(offers, layout.size)
        self._controls = WebcamControls(self._path)
        self.apply(request.controls)
        rate = self._capture.get(cv2.CAP_PROP_FPS)
        status = SourceStatus(
            f"{device.model} ({layout.packing})",
            size=nominal.size,
            rate=rate if rate > 0 else None,
            controls=self._controls.limits,
            detail=layout.size,
        )
        self.opened = Opened((layout,), status, BUFFER_COUNT, has_better_still=self._still is not None)
        self._numbers = itertools.count()
        self._held: dict[int, int] = {}
        self._free: queue.SimpleQueue[int] = queue.SimpleQueue()
        for _ in range(BUFFER_COUNT):
            buffer = os.memfd_create("edge-frame")
            os.ftruncate(buffer, self._format.length)
            self._free.put(buffer)

    def capture(self) -> Filled | None:
        data = self._read()
        if data is None or self._free.empty():
            return None
        number = next(self._numbers)
        buffer = self._held[number] = self._free.get()
        part = Part(buffer, os.pwrite(buffer, data[: self._format.length], 0))
        return Filled(number, (part,), self._timestamp(), 0, self._controls.readings())

    def release(self, number: int) -> None:
        self._free.put(self._held.pop(number))

    def apply(self, controls: CameraControls) -> None:
        self.notices += self._controls.apply(controls)

    def shoot(self) -> Shot:
        assert self._still
        self._select(self._still.code, self._still.size)
        for _ in range(_SETTLING_FRAMES):
            data = self._read()
            if data is None:
                raise CameraFault("gives no frames at its full size")
        assert data is not None
        return Shot(self._layout(), shared_copy(data), self._timestamp(), self._controls.readings())

    def resume(self) -> None:
        self._select(self._format.code, (self._format.width, self._format.height))

    def close(self) -> None:
        self.apply(CameraControls())
        self._capture.release()

    def _take_finest(self, offers: list[videodev.Offer], code: str, nominal: Size) -> None:
        if finest := finest_offer(offers, nominal, self._options.fps or DEFAULT_FPS):
            self._select(finest.code, finest.size)
            if self._read() is None:  # Only starting tells whether the bus has room for it.
                self.notices.append("would not start at {}x{}, so it gives {}x{}".format(*finest.size, *nominal))
                self._select(code, nominal)

    def _select(self, code: str, size: Size) -> tuple[bool, float]:
        """Set the format. Returns how well it does: whether it has the size, and how much of the rate."""
        fps = self._options.fps or DEFAULT_FPS
        self._capture.set(cv2.CAP_PROP_FOURCC, int.from_bytes(code.encode(), "little"))
        self._capture.set(cv2.CAP_PROP_FRAME_WIDTH, size[0])
        self._capture.set(cv2.CAP_PROP_FRAME_HEIGHT, size[1])
        self._capture.set(cv2.CAP_PROP_FPS, fps)
        format = videodev.current_format(self._path)
        if format.code != code:
            raise CameraFault(f"would not start: it refuses its own format {code}. Try another --capture-format")
        return (format.width, format.height) == size, min(round(self._capture.get(cv2.CAP_PROP_FPS)), fps)

    def _layout(self) -> BufferLayout:
        format, wanted = videodev.current_format(self._path), self._options.capture_format
        packing = "gray16" if wanted == "gray16" else videodev.PACKINGS[format.code]
        size = format.width, format.height
        return BufferLayout(packing, size, format.stride, format.full_range, format.matrix, wanted == "gray")

    def _read(self) -> memoryview | None:
        succeeded, data = self._capture.read()
        if not succeeded:
            videodev.describe(self._path)  # Raises if it has been unplugged.
            return None
        return data.reshape(-1).data.cast("B")

    def _timestamp(self) -> int:
        return round(self._capture.get(cv2.CAP_PROP_POS_MSEC) * 1e6)
