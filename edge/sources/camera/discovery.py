"""Finds the cameras of this machine."""

import contextlib
import importlib.util
import logging
import re
from pathlib import Path

from edge.device import v4l2
from edge.sources.camera import picam_manager
from edge.sources.camera.faults import CameraFault
from edge.sources.camera.messages import CameraInfo, ListCameras
from edge.sources.camera.process import OPEN_SECONDS, CameraProcess
from edge.sources.camera.webcam_formats import PACKINGS

log = logging.getLogger(__name__)


def names_camera(name: str) -> bool:
    """Whether a source's name is a camera's. It need not be plugged in."""
    is_device = name.startswith(("/dev/video", "/dev/v4l/")) or str(Path(name).resolve()).startswith("/dev/video")
    return is_device or picam_manager.number(name) is not None


def first_camera() -> str | None:
    """A Pi camera before a USB one, which is read directly since picamera2 refuses grey formats."""
    cameras = []
    if importlib.util.find_spec("picamera2"):
        try:
            cameras = [camera for camera in pi_cameras() if not camera.usb]
        except CameraFault as fault:
            log.warning("picam %s", fault)
    cameras += [camera for camera in v4l2_cameras() if camera.usb and not camera.fault]
    return cameras[0].name if cameras else None


def pi_cameras(*, with_modes: bool = False) -> list[CameraInfo]:
    """What picamera2 lists. Raises CameraFault if it cannot."""
    with contextlib.closing(CameraProcess(ListCameras(with_modes))) as process:
        cameras = process.receive(OPEN_SECONDS)
    if not isinstance(cameras, list):
        raise CameraFault("does not answer: libcamera hangs while listing the cameras. Reboot")
    return cameras


def v4l2_cameras() -> list[CameraInfo]:
    """Devices that give pictures by themselves, with their formats as the one mode. A Pi has many that do not."""
    cameras = []
    for path in sorted(Path("/dev").glob("video*"), key=lambda path: int(re.sub(r"\D", "", path.name) or 0)):
        with contextlib.suppress(v4l2.V4l2Error):
            device = v4l2.describe(str(path))
            formats = " ".join(map(str.strip, device.formats))
            if PACKINGS.keys() & set(device.formats):
                cameras.append(CameraInfo(str(path), device.model, device.usb, (formats,)))
            elif device.usb and formats:
                fault = f"gives only {formats}, which edge cannot read"
                cameras.append(CameraInfo(str(path), device.model, device.usb, fault=fault))
    return cameras
