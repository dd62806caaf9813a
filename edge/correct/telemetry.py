"""Finds the rows at the top or bottom of a frame that hold a camera's numbers in place of pixels."""

import numpy as np

from edge.core.types import Image
from edge.frames.defects import Mask
from edge.frames.statistics import SceneLevels, extremes_of

_MOST_ROWS, _FEWEST_OF_FRAME = 4, 16
_BENDS_SAMPLED = 1 << 14
_FEWEST_WORDS = 4
_SMALL_SHARE = 1 / 64


def inner_rows(plane: Image) -> Image:
    """Those that cannot be telemetry."""
    return plane[_MOST_ROWS:-_MOST_ROWS] if len(plane) >= _FEWEST_OF_FRAME else plane


def scene_rows(plane: Image, levels: SceneLevels) -> range:
    """`levels` are those of the inner rows."""
    if len(plane) < _FEWEST_OF_FRAME:
        return range(len(plane))
    return range(_leading(plane, levels), len(plane) - _leading(plane[::-1], levels))


def _leading(plane: Image, levels: SceneLevels) -> int:
    outer = plane[: _MOST_ROWS + 1]
    strange = np.logical_and.accumulate((levels.is_far(outer) | _is_small(outer, levels)).mean(axis=1) > 0.5)
    # Whatever lies outside a row of data is not the scene either.
    count = max((y + 1 for y in range(strange.sum()) if _is_data(plane[y], inner_rows(plane), levels)), default=0)
    return count if count <= _MOST_ROWS else 0  # More are something large in the scene.


def _is_data(row: Image, inner: Image, levels: SceneLevels) -> bool:
    """A pipe along the edge may be as far from the rest as telemetry is. Only how its values run tells them apart."""
    lowest, highest = extremes_of(row)
    if np.mean(row == lowest) >= 1 / 4 or (row == highest).all():  # Unused words.
        return True
    values = row.astype(np.float64)
    if row.dtype.kind != "f" and (np.diff(values) == 1).all():  # A count.
        return True
    if _is_small(row, levels).any() and not np.diff(values, 2).any():  # One small number, or a count in other steps.
        return True
    words = values[values > values.min()]
    if words.size < _FEWEST_WORDS:
        return False
    # Unrelated numbers jump by about their own size. Hot fins may too, but they never fall far below the scene.
    jumps = _usual_bend(words[np.newaxis]) > max(float(np.median(abs(words))) / 2, 3 * _usual_bend(inner))
    falls = np.mean(levels.is_far(row) & (values < levels.low)) >= 1 / 16
    return bool(jumps and (falls or np.ptp(values) > (highest - lowest) / 2))


def _is_small(words: Image, levels: SceneLevels) -> Mask:
    """Next to nothing beside the scene's lowest, however far a flame has widened the scene."""
    return np.asarray((words < _SMALL_SHARE * levels.low) & (words.dtype.kind == "u"))


def _usual_bend(plane: Image) -> float:
    """How far from straight a sample of the rows runs. Slopes and edges add nothing."""
    rows = plane[:: max(1, plane.size // _BENDS_SAMPLED * 4)].astype(np.float64)
    return float(np.median(abs(np.diff(rows, 2))))
