"""What each operation means, in float64 and unrounded. It checks arguments as the core does, and shares no arithmetic."""

from edge.reference.directed import dcci
from edge.reference.effects import decimate, swirl
from edge.reference.resizing import resize

__all__ = ["dcci", "decimate", "resize", "swirl"]
