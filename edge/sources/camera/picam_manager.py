"""Finds and opens cameras through picamera2, and explains its failures. Only a camera's own process may do so."""

import errno
import re
from typing import Any

from edge.device.v4l2 import V4l2Error
from edge.sources.camera import modes
from edge.sources.camera.faults import BUSY, CameraAbsent, CameraFault, OutOfBuffers, as_fault
from edge.sources.camera.memory import PI_5_ADVICE, BoardMemory
from edge.sources.camera.messages import CameraInfo
from edge.sources.camera.picam_tuning import TuningFile

MISSING = (
    "needs picamera2: run 'sudo apt install --no-install-recommends python3-picamera2', and install edge in a "
    "virtual environment made with --system-site-packages. Or use --source /dev/video0 for a webcam, or --source sim"
)
_NUMPY_CLASH = "cannot be used: picamera2 was built for another NumPy than pip has installed. 'edge doctor' has the fix"


def number(name: str) -> int | None:
    """N of picam:N, 0 for picam, and None for any other name."""
    match = re.fullmatch(r"picam(?::([0-9]{1,3}))?", name, re.IGNORECASE)
    return int(match[1] or 0) if match else None


def list_cameras(with_modes: bool) -> list[CameraInfo]:
    cameras = []
    for position, found in enumerate(import_picamera2().global_camera_info()):
        info = CameraInfo(f"picam:{position}", found["Model"], usb="/usb" in found["Id"])
        try:
            if with_modes:
                with open_camera(position) as camera:
                    info = info._replace(modes=tuple(map(str, sensor_modes(camera))))
        except Exception as error:
            info = info._replace(fault=str(explained(error)))
        cameras.append(info)
    return cameras


def sensor_modes(camera: Any) -> list[modes.SensorMode]:
    try:
        return modes.read_modes(camera.sensor_modes)
    except (OSError, RuntimeError):
        # Listing allocates buffers for each mode, and a small board may run out. Asked again, it gives those so far.
        return modes.read_modes(camera.sensor_modes)


def import_picamera2() -> Any:
    try:
        from picamera2 import Picamera2
    except (ImportError, ValueError) as error:
        raise CameraFault(_NUMPY_CLASH if "numpy" in str(error).lower() else f"{MISSING} ({error})") from error
    return Picamera2


def open_camera(position: int, tuning: TuningFile | None = None) -> Any:
    picamera2 = import_picamera2()
    try:
        # libcamera reads the tuning when it first looks for cameras, so they must not be listed before this.
        return picamera2(position, **({"tuning": tuning.path or tuning.content} if tuning else {}))
    except (IndexError, RuntimeError):
        if position < (count := len(picamera2.global_camera_info())):
            raise
    if tuning and (problem := tuning.problem(picamera2.platform.name)):
        raise CameraFault(problem)
    seen = f"the last is picam:{count - 1}" if count else "libcamera sees no camera"
    suspects = "the cable and the tuning file" if tuning else "the cable"
    raise CameraAbsent(f"was not found: {seen}. Check {suspects}, and run 'edge doctor'")


def explained(error: BaseException, platform: str = "") -> CameraFault:
    if isinstance(error, CameraFault | V4l2Error):
        return as_fault(error)
    if "busy" in str(error).lower():
        return CameraFault(BUSY)
    if getattr(error, "errno", None) == errno.ENOMEM or "allocate" in str(error):
        return OutOfBuffers(
            f"is out of buffer memory. {PI_5_ADVICE if platform == 'PISP' else BoardMemory.read().advice}"
        )
    if earlier := error.__cause__ or error.__context__:  # Before 0.3.35, picamera2 does not name the cause.
        return explained(earlier, platform)
    return CameraFault(f"would not start: {error}. Run 'edge doctor'")
