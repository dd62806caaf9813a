"""What a live source says about itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from edge.core.checks import Size

ControlLimits = Mapping[str, tuple[float, float]]
"""The lowest and highest value of each field of `CameraControls` that a source has."""


@dataclass(frozen=True)
class SourceStatus:
    description: str
    fault: str | None = None
    size: Size | None = None
    rate: float | None = None
    """The frames a second that the source is set to give."""
    sensor_mode: str | None = None
    view: float | None = None
    """The part of the sensor's area that a frame shows, from 0 to 1."""
    drops: int = 0
    """Frames that the camera took and that never reached the pipeline."""
    damaged: int = 0
    """Frames that arrived broken, and were skipped."""
    controls: ControlLimits | None = field(default_factory=dict)
    """None until a camera has said which it has."""

    @property
    def online(self) -> bool:
        return self.fault is None

    def __str__(self) -> str:
        parts = [
            self.description,
            self.size and f"{self.size[0]}x{self.size[1]}",
            self.rate and f"{self.rate:.4g} fps",
            self.sensor_mode and f"sensor mode {self.sensor_mode}",
            self.view and f"{self.view:.0%} of the view",
        ]
        return ", ".join(str(part) for part in parts if part)
