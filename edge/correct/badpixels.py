"""Finds what in a grey frame is not the scene: dead and stuck pixels, and rows of telemetry."""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from edge.core.types import Image
from edge.frames.defects import Defects, Mask
from edge.frames.statistics import bulk, finest_step, sampled

_RING = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], np.uint8)
_MOST_TELEMETRY_ROWS, _FEWEST_ROWS = 3, 16
_MOST_DEAD_SHARE, _LARGEST_SPECK = 1 / 20, 4
_LEAST_STEPS = 16
# A lone pixel stands out from all its neighbours by this many times their own spread, and by this part of the scene's.
_LONE_SPREADS, _LONE_SHARE = 8, 1 / 8
# Noise may repeat a value by chance, but not for this many frames.
_LIVE_FRAMES = 32
_BENDS_SAMPLED = 1 << 14


class _Levels(NamedTuple):
    """Where most of a scene lies."""

    low: float
    high: float
    least: float
    """A smaller difference means nothing."""

    def is_far(self, values: Image) -> Mask:
        reach, values = self.high - self.low + self.least, values.astype(np.float64)
        return ~((values >= self.low - reach) & (values <= self.high + reach))


def without_gaps(plane: Image) -> tuple[Image, Defects]:
    """With NaN and infinity filled in, and nothing else touched."""
    if plane.dtype.kind != "f" or (numbers := np.isfinite(plane)).all():
        return plane, Defects(range(len(plane)))
    if not numbers.any():
        return np.zeros_like(plane), Defects(range(0), ~numbers)
    return _filled(plane, ~numbers), Defects(range(len(plane)), ~numbers)


class BadPixelCorrector:
    """A lone bright pixel may be a real hot spot. It is taken for stuck unless its value changes between frames."""

    def __init__(self) -> None:
        self._last: tuple[Image, tuple[Image, Defects]] | None = None
        self._live: dict[int, int] = {}

    def __call__(self, plane: Image, region: tuple[slice, slice]) -> tuple[Image, Defects]:
        """Only the region is judged, since some cameras put a picture and temperatures into one frame."""
        part, defects = self._cached(plane[region])
        if part.shape == plane.shape:
            return part, defects
        whole, (_, gaps) = without_gaps(plane.copy())
        whole[region], top = part, region[0].start
        return whole, Defects(range(top + defects.rows.start, top + defects.rows.stop), gaps)

    def _cached(self, plane: Image) -> tuple[Image, Defects]:
        before = None
        if self._last and (self._last[0].shape, self._last[0].dtype) == (plane.shape, plane.dtype):
            before, result = self._last
            if np.array_equal(before, plane, equal_nan=plane.dtype.kind == "f"):
                return result
        else:
            self._live = {}
        plane = plane.copy()  # The camera wants its own memory back.
        self._last = plane, self._correct(plane, before)
        return self._last[1]

    def _correct(self, raw: Image, before: Image | None) -> tuple[Image, Defects]:
        plane, (rows, gaps) = whole = without_gaps(raw)
        margin = _MOST_TELEMETRY_ROWS if len(rows) >= _FEWEST_ROWS else 0
        inner = plane[margin : len(plane) - margin]
        if not rows or not (levels := _levels(inner)):
            return whole
        if margin:
            rows = range(_telemetry(plane, inner, levels), len(plane) - _telemetry(plane[::-1], inner, levels))
        scene = _without_dropouts(plane[rows.start : rows.stop], levels)
        dark, bright = _lone(scene, levels)
        stuck = self._stuck(bright + rows.start * plane.shape[1], raw, before)
        if dark.size or stuck.any():
            dead = np.zeros(scene.shape, bool)
            dead.flat[dark] = dead.flat[bright[stuck]] = True
            scene = _filled(scene, dead)
        if not np.may_share_memory(scene, plane):
            plane = np.concatenate([plane[: rows.start], scene, plane[rows.stop :]])
        return plane, Defects(rows, gaps)

    def _stuck(self, places: NDArray[np.intp], plane: Image, before: Image | None) -> Mask:
        self._live = {place: left - 1 for place, left in self._live.items() if left > 1}
        if before is not None:
            self._live |= dict.fromkeys(places[plane.flat[places] != before.flat[places]].tolist(), _LIVE_FRAMES)
        return np.array([place not in self._live for place in places.tolist()], bool)


def _lowest(plane: Image) -> float:
    return -np.inf if plane.dtype.kind == "f" else np.iinfo(plane.dtype).min


def _levels(plane: Image) -> _Levels | None:
    samples = sampled(plane)
    if min(plane.shape) < 3 or not (samples := samples[samples > _lowest(plane)]).size:
        return None
    low, high = bulk(samples)
    return _Levels(low, high, _LEAST_STEPS * finest_step(plane, max(-low, high)))


def _without_dropouts(scene: Image, levels: _Levels) -> Image:
    floor = _lowest(scene)
    if scene.min() > floor or not levels.is_far(np.array(floor)):
        return scene
    dead = _specks_and_lines(scene == floor)
    return _filled(scene, dead) if 0 < dead.mean() < _MOST_DEAD_SHARE else scene


def _specks_and_lines(black: Mask) -> Mask:
    """A sensor loses a few pixels together, or a row or column. Anything broader is something black in the scene."""
    _, labels, groups, _ = cv2.connectedComponentsWithStats(black.view(np.uint8))
    thickness = np.minimum(groups[:, cv2.CC_STAT_WIDTH], groups[:, cv2.CC_STAT_HEIGHT])
    is_dead: Mask = (groups[:, cv2.CC_STAT_AREA] <= _LARGEST_SPECK) | (thickness == 1)
    return black & is_dead[labels.astype(np.intp)]


def _telemetry(plane: Image, inner: Image, levels: _Levels) -> int:
    """How many of the first rows hold a camera's numbers in place of pixels."""
    strange = levels.is_far(plane[: _MOST_TELEMETRY_ROWS + 1]).mean(axis=1) > 0.5
    count = int(strange.argmin())  # If all are strange, they are something large in the scene.
    return 0 if all(_may_be_seen(row, inner, levels) for row in plane[:count]) else count


def _may_be_seen(row: Image, inner: Image, levels: _Levels) -> bool:
    """A pipe along the edge is as far from the rest as telemetry is, but it is smooth, and has the sensor's noise."""
    middle = float(np.median(row))
    if row.dtype.kind == "u" and middle < levels.low / 2:
        return False
    if middle == row.max() and not levels.is_far(row.min()):  # So hot that the sensor is saturated.
        return True
    return 0 < _usual_bend(row[np.newaxis]) < max(8 * _usual_bend(inner), abs(middle - levels.high) / 12)


def _usual_bend(plane: Image) -> float:
    """How far from straight a sample of the rows runs. Slopes and edges add nothing."""
    rows = plane[:: max(1, plane.size // _BENDS_SAMPLED * 4)].astype(np.float64)
    with np.errstate(invalid="ignore"):
        bends = np.abs(np.diff(rows, 2))
    bends = bends[np.isfinite(bends)]
    return float(np.median(bends)) if bends.size else 0.0


def _lone(plane: Image, levels: _Levels) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The flat indices of the pixels that lie far below all their neighbours, and of those far above."""
    least, most = cv2.erode(plane, _RING), cv2.dilate(plane, _RING)
    threshold = max((levels.high - levels.low) * _LONE_SHARE, levels.least)

    def beyond(excess: Image) -> NDArray[np.intp]:
        places = np.flatnonzero(excess > threshold)
        values, spread = plane.flat[places], most.flat[places].astype(np.float64) - least.flat[places]
        # Beside an edge the neighbours differ too, so there it takes a value that the scene does not have.
        wild = levels.is_far(values) & (excess.flat[places] > 2 * spread)
        return places[wild | (excess.flat[places] > _LONE_SPREADS * spread)]

    return beyond(cv2.subtract(least, plane)), beyond(cv2.subtract(plane, most))


def _filled(plane: Image, dead: Mask) -> Image:
    """Each dead pixel becomes the median of its live neighbours, or with none of those, the nearest live pixel."""
    result, (height, width) = plane.copy(), plane.shape
    reached = dead & cv2.dilate((~dead).view(np.uint8), _RING).view(bool)
    if (dead != reached).any():
        _, labels = cv2.distanceTransformWithLabels(dead.view(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL)
        result[dead] = plane[~dead][labels[dead].astype(np.intp) - 1]
    (ys, xs), (down, across) = np.divmod(np.flatnonzero(reached), width), np.nonzero(_RING)
    around = np.clip(ys[:, np.newaxis] + down - 1, 0, height - 1), np.clip(xs[:, np.newaxis] + across - 1, 0, width - 1)
    ranked = np.sort(np.where(dead[around], np.inf, plane[around].astype(np.float64)))
    live, each = (~dead[around]).sum(axis=1), np.arange(len(ys))
    result[ys, xs] = (ranked[each, (live - 1) // 2] + ranked[each, live // 2]) / 2
    return result
