"""The keys that change the camera's own controls."""

import math
from dataclasses import replace
from typing import Any

from edge.core.types import Size
from edge.errors import InputError
from edge.gui.cards import Rows
from edge.gui.events import Key
from edge.options.source import FULL_MODE, WHITE_BALANCES, ModeSetting
from edge.sources.livesource import LiveSource

CAMERA_KEYS = {"e": "exposure", "g": "gain", "l": "focus", "w": "white_balance", "a": "all"}

_THIRD_OF_A_STOP = 2 ** (1 / 3)
_FOCUS_STEPS = 60
_UNITS = {"exposure": " ms", "gain": "x", "focus": " dioptres"}


def camera_help(camera: LiveSource) -> Rows:
    """Only the controls that it has."""
    controls = camera.status.controls or {}
    steps = {key.upper(): name for key, name in CAMERA_KEYS.items() if name in controls and name in _UNITS}
    stepped = ", ".join(steps), ", ".join(steps.values()).replace("focus", "lens") + "; Shift: less"
    automatic = ("W; A", "white balance; all automatic") if "white_balance" in controls else ("A", "all automatic")
    whole = "save the whole sensor" + ("; Shift: view it" if camera.status.sensor_mode else ", untouched")
    return *[stepped] * bool(steps), *[automatic] * bool(controls), ("P", whole)


def full_mode_offer(camera: LiveSource, in_view: Size, shown: Size) -> str | None:
    """Once the picture has more pixels than the camera gives it, and the sensor has more to give."""
    finer, detail = camera.status.finer_mode, camera.status.detail
    if not (finer and detail) or in_view[0] >= shown[0]:
        return None
    return f"Shift+P: full sensor, {finer.size[0] / detail[0]:.2g}x as fine at {finer.rate:.3g} fps"


def toggle_full_mode(camera: LiveSource, configured: ModeSetting) -> str:
    """Into the full mode, or back to the one that was configured, and say what came of it."""
    finer = camera.status.finer_mode
    is_full = camera.controls.sensor_mode == FULL_MODE
    if not (finer or is_full):
        return f"{camera.name} has no finer mode for this view"
    usual = None if configured == FULL_MODE else configured
    controls = replace(camera.controls, sensor_mode=usual if is_full else FULL_MODE)
    try:
        camera.check_controls(controls)
    except InputError as refusal:
        return str(refusal)
    camera.set_controls(controls)
    return "full sensor: {}x{} at {:.3g} fps".format(*finer.size, finer.rate) if finer and not is_full else "usual mode"


def adjust(camera: LiveSource, key: Key) -> str:
    """Take one step, and say what came of it."""
    name, direction = CAMERA_KEYS[key.name], -1 if key.shift else 1
    if name == "all":
        camera.set_controls(replace(camera.controls, exposure=None, gain=None, white_balance=None, focus=None))
        return "all automatic"
    limits, label = (camera.status.controls or {}).get(name), name.replace("_", " ")
    if limits is None:
        return f"{camera.name} has no {label} control"
    if name == "white_balance":
        choices = [None, *WHITE_BALANCES]
        now = camera.controls.white_balance
        balance = choices[((choices.index(now) if isinstance(now, str) else 0) + direction) % len(choices)]
        camera.set_controls(replace(camera.controls, white_balance=balance))
        return f"{label} {balance or 'auto'}"
    value = _stepped(camera, name, limits, direction)
    change: dict[str, Any] = {name: value}
    camera.set_controls(replace(camera.controls, **change))
    return f"{label} {value:.3g}{_UNITS[name]}"


def _stepped(camera: LiveSource, name: str, limits: tuple[float, float], direction: int) -> float:
    """From automatic, it steps from what the camera has chosen."""
    low, high = limits
    now: float | None = getattr(camera.controls, name)
    if now is None:
        now = camera.status.readings.get(name, math.sqrt(low * high))
    value = (
        now + direction * (high - low) / _FOCUS_STEPS
        if name == "focus"
        else max(now, 0.01) * _THIRD_OF_A_STOP**direction
    )
    return min(max(value, low), high)
