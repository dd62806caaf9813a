"""Our camera controls in libcamera's terms."""

from collections.abc import Mapping
from typing import Any

from edge.options.balance import WHITE_BALANCES
from edge.options.source import CameraControls
from edge.sources.status import CameraReadings, ControlLimits

# libcamera's name, and how many of its units make one of ours.
_CONTROLS = {
    "exposure": ("ExposureTime", 1000),
    "gain": ("AnalogueGain", 1),
    "ev": ("ExposureValue", 1),
    "white_balance": ("ColourGains", 1),
    "focus": ("LensPosition", 1),
    "isp_sharpness": ("Sharpness", 1),
    "isp_denoise": ("NoiseReductionMode", 1),
}
_MANUAL_FOCUS, _CONTINUOUS_FOCUS = 0, 2
_NOISE_REDUCTIONS = {"off": 0, "fast": 1, "high": 2, "minimal": 3}
# How a camera starts, once picamera2 has configured it for video.
_AT_START = {
    "ExposureTime": 0,
    "AnalogueGain": 0,
    "ExposureValue": 0,
    "AwbEnable": True,
    "AwbMode": 0,
    "Sharpness": 1,
    "NoiseReductionMode": 1,
}
# Zero stands for automatic only while the camera runs. Before that, it is really set to zero.
_ZERO_IS_AUTOMATIC = ("ExposureTime", "AnalogueGain")


class LibcameraControls:
    """Sets what the camera offers a control for. One that has never left its first value is not sent."""

    LAG = 8
    """A control waits behind the requests that are queued, and then for the sensor."""

    def __init__(self, camera: Any) -> None:
        self._camera = camera
        self._touched: set[str] = set()

    @property
    def limits(self) -> ControlLimits:
        def number(limit: Any) -> float:
            return float(limit[0] if isinstance(limit, tuple | list) else limit)

        offered = self._camera.camera_controls
        return {
            ours: (number(offered[theirs][0]) / unit, number(offered[theirs][1]) / unit)
            for ours, (theirs, unit) in _CONTROLS.items()
            if theirs in offered
        }

    def apply(self, controls: CameraControls, fps: float, *, is_running: bool = True) -> None:
        interval = round(1e6 / fps)
        exposure, balance = round((controls.exposure or 0) * 1000), controls.white_balance
        wanted = {
            "FrameDurationLimits": (interval, max(interval, exposure)),  # A long exposure slows the frames.
            "ExposureTime": exposure,
            "AnalogueGain": controls.gain or 0.0,
            "ExposureValue": controls.ev,
            "AwbEnable": not isinstance(balance, tuple),
            "AwbMode": WHITE_BALANCES.index(balance) + 1 if balance in WHITE_BALANCES else 0,
            "ColourGains": balance if isinstance(balance, tuple) else None,
            "AfMode": _CONTINUOUS_FOCUS if controls.focus is None else _MANUAL_FOCUS,
            "LensPosition": controls.focus,
            "Sharpness": 1.0 if controls.isp_sharpness is None else controls.isp_sharpness,
            "NoiseReductionMode": _NOISE_REDUCTIONS[controls.isp_denoise or "fast"],
        }
        if not is_running:
            wanted |= {name: None for name in _ZERO_IS_AUTOMATIC if not wanted[name]}
        self._set(
            {name: value for name, value in wanted.items() if name in self._touched or value != _AT_START.get(name)}
        )

    def hold(self, controls: CameraControls, metadata: Mapping[str, Any], extra_gain: float) -> None:
        """Take frames as the one with this metadata was taken. Another mode may need more gain for that."""
        gain = metadata.get("AnalogueGain", 0) * metadata.get("DigitalGain", 1) * extra_gain
        held = {
            "ExposureTime": metadata.get("ExposureTime") or None,
            "AnalogueGain": gain or None,
            "Sharpness": controls.isp_sharpness,
            "NoiseReductionMode": _NOISE_REDUCTIONS.get(controls.isp_denoise or ""),
        }
        if "ColourGains" in metadata:
            held |= {"AwbEnable": False, "ColourGains": tuple(metadata["ColourGains"])}
        if "LensPosition" in metadata:
            held |= {"AfMode": _MANUAL_FOCUS, "LensPosition": metadata["LensPosition"]}
        self._set(held)

    def _set(self, wanted: Mapping[str, object]) -> None:
        offered = self._camera.camera_controls
        changes = {name: value for name, value in wanted.items() if name in offered and value is not None}
        self._touched |= changes.keys()
        self._camera.set_controls(changes)


def balance_in(metadata: Mapping[str, Any]) -> CameraReadings:
    gains = dict(zip(("red", "blue"), metadata.get("ColourGains", ()), strict=False))
    return gains | {"digital": metadata.get("DigitalGain", 1.0)}


def readings_in(metadata: Mapping[str, Any]) -> CameraReadings:
    names = {ours: _CONTROLS[ours] for ours in ("exposure", "gain", "focus")}
    return {ours: round(metadata[theirs] / unit, 3) for ours, (theirs, unit) in names.items() if theirs in metadata}
