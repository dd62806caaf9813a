"""What a flat and a dark do to temperatures and to signed frames, worked out once."""

from dataclasses import replace

import numpy as np

from edge.correct.filling import PixelFiller, filled
from edge.correct.flatchecks import Setup
from edge.correct.flatstats import brightest_zone, evening_gains, exact_mean, standing_out
from edge.correct.gains import MOST_GAIN, UNITY, Gains
from edge.correct.rings import places_of
from edge.correct.transfer import Floats
from edge.frames.defects import Mask
from edge.frames.frame import Frame
from edge.frames.statistics import finest_step, sampled

# A bad pixel lies further from its neighbours than so many times the middle half of the picture spans.
_LEAST_SPREADS, _LEAST_STEPS = 3, 16


class ValueMaps:
    """A value becomes `(value - offset) * gain + level`.

    One picture of a uniform surface takes a thermal sensor's pattern off, and leaves the level. Two, at different
    temperatures, also even out its pixels' gains.
    """

    def __init__(self, like: Frame, setup: Setup) -> None:
        self._window = setup.thermal or (slice(None), slice(None))
        pictures = [each.values(like)[self._window] for each in (setup.dark, setup.flat) if each]
        everywhere = np.zeros(like.size[::-1], bool)
        bad = everywhere[self._window]
        for picture in pictures:
            bad |= ~np.isfinite(picture)
        if bad.all():
            pictures, bad[...] = [], False
        self._offset: Floats | float = 0.0
        self._gain: Floats | float = 1.0
        if pictures and (setup.thermal or setup.dark):
            bad |= _outliers(filled(pictures[0], bad), like)
            self._offset = filled(pictures.pop(0), bad)
        self._level = exact_mean(np.atleast_2d(self._offset)) if setup.thermal else 0.0
        if pictures:
            rise = filled(pictures[0], bad) - self._offset
            wanted = exact_mean(rise[brightest_zone(rise)])
            self._gain = _thermal_gains(rise) if setup.thermal else evening_gains(rise, wanted, MOST_GAIN)
        bad &= setup.mends
        self.mended, self._filler = places_of(everywhere), PixelFiller(bad.copy())

    @property
    def memory(self) -> int:
        return sum(np.asarray(each).nbytes for each in (self._offset, self._gain))

    def __call__(self, frame: Frame, gains: Gains) -> Frame:
        result = frame.planes[0].copy()
        part = (result[..., 0] if frame.format.has_alpha else result)[self._window]
        with np.errstate(invalid="ignore", over="ignore"):
            values = np.subtract(part, self._offset, dtype=np.float32)
            values *= self._gain if gains == UNITY else self._gain * gains[1]
            values += self._level
            self._filler.fill(values)
        if result.dtype.kind != "f":
            values = np.rint(values).clip(*((-32768, 32767) if frame.signed else (0, frame.peak)))
        part[...] = values
        return replace(frame, planes=(result,))


def _outliers(picture: Floats, like: Frame) -> Mask:
    low, high = map(float, np.quantile(sampled(picture), (1 / 4, 3 / 4), method="lower"))
    step = finest_step(like.planes[0], max(-low, high))
    return standing_out(picture, max(_LEAST_SPREADS * (high - low), _LEAST_STEPS * step))


def _thermal_gains(rise: Floats) -> Floats | float:
    """Two surfaces at about one temperature differ by little more than noise, which says nothing of gains."""
    mean = exact_mean(rise)
    if np.median(np.abs(np.diff(rise.ravel(), append=mean))) >= abs(mean) / 8:
        return 1.0
    return np.asarray(1 / (rise / np.float32(mean)).clip(1 / 2, 2))
