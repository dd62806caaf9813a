"""Solves for the fine picture that best explains the samples, and is smooth except across its edges.

All values are in deviations of the noise, so one set of constants serves any depth and any units.
"""

from typing import NamedTuple

import cv2
import numpy as np

from edge.view.stack.filters import Floats, blurred, filtered, taps
from edge.view.stack.samples import ACROSS, ACROSS_SQUARED, DOWN, DOWN_SQUARED, VALUE, WEIGHT

_ROUNDS, _STEPS = 5, 6
_SMOOTHNESS, _FINER_GRID_POWER, _DIAGONAL, _FLAT, _POOLING = 0.44, -1.3, 0.5, 0.01, 0.8
# The first derivative, and half of the second, for what lies below about 0.6 of Nyquist's frequency.
_SLOPE, _BEND, _SAME = taps(0.14, -0.76, 0, 0.76, -0.14), taps(-0.07, 0.75, -1.36, 0.75, -0.07), taps(1)


class Optics(NamedTuple):
    """What happens to the scene besides being averaged over each pixel. Lengths are deviations, in pixels."""

    blur: float
    sharpening: float
    radius: float
    error: float
    """The variance that this model leaves unexplained, as a share of the squared slope."""


BARE_SENSOR = Optics(0, 0, 0, 0.000125)
"""It assumes no blur, so it cannot sharpen too much."""
COLOR_CAMERA = Optics(0.4, 0.45, 1.2, 0.0005)
"""A mosaic and an ISP. It suits a camera that does not sharpen, too."""


def solve(sums: Floats, start: Floats, factor: int, noise: float, optics: Optics) -> Floats:
    """Reweighted least squares. `start` is a first guess, and `sums` has a node for each of its pixels."""
    weight = sums[..., WEIGHT].copy()
    value, across, down, across_squared, down_squared = (
        sums[..., index] / (weight + 1e-12) for index in (VALUE, ACROSS, DOWN, ACROSS_SQUARED, DOWN_SQUARED)
    )
    sensor, level = _SensorModel(factor, optics), float(start.mean())
    sensor.drop_border(weight)
    value, picture = (value - level) / noise, (start - level) / noise
    for _ in range(_ROUNDS):
        seen = sensor.sees(picture)
        slope_across, slope_down = filtered(seen, _SLOPE, _SAME), filtered(seen, _SAME, _SLOPE)
        # What the samples would be, had they fallen on their nodes.
        target = value - across * (slope_across + down * filtered(slope_across, _SAME, _SLOPE)) - down * slope_down
        target -= across_squared * filtered(seen, _BEND, _SAME) + down_squared * filtered(seen, _SAME, _BEND)
        steepness = blurred(slope_across * slope_across + slope_down * slope_down, factor / 2)
        trust = weight / (1 + weight * steepness * (optics.error * factor**2))
        smoothness = _Smoothness(picture, _SMOOTHNESS * factor**_FINER_GRID_POWER)
        picture = _improved(picture, sensor, trust, target - seen, smoothness)
    return np.asarray(picture * noise + level)


class _SensorModel:
    def __init__(self, factor: int, optics: Optics) -> None:
        self._factor, self._optics, self._area = factor, optics, np.full(factor, 1 / factor, np.float32)

    def sees(self, picture: Floats) -> Floats:
        """What a pixel at each node would read."""
        return self._over_area(self._through_optics(picture), self._factor // 2, cv2.BORDER_REPLICATE)

    def spreads(self, nodes: Floats) -> Floats:
        """The transpose of `sees`."""
        return self._through_optics(self.covers(nodes))

    def covers(self, nodes: Floats) -> Floats:
        return self._over_area(nodes, (self._factor - 1) // 2, cv2.BORDER_CONSTANT)

    def drop_border(self, weight: Floats) -> None:
        """A pixel at one of those nodes would reach outside the picture."""
        for side in weight, weight.T:
            side[: self._factor // 2] = side[len(side) - (self._factor - 1) // 2 :] = 0

    def _over_area(self, plane: Floats, anchor: int, border: int) -> Floats:
        return cv2.sepFilter2D(plane, -1, self._area, self._area, anchor=(anchor, anchor), borderType=border)

    def _through_optics(self, plane: Floats) -> Floats:
        blur, sharpening, radius, _ = self._optics
        if not blur:
            return plane
        plane = blurred(plane, blur * self._factor)
        return cv2.addWeighted(plane, 1 + sharpening, blurred(plane, radius * self._factor), -sharpening, 0)


class _Smoothness:
    """Springs between neighbours in four directions, each the weaker the more the picture changes along it."""

    def __init__(self, picture: Floats, stiffness: float) -> None:
        flat = picture.ravel()  # A neighbour is then a fixed step away, and every slice is contiguous.
        self._springs, self.total = [], np.zeros_like(picture)
        for dx, dy in (1, 0), (0, 1), (1, 1), (-1, 1):
            step, wrapped = dy * picture.shape[1] + dx, np.s_[:, -1:] if dx > 0 else np.s_[:, :-dx]
            change = np.zeros_like(picture)
            np.subtract(flat[step:], flat[:-step], out=change.ravel()[:-step])
            change[wrapped] = 0
            springs = stiffness * (_DIAGONAL if dx and dy else 1) / np.sqrt(blurred(change * change, _POOLING) + _FLAT)
            springs[wrapped] = 0
            springs = springs.ravel()[:-step]
            self._springs.append((step, springs))
            self.total.ravel()[step:] += springs
            self.total.ravel()[:-step] += springs

    def add_pull(self, picture: Floats, out: Floats) -> Floats:
        flat, total = picture.ravel(), out.ravel()
        for step, springs in self._springs:
            pull = flat[step:] - flat[:-step]
            pull *= springs
            total[step:] += pull
            total[:-step] -= pull
        return out


def _improved(picture: Floats, sensor: _SensorModel, trust: Floats, missed: Floats, smoothness: _Smoothness) -> Floats:
    """Some steps of preconditioned conjugate gradients, towards explaining what the picture has `missed`."""
    ease = 1 / (sensor.covers(trust) / 2 + smoothness.total)
    residual = smoothness.add_pull(-picture, sensor.spreads(trust * missed))
    direction, last = np.zeros_like(picture), 1.0
    for _ in range(_STEPS):
        eased = residual * ease
        size = _dot(residual, eased)
        direction = cv2.scaleAdd(direction, size / last, eased)
        effect = smoothness.add_pull(direction, sensor.spreads(trust * sensor.sees(direction)))
        if not (size > 1e-12 and (curvature := _dot(direction, effect)) > 0):
            break
        picture = cv2.scaleAdd(direction, size / curvature, picture)
        residual, last = cv2.scaleAdd(effect, -size / curvature, residual), size
    return picture


def _dot(one: Floats, other: Floats) -> float:
    return float(np.einsum("ij,ij->i", one, other).sum(dtype=np.float64))
