"""Chooses a webcam's format and size."""

import math
from collections.abc import Sequence

from edge.core.types import Size
from edge.device.v4l2 import CaptureMode, DeviceInfo
from edge.sources.camera.faults import CameraFault

# The formats that edge reads, best first. A thermal camera's other formats are 8-bit pictures made from its Y16.
PACKINGS = {
    "Y16 ": "gray16",
    "YU12": "yuv420",
    "NV12": "nv12",
    "YUYV": "yuyv",
    "UYVY": "uyvy",
    "MJPG": "mjpeg",
    "RGB3": "rgb",
    "BGR3": "bgr",
    "GREY": "gray",
}
# Every frame is copied, and MJPEG is decoded, which a small board must manage at the full rate.
_MOST_PIXELS, _MOST_MJPEG_PIXELS = 2304 * 1296, 1280 * 960
_SAME_SHAPE = 0.01


def candidate_formats(device: DeviceInfo, wanted: str | None) -> list[str]:
    """The formats worth trying. USB often cannot carry a large size at full rate unless it is MJPEG."""
    known = [fourcc for fourcc in PACKINGS if fourcc in device.formats]
    if not known:
        raise CameraFault(f"({device.model}) gives no picture by itself. For a Pi camera, use --source picam")
    if wanted == "gray":  # Any format has a luma.
        known, wanted = ["GREY"] if "GREY" in known else known, None
    if wanted is None:
        return [known[0], "MJPG"] if "MJPG" in known[1:] and known[0] != "Y16 " else known[:1]
    # Some thermal cameras send their 16-bit data labelled as YUYV.
    matching = [fourcc for fourcc in known if PACKINGS[fourcc] == wanted or (wanted, fourcc) == ("gray16", "YUYV")]
    if not matching:
        raise CameraFault(f"has no {wanted} format: it has {', '.join(PACKINGS[fourcc] for fourcc in known)}")
    return matching[:1]


def finest_mode(modes: Sequence[CaptureMode], nominal: Size, fps: float) -> CaptureMode | None:
    """The largest that beats the nominal size and holds its rate. Another shape would be another field of view."""
    rate = min(fps, max((mode.fps for mode in modes if mode.size == nominal), default=fps))
    fitting = [
        mode
        for mode in modes
        if math.isclose(mode.size[0] * nominal[1], mode.size[1] * nominal[0], rel_tol=_SAME_SHAPE)
        and round(mode.fps) >= round(rate)
        and math.prod(mode.size) <= (_MOST_MJPEG_PIXELS if mode.fourcc == "MJPG" else _MOST_PIXELS)
    ]
    return largest_mode(fitting, nominal)


def largest_mode(modes: Sequence[CaptureMode], beyond: Size) -> CaptureMode | None:
    """Of equals, the first."""
    larger = [mode for mode in modes if math.prod(mode.size) > math.prod(beyond)]
    return max(larger, key=lambda mode: math.prod(mode.size), default=None)
