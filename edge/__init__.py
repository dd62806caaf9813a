"""Edge-directed image resampling in fixed point. The names here and in `edge.reference` are the public interface."""

from edge import reference
from edge.core.backends import backend
from edge.core.decimate import decimate
from edge.core.measures import difference, mse, psnr
from edge.core.scaler import Scaler, dcci, resize
from edge.core.swirl import swirl

__version__ = "0.1.0"
__all__ = ["Scaler", "backend", "dcci", "decimate", "difference", "mse", "psnr", "reference", "resize", "swirl"]
