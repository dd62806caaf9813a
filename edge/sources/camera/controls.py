"""Our camera controls in libcamera's terms."""

from collections.abc import Collection, Mapping
from typing import Any

from edge.options.source import WHITE_BALANCES, CameraControls
from edge.sources.status import ControlLimits

Offered = Mapping[str, tuple[Any, Any, Any]]
"""`Picamera2.camera_controls`: the lowest, highest and default value of each."""

# libcamera's name, and how many of its units make one of ours.
_CONTROLS = {
    "exposure": ("ExposureTime", 1000),
    "gain": ("AnalogueGain", 1),
    "white_balance": ("ColourGains", 1),
    "focus": ("LensPosition", 1),
}
_MANUAL_FOCUS, _CONTINUOUS_FOCUS = 0, 2
# How a camera starts. Zero stands for automatic only once it runs: before that, a webcam is really set to zero.
_AT_START = {"ExposureTime": 0, "AnalogueGain": 0, "AwbEnable": True, "AwbMode": 0}


def control_limits(offered: Offered) -> ControlLimits:
    def number(limit: Any) -> float:
        return float(limit[0] if isinstance(limit, tuple | list) else limit)

    return {
        ours: (number(offered[theirs][0]) / unit, number(offered[theirs][1]) / unit)
        for ours, (theirs, unit) in _CONTROLS.items()
        if theirs in offered
    }


def libcamera_controls(
    controls: CameraControls, fps: float, offered: Offered, touched: Collection[str]
) -> dict[str, object]:
    """What must be set, of all that the camera offers, given the controls that were set before."""
    exposure, interval = round((controls.exposure or 0) * 1000), round(1e6 / fps)
    balance = controls.white_balance
    wanted = {
        "FrameDurationLimits": (interval, max(interval, exposure)),  # A long exposure slows the frames.
        "ExposureTime": exposure,
        "AnalogueGain": controls.gain or 0.0,
        "AwbEnable": not isinstance(balance, tuple),
        "AwbMode": WHITE_BALANCES.index(balance) + 1 if isinstance(balance, str) else 0,
        "ColourGains": balance if isinstance(balance, tuple) else None,
        "AfMode": _CONTINUOUS_FOCUS if controls.focus is None else _MANUAL_FOCUS,
        "LensPosition": controls.focus,
    }
    return {
        name: value
        for name, value in wanted.items()
        if name in offered and value is not None and (name in touched or value != _AT_START.get(name))
    }
