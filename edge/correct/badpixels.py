"""Mends what in a grey frame is known not to be the scene. How far a pixel stands out never counts against it."""

import numpy as np

from edge.core.types import Image, size_of
from edge.correct.filling import filled
from edge.correct.rings import places_of, ring
from edge.correct.specks import has_halo, specks_and_lines
from edge.correct.stuck import StuckPixels
from edge.correct.telemetry import inner_rows, scene_rows
from edge.frames.defects import Defects, Mask
from edge.frames.statistics import SceneLevels, extremes_of

_MOST_DEAD_SHARE = 1 / 20


def without_gaps(plane: Image) -> tuple[Image, Defects]:
    """With NaN and infinity filled in, and nothing else touched."""
    if plane.dtype.kind != "f" or (numbers := np.isfinite(plane)).all():
        return plane, Defects(range(len(plane)))
    if not numbers.any():
        return np.zeros_like(plane), Defects(range(0), ~numbers)
    return filled(plane, ~numbers), Defects(range(len(plane)), ~numbers, int(np.count_nonzero(~numbers)))


class BadPixelCorrector:
    """NaN and the type's extremes are dead at once. Any other pixel is mended only while it is known to be stuck."""

    def __init__(self) -> None:
        self._stuck: StuckPixels | None = None

    def __call__(self, plane: Image, region: tuple[slice, slice]) -> tuple[Image, Defects]:
        """Only the region is judged, since some cameras put a picture and temperatures into one frame."""
        whole, defects = without_gaps(plane)
        part, top = whole[region], region[0].start
        gaps = None if defects.gaps is None else defects.gaps[region]
        if gaps is not None and gaps.all():
            return whole, defects._replace(rows=range(0), mended=0)
        if self._stuck and self._stuck.suits(part):
            self._stuck.add(part)
        else:
            self._stuck = StuckPixels(part)
        rows, dead = range(len(part)), self._stuck.mask.copy()
        if levels := SceneLevels.of(inner_rows(part)):
            rows = scene_rows(part, levels)
            dead[rows.start : rows.stop] |= _dropouts(part[rows.start : rows.stop], levels)
        scene = slice(rows.start, rows.stop)
        if gaps is not None:
            dead &= ~gaps
        if mended := int(np.count_nonzero(dead[scene])):
            whole = whole.copy()
            # A gap beside a dead pixel has been filled from it.
            whole[region][scene] = filled(part[scene], (dead if gaps is None else dead | gaps)[scene])
        shown = range(top + rows.start, top + rows.stop)
        return whole, Defects(shown, defects.gaps, defects.mended + mended, len(part) - len(rows))


def _dropouts(scene: Image, levels: SceneLevels) -> Mask:
    """The pixels at the ends of the type's scale, but for those that the scene itself has driven there."""
    dead = np.zeros(scene.shape, bool)
    for extreme, nearest in zip(extremes_of(scene), (scene.min(), scene.max()), strict=True):
        if nearest != extreme:
            continue
        clipped = scene == extreme
        specks = specks_and_lines(clipped)
        if np.count_nonzero(specks) >= _MOST_DEAD_SHARE * scene.size:
            continue
        if extreme > levels.high:
            specks[specks.copy()] = ~has_halo(scene, specks, clipped)
        if not levels.is_far(np.array(extreme)):
            specks[specks.copy()] = _stands_apart(scene, specks, clipped, levels)
        dead |= specks
    return dead


def _stands_apart(scene: Image, specks: Mask, clipped: Mask, levels: SceneLevels) -> Mask:
    """For each speck, whether it lies beyond the reach of its neighbours' noise and texture."""
    places = places_of(specks)
    around = ring(places, size_of(scene))
    distances, ignored = abs(scene[around] - scene[places].astype(np.float64)[:, np.newaxis]), clipped[around]
    least, most = np.where(ignored, np.inf, distances).min(axis=1), distances.max(axis=1)
    return np.asarray(least > np.maximum(2 * (most - least), levels.least))
