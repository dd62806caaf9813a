"""Why a camera gives no frames, in words for the user."""

import errno

from edge.device.v4l2 import V4l2Error

BUSY = "is busy: another program has it open. Stop that one; it may be the service (sudo systemctl stop edge)"


class CameraFault(Exception):
    """The cause, and what to do about it. The text follows the camera's name."""


class CameraAbsent(CameraFault):
    pass


class OutOfBuffers(CameraFault):
    pass


def as_fault(error: Exception) -> CameraFault:
    if isinstance(error, CameraFault):
        return error
    if not isinstance(error, V4l2Error):
        return CameraFault(f"failed: {error!r}")
    if error.errno in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return CameraAbsent("was not found. Check the cable; 'edge doctor' lists the cameras")
    if error.errno == errno.EBUSY:
        return CameraFault(BUSY)
    if error.errno in (errno.EACCES, errno.EPERM):
        return CameraFault("may not be opened by this user: run 'sudo usermod -aG video $USER', then log in again")
    return CameraFault(f"is not a usable V4L2 device: {error.strerror}")
