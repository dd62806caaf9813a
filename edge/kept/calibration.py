"""The length of a pixel in the scene, with the frames that it was measured on."""

import contextlib
import math
from typing import Any, NamedTuple, Self

from edge.core.types import Size
from edge.errors import InputError
from edge.frames.aspect import in_square_pixels
from edge.options import values
from edge.options.marks import length
from edge.sources.livesource import LiveSource

# Sensor modes that differ by less count as having the same view.
_SAME_LENGTH = 0.003


class Sampling(NamedTuple):
    """How a source's pixels lie over the scene, as far as it can tell."""

    camera: str
    size: Size
    """The nominal size, in square pixels."""
    view: float | None
    """The part of the sensor's area that a frame shows."""

    @classmethod
    def of(cls, source: LiveSource) -> Self | None:
        """None while it gives no frames."""
        status = source.status
        if not (status.online and status.size):
            return None
        model = status.description.rsplit(" (", 1)[0] if source.is_camera else ""  # Without its pixel format.
        return cls(model, in_square_pixels(status.size, status.size), status.view)


class Calibration(NamedTuple):
    micrometres: float
    sampling: Sampling | None
    """None until the source has given a frame."""

    @classmethod
    def from_json(cls, table: Any) -> Self:
        try:
            found = table["sampling"]
            view = found and found["view"] and values.number(1e-6, 2)(found["view"])
            sampling = Sampling(str(found["camera"]), values.size(found["size"]), view) if found else None
            return cls(length(table["micrometres"]), sampling)
        except (KeyError, TypeError, ValueError):
            raise InputError("pixel_size: the kept calibration is damaged") from None

    def to_json(self) -> object:
        sampling = self.sampling and self.sampling._asdict() | {"size": list(self.sampling.size)}
        return {"micrometres": self.micrometres, "sampling": sampling}

    def pixel_size(self, now: Sampling | None) -> float | None:
        """None until there are frames. Raises InputError unless it is certain: few cameras say how each size crops."""
        then = self.sampling
        if not (then and now):
            return None if then else self.micrometres
        if then.camera != now.camera:
            raise InputError(f"it was made with {then.camera}, and the camera is now {now.camera}")
        if then.view and now.view:
            factor = math.sqrt(now.view / math.prod(now.size) / (then.view / math.prod(then.size)))
            is_same = math.isclose(factor, 1, rel_tol=_SAME_LENGTH)
            return self.micrometres if is_same else float(f"{self.micrometres * factor:.5g}")
        if then.size != now.size:
            raise InputError("it was made on frames of {}x{}, and they are now {}x{}".format(*then.size, *now.size))
        return self.micrometres


def completed(saved: object, sampling: Sampling) -> object:
    """A saved calibration with the sampling that it lacks. None for anything else."""
    with contextlib.suppress(InputError):
        if not (calibration := Calibration.from_json(saved)).sampling:
            return calibration._replace(sampling=sampling).to_json()
    return None
