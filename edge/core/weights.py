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
    offsets = first[:period] * unit - positions[:period]
    taps = max(1, -(-(radius - int(offsets.min())) // unit))
    kept = min(taps, axis.source)
    inside = np.minimum(np.maximum(first, 0), axis.source - kept).astype(np.int32)
    weights = np.full((axis.target, kept), 1 << bits, np.int16 if bits < 15 else np.int32)
    if kept == 1:
        return Table(inside, weights)

    def running_sums(phases: slice) -> Floats:
        """Column p holds the sums of the first 0, 1, 2, ... weights of phase p."""
        sums = np.zeros((taps + 1, len(offsets[phases])))
        for tap in range(0, taps, _WEIGHTS_AT_ONCE):
            end = min(tap + _WEIGHTS_AT_ONCE, taps)
            signed = np.arange(tap, end, dtype=np.int64)[:, None] * unit + offsets[phases]
            sums[tap + 1 : end + 1] = np.where(signed <= radius, kernel.shape(np.abs(signed) / unit), 0)
            _accumulate(sums[tap : end + 1])
        return sums

    at_once = max(1, _WEIGHTS_AT_ONCE // taps)
    at_border = np.flatnonzero((first < 0) | (first + taps > axis.source))
    border_phases = at_border % period
    for start in range(0, period, at_once):
        sums = running_sums(slice(start, start + at_once))
        # Rounding the running sum keeps the total exact, and a mirrored row mirrored.
        sums /= sums[-1].copy()
        sums *= 1 << bits
        np.rint(sums, out=sums)
        if kept == taps:
            _repeat((sums[1:] - sums[:-1]).T, weights[start:], period)
        rows = at_border[(start <= border_phases) & (border_phases < start + at_once)]
        for some in (rows[index : index + at_once] for index in range(0, len(rows), at_once)):
            weights[some] = _folded(sums, some % period - start, inside[some] - first[some], kept)
    return Table(inside, weights)


def _accumulate(values: Floats) -> None:
    """Turn each column into its running sum, in a fixed order, which `sum` does not promise."""
    if len(values) > values.shape[1]:
        values.cumsum(axis=0, out=values)
    else:
        for tap in range(1, len(values)):  # With few taps this is several times quicker than cumsum.
            values[tap] += values[tap - 1]


def _repeat(rows: NDArray[Any], weights: NDArray[Any], period: int) -> None:
    """Copy the rows to the start of each period."""
    rows = rows.astype(weights.dtype, order="C")
    whole = len(weights) // period * period
    weights[:whole].reshape(-1, period, weights.shape[1])[:, : len(rows)] = rows
    last = weights[whole : whole + len(rows)]
    last[...] = rows[: len(last)]


def _folded(sums: Floats, phases: NDArray[Any], skipped: NDArray[Any], kept: int) -> Floats:
    """Rows that begin `skipped` taps later. The weight of samples beyond either end moves onto the border sample."""
    ends = skipped[:, None] + np.arange(kept + 1)
    ends[:, 0], ends[:, -1] = 0, len(sums) - 1
    totals: Floats = sums[np.minimum(np.maximum(ends, 0), len(sums) - 1), phases[:, None]]
    return totals[:, 1:] - totals[:, :-1]
