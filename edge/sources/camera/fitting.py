"""Fits the controls that a user asks for to what a camera can do, and says where they fall short."""

import math
from collections.abc import Iterable
from dataclasses import asdict, replace
from typing import Any

from edge.options.source import CameraControls
from edge.sources.camera.messages import Caveat
from edge.sources.status import ControlLimits

# A slider's end, or a limit that was typed back in, misses the limit by less.
_SAME = 1e-3


def clamped(controls: CameraControls, limits: ControlLimits) -> tuple[CameraControls, dict[str, str]]:
    """Each number within its limits, as libcamera and V4L2 would put it, with a note for each that has moved."""
    values: dict[str, Any] = {}
    notes = {}
    for name, value in asdict(controls).items():
        if name in limits and isinstance(value, float | int):
            low, high = limits[name]
            values[name] = kept = min(max(value, low), high)
            if not math.isclose(kept, value, rel_tol=_SAME):
                unit = " ms" * (name == "exposure")
                notes[name] = f"this camera takes {low:.5g} to {high:g}{unit}, so it uses {kept:.5g}, not {value:g}"
    return replace(controls, **values), notes


def without_effect(controls: CameraControls, caveats: Iterable[Caveat]) -> dict[str, str]:
    """A note for each control whose value has a caveat. The first for a control is the weightiest."""
    notes: dict[str, str] = {}
    for control, values, text in caveats:
        value = getattr(controls, control)
        if value is not None and (values is None or value in values):
            notes.setdefault(control, text)
    return notes
