"""Edge-directed image resampling in fixed point. The names here and in `edge.reference` are the public interface."""

import importlib
from typing import TYPE_CHECKING

from edge import reference
from edge.core.backends import backend
from edge.core.decimate import decimate
from edge.core.measures import difference, mse, psnr
from edge.core.scaler import Scaler, dcci, resize
from edge.core.swirl import swirl

__version__ = "0.1.0"
# `open` is public too. It is not listed, because `from edge import *` would then hide Python's own.
__all__ = [
    "EdgeError",
    "Frame",
    "Scaler",
    "View",
    "backend",
    "create",
    "dcci",
    "decimate",
    "difference",
    "mse",
    "psnr",
    "reference",
    "resize",
    "serve",
    "stack",
    "swirl",
]

_ON_FIRST_USE = {
    "EdgeError": "edge.errors",
    "Frame": "edge.frames.frame",
    "View": "edge.view.view",
    "create": "edge.library.writing",
    "open": "edge.library.reading",
    "serve": "edge.library.serving",
    "stack": "edge.library.stacking",
}

if TYPE_CHECKING:
    from edge.errors import EdgeError
    from edge.frames.frame import Frame
    from edge.library.reading import open as open
    from edge.library.serving import serve
    from edge.library.stacking import stack
    from edge.library.writing import create
    from edge.view.view import View
else:

    def __getattr__(name: str) -> object:
        if name not in _ON_FIRST_USE:
            raise AttributeError(f"module 'edge' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(_ON_FIRST_USE[name]), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *_ON_FIRST_USE})
