"""A whole frame at another size, for a source's own needs. Views have `view/scaler.py`."""

import functools
from dataclasses import replace

from edge.core.scaler import Scaler
from edge.core.types import Size
from edge.frames.frame import Frame


def resized(frame: Frame, size: Size, method: str = "area") -> Frame:
    """Chroma that is not centred moves by under half a pixel."""
    shapes = frame.format.plane_shapes(size)
    planes = (_scaler(plane.shape, shape, method)(plane) for plane, shape in zip(frame.planes, shapes, strict=True))
    return replace(frame, planes=tuple(planes))


@functools.lru_cache(maxsize=4)
def _scaler(shape: tuple[int, ...], wanted: tuple[int, ...], method: str) -> Scaler:
    return Scaler((shape[1], shape[0]), (wanted[1], wanted[0]), method)
