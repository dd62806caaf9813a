"""Raspberry Pi cameras, through picamera2. Only a camera's own process may open one."""

import errno
import re
from dataclasses import replace
from typing import Any

from edge.frames.formats import Matrix
from edge.options.source import DEFAULT_FPS, USB_CAPTURE_SIZE, CameraControls, SourceOptions
from edge.sources.camera import modes
from edge.sources.camera.controls import control_limits, libcamera_controls
from edge.sources.camera.link import (
    BUFFER_COUNT,
    BUSY,
    BufferLayout,
    CameraAbsent,
    CameraFault,
    CameraInfo,
    Filled,
    Open,
    Opened,
)
from edge.sources.status import SourceStatus

MISSING = (
    "needs picamera2: run 'sudo apt install --no-install-recommends python3-picamera2', and install edge in a "
    "virtual environment made with --system-site-packages. Or use --source /dev/video0 for a webcam, or --source sim"
)
MORE_CMA = "For more, append ,cma-320 to dtoverlay=vc4-kms-v3d in /boot/firmware/config.txt (needs 1 GB of RAM)"
_NO_MEMORY = f"is out of buffer memory: lower --capture-size, and see CmaFree in /proc/meminfo. {MORE_CMA}"
_NUMPY_CLASH = "cannot be used: picamera2 was built for another NumPy than pip has installed. 'edge doctor' has the fix"
# libcamera names RGB formats by their bits in a little-endian word, which is the reverse of their bytes.
_PACKINGS = {
    "YUV420": "yuv420",
    "NV12": "nv12",
    "YUYV": "yuyv",
    "UYVY": "uyvy",
    "MJPEG": "mjpeg",
    "RGB888": "bgr",
    "BGR888": "rgb",
    "XRGB8888": "bgrx",
    "XBGR8888": "rgbx",
}
_NO_COLOUR_FILTER = 5
_WAIT_SECONDS = 0.2


def number(name: str) -> int | None:
    """N of picam:N, 0 for picam, and None for any other name."""
    match = re.fullmatch(r"picam(?::([0-9]{1,3}))?", name, re.IGNORECASE)
    return int(match[1] or 0) if match else None


def survey(with_modes: bool) -> list[CameraInfo]:
    cameras = []
    for position, found in enumerate(_import_picamera2().global_camera_info()):
        info = CameraInfo(f"picam:{position}", found["Model"], usb="/usb" in found["Id"])
        try:
            if with_modes:
                with _open(position) as camera:
                    info = info._replace(modes=tuple(map(str, _sensor_modes(camera))))
        except Exception as error:
            info = info._replace(fault=str(_explained(error)))
        cameras.append(info)
    return cameras


class PiCamera:
    """Lends the camera's own buffers. picamera2 syncs the CPU's cache when a request completes, for all who map it."""

    def __init__(self, request: Open) -> None:
        self._held: dict[int, Any] = {}
        self._job = None
        self._touched: set[str] = set()
        try:
            self._camera = _open(number(request.name) or 0)
            self.opened = self._configure(request.options)
            self.apply(request.controls)
            self._camera.start()
        except Exception as error:
            raise _explained(error) from error

    def capture(self) -> Filled | None:
        # A job that timed out stays queued and takes the next frame, so the same one must be waited for again.
        self._job = self._job or self._camera.capture_request(wait=False)
        try:
            request = self._camera.wait(self._job, _WAIT_SECONDS)
        except TimeoutError:
            return None
        self._job = None
        buffer = request.request.buffers[request.stream_map["main"]]
        plane = buffer.planes[0]
        metadata = request.get_metadata()
        self._held[plane.fd] = request
        duration = metadata.get("FrameDuration", 0) * 1000
        length = plane.length if self.opened.status.sensor_mode else _bytes_used(buffer)
        return Filled(plane.fd, length, metadata.get("SensorTimestamp", 0), duration)

    def release(self, buffer: int) -> None:
        self._held.pop(buffer).release()

    def apply(self, controls: CameraControls) -> None:
        fps = self.opened.status.rate or DEFAULT_FPS
        changes = libcamera_controls(controls, fps, self._camera.camera_controls, self._touched)
        self._touched |= changes.keys()
        self._camera.set_controls(changes)

    def close(self) -> None:
        # In this order, nothing waits behind a job, and the camera cannot refill a buffer that the parent still reads.
        self._camera.cancel_all_and_flush()
        self._camera.stop()
        for buffer in list(self._held):
            self.release(buffer)
        self._camera.close()

    def _configure(self, options: SourceOptions) -> Opened:
        from libcamera import ColorSpace

        camera = self._camera
        available = _sensor_modes(camera)  # This reconfigures the camera, so it comes first.
        mode = modes.choose_mode(available, options) if available else None
        size = modes.capture_size(mode, options.capture_size) if mode else options.capture_size or USB_CAPTURE_SIZE
        names = {packing: name for name, packing in _PACKINGS.items()}
        configuration = camera.create_video_configuration(
            main={"size": size, "format": names.get(options.capture_format or "", "YUV420")},
            sensor={"output_size": mode.size, "bit_depth": mode.bits} if mode else {},
            raw=None,
            buffer_count=BUFFER_COUNT,
            colour_space=ColorSpace.Sycc(),  # JPEG's own, so that a stream needs no conversion.
        )
        camera.configure(configuration)
        is_grey = options.capture_format == "gray" or (_is_mono(camera) and not options.capture_format)
        layout = replace(_read_layout(camera), luma_only=is_grey)
        status = SourceStatus(
            f"{camera.camera_properties['Model']} ({layout.packing})",
            size=layout.size,
            rate=min(options.fps or DEFAULT_FPS, mode.fps) if mode else None,
            sensor_mode=mode.name if mode else None,
            view=modes.view(mode, layout.size) if mode else None,
            controls=control_limits(camera.camera_controls),
        )
        return Opened(layout, status)


def _sensor_modes(camera: Any) -> list[modes.Mode]:
    try:
        return modes.read_modes(camera.sensor_modes)
    except (OSError, RuntimeError):
        # Listing allocates buffers for each mode, and a small board may run out. Asked again, it gives those so far.
        return modes.read_modes(camera.sensor_modes)


def _bytes_used(buffer: Any) -> int:
    """Less than all of it for MJPEG, and for a frame that USB cut short. The rest is an older frame's."""
    return int(sum(plane.bytes_used for plane in buffer.metadata.planes) or buffer.planes[0].length)


def _is_mono(camera: Any) -> bool:
    return bool(camera.camera_properties.get("ColorFilterArrangement") == _NO_COLOUR_FILTER)


def _read_layout(camera: Any) -> BufferLayout:
    """What the camera really gives: libcamera changes what it cannot do, without a word."""
    from libcamera import ColorSpace

    main = camera.camera_configuration()["main"]
    # picamera2 rounds this to a named colour space by its primaries, which turns a webcam's BT.601 into BT.709.
    space = camera.libcamera_config.at(0).color_space
    if main["format"] not in _PACKINGS:
        raise CameraFault(f"gives {main['format']}, which edge cannot read; try it as /dev/videoN")
    matrices = {ColorSpace.YcbcrEncoding.Rec709: Matrix.BT709, ColorSpace.YcbcrEncoding.Rec2020: Matrix.BT2020}
    return BufferLayout(
        _PACKINGS[main["format"]],
        tuple(main["size"]),
        main["stride"],
        full_range=space is not None and space.range == ColorSpace.Range.Full,
        matrix=Matrix.BT601 if space is None else matrices.get(space.ycbcrEncoding, Matrix.BT601),
    )


def _import_picamera2() -> Any:
    try:
        from picamera2 import Picamera2
    except (ImportError, ValueError) as error:
        raise CameraFault(_NUMPY_CLASH if "numpy" in str(error).lower() else f"{MISSING} ({error})") from error
    return Picamera2


def _open(position: int) -> Any:
    picamera2 = _import_picamera2()
    count = len(picamera2.global_camera_info())
    if position >= count:
        seen = f"the last is picam:{count - 1}" if count else "libcamera sees no camera"
        raise CameraAbsent(f"was not found: {seen}. Check the cable, and run 'edge doctor'")
    return picamera2(position)


def _explained(error: BaseException) -> CameraFault:
    if isinstance(error, CameraFault):
        return error
    if "busy" in str(error).lower():
        return CameraFault(BUSY)
    if getattr(error, "errno", None) == errno.ENOMEM or "allocate" in str(error):
        return CameraFault(_NO_MEMORY)
    if earlier := error.__cause__ or error.__context__:  # Before 0.3.35, picamera2 does not name the cause.
        return _explained(earlier)
    return CameraFault(f"would not start: {error}. Run 'edge doctor'")
