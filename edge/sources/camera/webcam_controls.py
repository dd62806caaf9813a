"""Our camera controls in V4L2's terms."""

import contextlib
import time
from typing import NamedTuple

import numpy as np

from edge.device import v4l2
from edge.options.balance import WHITE_BALANCES, kelvins
from edge.options.source import CameraControls
from edge.sources.status import PRESETS_ONLY, CameraReadings, ControlLimits

_USER, _CAMERA = 0x00980900, 0x009A0900  # V4L2_CID_BASE and V4L2_CID_CAMERA_CLASS_BASE
_EXPOSURE_UNIT_MS = 0.1
_KELVINS = dict(zip(WHITE_BALANCES, (2700, 3000, 4300, 4000, 6000, 7500), strict=True))
_READING_SECONDS = 1


class _Control(NamedTuple):
    id: int
    auto_id: int | None = None
    """The control that makes it automatic."""
    manual: int = 0
    automatic: tuple[int, ...] = (1,)
    """Values of that control, of which a camera may take only one."""


_CONTROLS = {
    "exposure": _Control(_CAMERA + 2, _CAMERA + 1, manual=1, automatic=(3, 0)),
    "gain": _Control(_USER + 19, _USER + 18),
    "white_balance": _Control(_USER + 26, _USER + 12),
    "focus": _Control(_CAMERA + 10, _CAMERA + 12),
    "isp_sharpness": _Control(_USER + 27),
}


class WebcamControls:
    """A control stays as it was found, perhaps by v4l2-ctl, until it is given a value."""

    LAG = 12
    """A guess, with room to spare: a webcam does not tell which frame a control has reached."""

    def __init__(self, path: str) -> None:
        self._path = path
        found = {name: v4l2.control_range(path, control.id) for name, control in _CONTROLS.items()}
        self._scales = {name: _scale(name, levels) for name, levels in found.items() if levels}
        self._values: dict[str, object] = {}
        self._levels_found: dict[str, int] = {}
        self._readings: CameraReadings = {}
        self._read_at = 0.0

    @property
    def limits(self) -> ControlLimits:
        return {
            name: PRESETS_ONLY if name == "white_balance" else (ours[0], ours[-1])
            for name, (ours, _) in self._scales.items()
        }

    def apply(self, controls: CameraControls) -> list[str]:
        """Returns a warning for each control that the camera refuses."""
        warnings = []
        for name in self._scales:
            value = self._kelvins(controls.white_balance) if name == "white_balance" else getattr(controls, name)
            if value != self._values.get(name):
                try:
                    self._restore(name) if value is None else self._set(name, value)
                except v4l2.V4l2Error:
                    warnings.append(f"refused the change of {name}")
                self._values[name], self._read_at = value, 0.0
        return warnings

    def readings(self) -> CameraReadings:
        return {name: value for name, value in self._read().items() if name != "white_balance"}

    def balance(self) -> CameraReadings:
        return {"kelvins": found} if (found := self._read().get("white_balance")) else {}

    def _kelvins(self, balance: str | tuple[float, ...] | None) -> float | None:
        """Gains are applied in software, over a temperature that is the same whenever the camera is plugged in."""
        if isinstance(balance, tuple):
            return self._scales["white_balance"][0][1]
        return _KELVINS.get(balance or "") or kelvins(balance)

    def _read(self) -> CameraReadings:
        """Asking takes a USB transfer, so it is not done for each frame."""
        if time.monotonic() > self._read_at + _READING_SECONDS:
            self._read_at, readings = time.monotonic(), {}
            for name in self._scales.keys() - {"isp_sharpness"}:
                ours, theirs = self._scales[name]
                with contextlib.suppress(v4l2.V4l2Error):
                    level = v4l2.get_control(self._path, _CONTROLS[name].id)
                    readings[name] = round(float(np.interp(level, theirs, ours)), 3)
            self._readings = readings
        return self._readings

    def _set(self, name: str, value: float) -> None:
        control = _CONTROLS[name]
        if name not in self._levels_found:
            self._levels_found[name] = v4l2.get_control(self._path, control.id)
        self._set_auto(control, control.manual)
        v4l2.set_control(self._path, control.id, round(float(np.interp(value, *self._scales[name]))))

    def _restore(self, name: str) -> None:
        """A webcam keeps its settings after it is closed, so the level is put back too."""
        control = _CONTROLS[name]
        if name in self._levels_found:
            v4l2.set_control(self._path, control.id, self._levels_found.pop(name))
        self._set_auto(control, *control.automatic)

    def _set_auto(self, control: _Control, *choices: int) -> None:
        for choice in choices if control.auto_id else ():
            with contextlib.suppress(v4l2.V4l2Error):  # Many cameras have a control without its automatic mode.
                return v4l2.set_control(self._path, control.auto_id or 0, choice)
        return None


def _scale(name: str, levels: v4l2.ControlRange) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Our values, and the camera's levels for them. V4L2 leaves the units of gain, focus and sharpness to the maker."""
    low, default, high = levels
    return {
        "exposure": ((round(low * _EXPOSURE_UNIT_MS, 1), round(high * _EXPOSURE_UNIT_MS, 1)), (low, high)),
        "gain": ((1.0, 16.0), (low, high)),
        "white_balance": ((low, default, high), (low, default, high)),
        "focus": ((0.0, 10.0), (low, high)),
        "isp_sharpness": ((0.0, 1.0, 2.0), (low, default, high)),
    }[name]
