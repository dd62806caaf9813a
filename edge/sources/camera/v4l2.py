"""Webcams and thermal cameras, through OpenCV. Only a camera's own process may open one."""

import os
import queue

import cv2

from edge.options.source import DEFAULT_FPS, USB_CAPTURE_SIZE, CameraControls, SourceOptions
from edge.sources.camera import videodev
from edge.sources.camera.link import BUFFER_COUNT, BufferLayout, CameraFault, Filled, Open, Opened
from edge.sources.camera.videodev import PACKINGS
from edge.sources.status import SourceStatus


class Webcam:
    """OpenCV converts nothing. Each frame's bytes are copied into one of a few buffers that the parent maps."""

    def __init__(self, request: Open) -> None:
        self._path, options = request.name, request.options
        device = videodev.describe(self._path)
        codes = candidate_formats(device, options.capture_format)
        videodev.check_free(self._path)
        self._capture = cv2.VideoCapture(self._path, cv2.CAP_V4L2)
        if not self._capture.isOpened():
            raise CameraFault("would not start: OpenCV cannot open it")
        self._capture.set(cv2.CAP_PROP_CONVERT_RGB, 0)
        self._select(max(codes, key=lambda code: self._select(code, options)), options)

        format = videodev.current_format(self._path)
        packing = "gray16" if options.capture_format == "gray16" else PACKINGS[format.code]
        size, is_grey = (format.width, format.height), options.capture_format == "gray"
        layout = BufferLayout(packing, size, format.stride, format.full_range, format.matrix, is_grey)
        rate = self._capture.get(cv2.CAP_PROP_FPS)
        status = SourceStatus(f"{device.model} ({packing})", size=layout.size, rate=rate if rate > 0 else None)
        self.opened = Opened(layout, status)
        self._length = format.length
        self._free: queue.SimpleQueue[int] = queue.SimpleQueue()
        for _ in range(BUFFER_COUNT):
            buffer = os.memfd_create("edge-frame")
            os.ftruncate(buffer, self._length)
            self._free.put(buffer)

    def capture(self) -> Filled | None:
        succeeded, data = self._capture.read()
        if not succeeded:
            videodev.describe(self._path)  # Raises if it has been unplugged.
            return None
        if self._free.empty():
            return None
        buffer = self._free.get()
        length = os.pwrite(buffer, data.tobytes()[: self._length], 0)
        return Filled(buffer, length, round(self._capture.get(cv2.CAP_PROP_POS_MSEC) * 1e6))

    def release(self, buffer: int) -> None:
        self._free.put(buffer)

    def apply(self, controls: CameraControls) -> None:
        """There are none: V4L2 leaves the units of most controls to each maker."""

    def close(self) -> None:
        self._capture.release()

    def _select(self, code: str, options: SourceOptions) -> tuple[bool, float]:
        """Set the format. Returns how well it does: whether it has the size, and how much of the rate."""
        size, fps = options.capture_size or USB_CAPTURE_SIZE, options.fps or DEFAULT_FPS
        self._capture.set(cv2.CAP_PROP_FOURCC, int.from_bytes(code.encode(), "little"))
        self._capture.set(cv2.CAP_PROP_FRAME_WIDTH, size[0])
        self._capture.set(cv2.CAP_PROP_FRAME_HEIGHT, size[1])
        self._capture.set(cv2.CAP_PROP_FPS, fps)
        format = videodev.current_format(self._path)
        if format.code != code:
            raise CameraFault(f"would not start: it refuses its own format {code}. Try another --capture-format")
        return (format.width, format.height) == size, min(round(self._capture.get(cv2.CAP_PROP_FPS)), fps)


def candidate_formats(device: videodev.Device, wanted: str | None) -> list[str]:
    """The formats worth trying. USB often cannot carry a large size at full rate unless it is MJPEG."""
    known = [code for code in PACKINGS if code in device.formats]
    if not known:
        raise CameraFault(f"({device.model}) gives no picture by itself. For a Pi camera, use --source picam")
    if wanted == "gray":  # Any format has a luma.
        known, wanted = ["GREY"] if "GREY" in known else known, None
    if wanted is None:
        return [known[0], "MJPG"] if "MJPG" in known[1:] and known[0] != "Y16 " else known[:1]
    # Some thermal cameras send their 16-bit data labelled as YUYV.
    matching = [code for code in known if PACKINGS[code] == wanted or (wanted, code) == ("gray16", "YUYV")]
    if not matching:
        raise CameraFault(f"has no {wanted} format: it has {', '.join(PACKINGS[code] for code in known)}")
    return matching[:1]
