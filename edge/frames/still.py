"""One frame at a camera's best, with how it was taken."""

from dataclasses import dataclass
from datetime import datetime

from edge.frames.frame import Frame


@dataclass(frozen=True)
class Still:
    """None is what the source does not tell."""

    frame: Frame
    """With memory of its own, and in any pixel format."""
    exposure: float | None = None
    """Milliseconds."""
    gain: float | None = None
    time: datetime | None = None
