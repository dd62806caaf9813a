"""What each operation means, in float64 and unrounded. It shares argument checks with the core, and no arithmetic."""

from edge.reference.directed import dcci
from edge.reference.effects import decimate, swirl
from edge.reference.resizing import resize

__all__ = ["dcci", "decimate", "resize", "swirl"]
