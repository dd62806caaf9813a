"""What a live source says about itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from edge.core.types import Size
from edge.frames.gamma import GammaCurve

ControlLimits = Mapping[str, tuple[float, float]]
"""The lowest and highest value of each field of `CameraControls` that a source takes itself.

Those of `white_balance` are for its gains, and those of `isp_denoise` mean nothing.
"""
PRESETS_ONLY = (0.0, 0.0)
"""The limits of a white balance that takes no gains."""
CameraReadings = Mapping[str, float]
"""The exposure, gain and focus in use, in the units of `CameraControls`, as far as a source tells them."""


def told_balance(balance: CameraReadings) -> str | tuple[float, ...] | None:
    """A `SourceStatus.balance`, as the `white_balance` that would hold it."""
    if "red" in balance:
        return round(balance["red"], 4), round(balance["blue"], 4)
    return f"{balance['kelvins']:.0f}K" if "kelvins" in balance else None


class FinerMode(NamedTuple):
    """What a camera would give with its `sensor_mode` set to full."""

    size: Size
    rate: float


@dataclass(frozen=True)
class SourceStatus:
    description: str
    fault: str | None = None
    size: Size | None = None
    """The size that `roi` and `scale` count in."""
    rate: float | None = None
    """The frames a second that the source is set to give."""
    sensor_mode: str | None = None
    """The present one, by its size."""
    gamma_curve: GammaCurve | None = None
    view: float | None = None
    """The part of the sensor's area that a frame shows, from 0 to 1."""
    drops: int = 0
    """Frames that the camera took and that never reached the pipeline."""
    damaged: int = 0
    """Frames that arrived broken, and were skipped."""
    controls: ControlLimits | None = field(default_factory=dict)
    """None until a camera has said which it has."""
    detail: Size | None = None
    """The size of the finest stream."""
    readings: CameraReadings = field(default_factory=dict, compare=False)
    balance: CameraReadings = field(default_factory=dict, compare=False)
    """What else a lock must hold: the gains `red`, `blue` and `digital`, or a webcam's `kelvins`."""
    lag: int = 0
    """The frames that a control may take to act."""
    finer_mode: FinerMode | None = None
    """None unless a switch to it would give the same view with more detail."""
    notes: Mapping[str, str] = field(default_factory=dict, compare=False)
    """For each control that does not do just what was last asked of it, why not."""

    @property
    def online(self) -> bool:
        return self.fault is None

    def __str__(self) -> str:
        parts = [
            self.description,
            self.size and f"{self.size[0]}x{self.size[1]}",
            self.detail and self.detail != self.size and f"with the detail of {self.detail[0]}x{self.detail[1]}",
            self.rate and f"{self.rate:.4g} fps",
            self.sensor_mode and f"sensor mode {self.sensor_mode}",
            self.view and f"{self.view:.0%} of the view",
        ]
        return ", ".join(str(part) for part in parts if part)
