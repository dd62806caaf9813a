"""Tables of integer weights, computed once for each axis of a geometry."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge.core.grids import HALF, Axis
from edge.core.trig import Floats, sin_pi

_WEIGHTS_AT_ONCE = 1 << 15


class Kernel(NamedTuple):
    radius: Fraction
    shape: Callable[[Floats], Floats]
    """The weight at each distance below the radius, to any scale."""


class Table(NamedTuple):
    """Output i weighs the samples from first[i] on by weights[i]. No index lies outside the source."""

    first: NDArray[np.int32]
    weights: NDArray[Any]


def kernel_for(method: str, axis: Axis, a: float, antialias: bool) -> Kernel:
    if method == "nearest":
        return Kernel(HALF, np.ones_like)
    if method == "area":
        radius = (axis.footprint + 1) / 2
        return Kernel(radius, lambda x: np.minimum(float(radius) - x, min(float(axis.footprint), 1.0)))
    radius, shape = {
        "bilinear": Kernel(Fraction(1), lambda x: 1 - x),
        "bicubic": Kernel(Fraction(2), lambda x: _keys(x, a)),
        "lagrange": Kernel(Fraction(2), _lagrange),
        "lanczos": Kernel(Fraction(3), _lanczos),
    }[method]
    width = axis.footprint if antialias and axis.footprint > 1 else Fraction(1)
    return Kernel(radius * width, lambda x: shape(x / float(width)))


def _keys(x: Floats, a: float) -> Floats:
    return np.where(x <= 1, ((a + 2) * x - (a + 3)) * x * x + 1, a * (x - 1) * (x - 2) * (x - 2))


def _lagrange(x: Floats) -> Floats:
    return (x - 1) * (x - 2) * np.where(x <= 1, (x + 1) / 2, (3 - x) / 6)


def _lanczos(x: Floats) -> Floats:
    x = np.maximum(x, 1e-12)
    return sin_pi(x) * sin_pi(x / 3) / (x * x)


def make_table(axis: Axis, kernel: Kernel, bits: int) -> Table:
    """Weights with `bits` fraction bits. Each row sums to exactly one."""
    unit = math.lcm(axis.start.denominator, axis.step.denominator, kernel.radius.denominator)
    positions = int(axis.start * unit) + int(axis.step * unit) * np.arange(axis.target, dtype=np.int64)
    radius = int(kernel.radius * unit)
    first = (positions - radius) // unit + 1

    # Phases repeat, so only one period is worked out.
    period = min(axis.target, axis.step.denominator)
    offsets = (first * unit - positions)[:period]
    taps = max(1, -(-(radius - int(offsets.min())) // unit))
    cycle = np.empty((period, taps), np.int16 if bits < 15 else np.int32)
    rows = max(1, _WEIGHTS_AT_ONCE // taps)
    for start in range(0, period, rows):
        signed = np.arange(taps, dtype=np.int64)[:, None] * unit + offsets[start : start + rows]
        sums = _running_sums(np.where(signed <= radius, kernel.shape(np.abs(signed) / unit), 0))
        # Rounding the running sum keeps the total exact, and a mirrored row mirrored.
        rounded = np.rint(sums / sums[-1] * (1 << bits))
        rounded[1:] -= rounded[:-1]
        cycle[start : start + rows] = rounded.T
    weights = np.tile(cycle, (-(-axis.target // period), 1))[: axis.target]
    return _fold_borders(first, weights, axis.source)


def _running_sums(values: Floats) -> Floats:
    """Sums down the columns in a fixed order, which `sum` does not promise."""
    if len(values) > values.shape[1]:
        return values.cumsum(axis=0)
    sums = values.copy()
    for tap in range(1, len(sums)):  # With few taps this is several times quicker than cumsum.
        sums[tap] += sums[tap - 1]
    return sums


def _fold_borders(first: NDArray[Any], weights: NDArray[Any], length: int) -> Table:
    """Move the weight of samples beyond either end onto the border sample."""
    taps = weights.shape[1]
    kept = min(taps, length)
    inside = np.minimum(np.maximum(first, 0), length - kept)
    rows = np.flatnonzero((first < 0) | (first + taps > length))
    samples = np.minimum(np.maximum(first[rows, None] + np.arange(taps), 0), length - 1)
    folded = weights[:, :kept].copy()
    folded[rows] = 0
    np.add.at(folded, (rows[:, None], samples - inside[rows, None]), weights[rows])
    return Table(inside.astype(np.int32), folded)
