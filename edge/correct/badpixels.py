"""Mends what in a grey frame is known not to be the scene. How far a pixel stands out never counts against it."""

import numpy as np

from edge.core.types import Image, size_of
from edge.correct.filling import PixelFiller, filled
from edge.correct.rings import places_of, ring
from edge.correct.specks import has_halo, specks_and_lines, whole_lines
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
    return filled(plane, ~numbers), Defects(range(len(plane)), ~numbers, int(np.count_nonzero(~numbers)), dead=~numbers)


class BadPixelCorrector:
    """NaN and the type's extremes are dead at once. Any other pixel is mended only while it is known to be stuck."""

    def __init__(self) -> None:
        self._stuck: StuckPixels | None = None

    def __call__(self, plane: Image, region: tuple[slice, slice]) -> tuple[Image, Defects]:
        """Only the region is judged, since some cameras put a picture and temperatures into one frame."""
        whole, defects = without_gaps(plane)
        part, top = whole[region], region[0].start
        if defects.gaps is not None and defects.gaps[region].all():
            return whole, defects._replace(rows=range(0), mended=0)
        if self._stuck and self._stuck.suits(part):
            self._stuck.add(part)
        else:
            self._stuck = StuckPixels(part)
        levels = SceneLevels.of(inner_rows(part))
        rows = scene_rows(part, levels) if levels else range(len(part))
        scene = slice(rows.start, rows.stop)
        window = slice(top + rows.start, top + rows.stop), region[1]
        defects = defects._replace(rows=range(window[0].start, window[0].stop), telemetry_rows=len(part) - len(rows))
        found = self._stuck.mask[scene] | (_dropouts(part[scene], levels) if levels else False)
        if not found.any():
            return whole, defects
        # The gaps are filled again, since that may have been done from a dead neighbour.
        dead = np.zeros(plane.shape, bool) if defects.gaps is None else defects.gaps.copy()
        dead[window] |= found
        if not dead[window].all():
            whole = whole.copy()
            PixelFiller(dead[window]).fill(whole[window])
        return whole, defects._replace(mended=int(np.count_nonzero(dead)), dead=dead)


def _dropouts(scene: Image, levels: SceneLevels) -> Mask:
    """The pixels at the ends of the type's scale, but for those that the scene itself has driven there."""
    dead = np.zeros(scene.shape, bool)
    for extreme, nearest in zip(extremes_of(scene), (scene.min(), scene.max()), strict=True):
        if nearest != extreme:
            continue
        clipped = scene == extreme
        specks = specks_and_lines(clipped)
        if np.count_nonzero(specks & ~whole_lines(clipped)) >= _MOST_DEAD_SHARE * scene.size:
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
