"""Finds where the first frame's pixels lie in another frame: Lucas-Kanade on a pyramid, at points with contrast.

Errors count by their logarithm, so what moves by itself is outvoted. OpenCV's ECC follows it, if it is bright enough.
"""

from typing import NamedTuple

import cv2
import numpy as np

from edge.view.stack.filters import Floats, blurred, filtered, median, normal_equations, quantile, taps

STILL = np.eye(3)

_SMALLEST_SIDE, _BORDER = 12, 2
_SMOOTHING = 1.6  # Takes out most of the aliasing, which does not move as the scene does.
_BRIGHTEST = 100
_MOST_CELLS, _MOST_COARSE_CELLS = 16_000, 3_000
_CORRELATED_SIDE = 256
_MOST_STEPS, _SETTLED, _SETTLED_COARSE = 12, 0.004, 0.05
_LEAST_OVERLAP, _MOST_STRETCH, _LEAST_LIKENESS = 0.2, 0.15, 0.15
# An error counts for less beyond the noise, and beyond what a shift of so many pixels would make.
_OUTLIER_SHIFT, _FARTHEST_OUTLIER, _SAME_PLACE = 0.06, 4.0, 0.02
_DEVIATIONS_IN_A_FIFTH = 0.253
_BY_CHANCE, _MOST_CHANCE, _BEST_SHARE = 4.5, 1.0, 0.02

# The ways in which a warp can change: two shifts and a turn, then scale, two shears and two tilts.
_WAYS = np.zeros((8, 3, 3))
_WAYS[0, 0, 2] = _WAYS[1, 1, 2] = _WAYS[6, 2, 0] = _WAYS[7, 2, 1] = 1
_WAYS[2:6, :2, :2] = [[0, -1], [1, 0]], [[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]]
_RIGID, _PERSPECTIVE = 3, 8


class Alignment(NamedTuple):
    warp: Floats
    """A homography from the first frame's pixels to this one's. It is `STILL` itself if nothing shows a movement."""
    shares_edges: bool
    """False for different scenes, and for frames that hold nothing but noise."""


class Registration:
    """For planes of one size, whose values are of the order of 1."""

    def __init__(self, first: Floats, least_noise: float) -> None:
        pyramid = _pyramid(first)
        self._levels = [_Landmarks(plane, index, least_noise) for index, plane in enumerate(pyramid)]
        self._correlated = next(
            (index for index, plane in enumerate(pyramid) if max(plane.shape) <= _CORRELATED_SIDE), len(pyramid) - 1
        )
        self._small = pyramid[self._correlated] if pyramid else first
        self._last = STILL

    def __call__(self, plane: Floats) -> Alignment:
        """Of several warps, each must fit clearly better than the simpler one before it."""
        if not self._levels:
            return Alignment(STILL, True)
        pyramid, finest = _pyramid(plane), self._levels[0]
        best = STILL
        # A large object can lead the coarse levels astray, so one try does without them.
        tries = (STILL, 1), (self._last, len(pyramid)), (self._by_correlation(pyramid), self._correlated + 1)
        for warp, depth in tries:
            for index in reversed(range(depth)):
                if best is not STILL and not index and finest.distance(warp, best) < _SAME_PLACE:
                    break
                warp = self._levels[index].refined(pyramid[index], warp, _RIGID)
            else:
                best = finest.better(pyramid[0], best, warp)
        if best is not STILL:
            self._last = best
            best = finest.better(pyramid[0], best, finest.refined(pyramid[0], best, _PERSPECTIVE))
        else:
            self._last = STILL
        levels = zip(self._levels, pyramid, strict=True)
        return Alignment(best, any(level.likeness(each, best) > _LEAST_LIKENESS for level, each in levels))

    def _by_correlation(self, pyramid: list[Floats]) -> Floats:
        """A shift alone, which may be too long for the pyramid to find."""
        window = cv2.createHanningWindow(self._small.shape[::-1], cv2.CV_32F)
        pair = ((each - each.mean()) * window for each in (self._small, pyramid[self._correlated]))
        warp = STILL.copy()
        warp[:2, 2] = np.nan_to_num(cv2.phaseCorrelate(*pair)[0]) * 2**self._correlated
        return warp


class _Landmarks:
    """The first frame's points of most contrast on one level of the pyramid, spread evenly over it."""

    def __init__(self, plane: Floats, level: int, least_noise: float) -> None:
        self._step, self._least_noise = 2**level, least_noise
        slopes = _slopes(plane)
        x, y = _strongest(cv2.magnitude(*slopes), _MOST_COARSE_CELLS if level else _MOST_CELLS)
        self._values, across, down = (_at(each, x, y) for each in (plane, *slopes))
        self._slopes, self._contrast = np.stack([across, down]), across * across + down * down
        # Smoothing makes neighbours alike, so points that lie close together tell less.
        self._crowding = max(1, 2 * _SMOOTHING * (2 * len(x) / plane.size) ** 0.5)
        self._is_best = self._contrast >= quantile(self._contrast, 1 - _BEST_SHARE)
        self._points = np.stack([x * self._step, y * self._step, np.ones_like(x)])
        # Changes are reckoned from the middle, in half sides, so that all of them are of one size.
        self._radius = radius = max(plane.shape) / 2
        middle = np.array(plane.shape[::-1]) / 2
        u, v = ((at - float(centre)) / radius for at, centre in zip((x, y), middle, strict=True))
        self._from_middle = np.diag([radius * self._step, radius * self._step, 1])
        self._from_middle[:2, 2] = middle * self._step
        moves = np.einsum("wij,jn->win", _WAYS, np.stack([u, v, np.ones_like(u)]))
        by_way = across * (moves[:, 0] - u * moves[:, 2]) + down * (moves[:, 1] - v * moves[:, 2])
        self._terms = np.vstack([np.ones_like(u), self._values - self._values.mean(), by_way]).astype(np.float32)

    def refined(self, plane: Floats, start: Floats, ways: int) -> Floats:
        """Brightness and contrast are fitted too, so that flicker moves nothing."""
        warp, terms, light = start, self._terms[: 2 + ways], None
        for _ in range(_MOST_STEPS):
            errors, inside = self._errors(plane, warp)
            if inside.mean() < _LEAST_OVERLAP:
                return start
            left = errors - (median(errors[inside]) if light is None else light)
            outlier = self._outlier(left[inside])
            weights = inside / (outlier + left * left)
            if ways == _PERSPECTIVE:  # It could bend towards an object, unless that has no say at all.
                weights *= left * left < _FARTHEST_OUTLIER * outlier
            matrix, sums = normal_equations(terms, errors, weights)
            # One more point's worth of weight holds still whatever the scene leaves open.
            fit = np.linalg.solve(matrix + np.eye(len(terms)), sums)
            light, step = float(fit[0]) + float(fit[1]) * terms[1], fit[2:]
            change = STILL + np.einsum("w,wij->ij", step / self._radius, _WAYS[:ways])
            if ways == _RIGID:
                change[:2, :2] /= np.hypot(*change[0, :2])
            if np.abs(step).max() > self._radius / 4:
                return start
            warp = warp @ self._from_middle @ np.linalg.inv(self._from_middle @ change)
            if np.abs(step).max() < (_SETTLED if self._step == 1 else _SETTLED_COARSE):
                break
        stretch = np.linalg.inv(self._from_middle) @ warp @ self._from_middle / warp[2, 2]
        is_sane = max(*np.abs(np.linalg.svd(stretch[:2, :2])[1] - 1), *np.abs(stretch[2, :2])) < _MOST_STRETCH
        return warp / warp[2, 2] if is_sane else start

    def better(self, plane: Floats, holder: Floats, challenger: Floats) -> Floats:
        """The holder, unless the challenger wins by more than chance."""
        (old, old_inside), (new, new_inside) = (self._errors(plane, warp) for warp in (holder, challenger))
        if (inside := old_inside & new_inside).mean() < _LEAST_OVERLAP:
            return holder
        old, new = (errors - median(errors[inside]) for errors in (old, new))
        outlier = np.minimum(self._outlier(old[inside]), self._outlier(new[inside]))
        gains = np.log(np.divide(*(1 + np.minimum(each * each / outlier, _FARTHEST_OUTLIER) for each in (old, new))))[
            inside
        ]
        # Among a few stars most points are noise, so the best alone may also decide, unless the others object.
        overall, at_best = (_lead(each) / self._crowding for each in (gains, gains[self._is_best[inside]]))
        return challenger if overall > _BY_CHANCE or (at_best > _BY_CHANCE and overall > 0) else holder

    def distance(self, one: Floats, other: Floats) -> float:
        """The farthest that two warps put a point apart, in this level's pixels."""
        return float(np.abs(self._places(one) - self._places(other)).max())

    def likeness(self, plane: Floats, warp: Floats) -> float:
        """How well the directions of edges agree, from 0 to 1, less what so few points could reach by chance."""
        x, y = self._places(warp)
        inside = _inside(plane, x, y)
        slopes = np.stack([_at(plane, x + dx, y + dy) - _at(plane, x - dx, y - dy) for dx, dy in ((1, 0), (0, 1))])
        ours = np.einsum("ij,jn->in", warp[:2, :2], self._slopes)
        cosines = (slopes * ours).sum(0) / (np.hypot(*slopes) * np.hypot(*ours) + 1e-20)
        return float(cosines[inside].mean() - _BY_CHANCE / np.sqrt(2 * inside.sum())) if inside.any() else 0.0

    def _places(self, warp: Floats) -> Floats:
        places = np.einsum("ij,jn->in", warp.astype(np.float32), self._points)
        return np.asarray(places[:2] / (np.maximum(places[2], 1e-3) * self._step))

    def _errors(self, plane: Floats, warp: Floats) -> tuple[Floats, Floats]:
        x, y = self._places(warp)
        return _at(plane, x, y) - self._values, _inside(plane, x, y)

    def _outlier(self, errors: Floats) -> Floats:
        """Its square, for each point. The noise is that of the best fifth, which a compromise cannot raise much."""
        noise = max(quantile(np.abs(errors), 1 / 5) / _DEVIATIONS_IN_A_FIFTH, self._least_noise)
        return np.asarray(noise**2 + _OUTLIER_SHIFT**2 * self._contrast)


def _lead(gains: Floats) -> float:
    """Their sum, in deviations of what chance would give."""
    return float(gains.sum() / np.sqrt(1 + np.square(gains.clip(-_MOST_CHANCE, _MOST_CHANCE)).sum()))


def _pyramid(plane: Floats) -> list[Floats]:
    """Empty if the plane is too small to register."""
    levels = [blurred(plane.clip(-_BRIGHTEST, _BRIGHTEST), _SMOOTHING)] if min(plane.shape) >= _SMALLEST_SIDE else []
    while levels and min(levels[-1].shape) >= 3 * _SMALLEST_SIDE:
        levels.append(cv2.pyrDown(levels[-1]))
    return levels


def _slopes(plane: Floats) -> tuple[Floats, Floats]:
    slope, same = taps(1, -8, 0, 8, -1) / 12, taps(1)
    return filtered(plane, slope, same), filtered(plane, same, slope)


def _strongest(contrast: Floats, most_cells: int) -> tuple[Floats, Floats]:
    """The best point in each of the better half of the cells of a grid."""
    inner = contrast[_BORDER:-_BORDER, _BORDER:-_BORDER]
    side = min(max(2, int(np.ceil(np.sqrt(inner.size / most_cells)))), *inner.shape)
    rows, columns = (length // side for length in inner.shape)
    cells = (
        inner[: rows * side, : columns * side].reshape(rows, side, columns, side).swapaxes(1, 2).reshape(-1, side**2)
    )
    kept = np.flatnonzero(cells.max(1) >= median(cells.max(1)))[:most_cells]
    corners, within = np.array(np.divmod(kept, columns)), np.array(np.divmod(cells.argmax(1)[kept], side))
    # Points that lie between pixels are interpolated alike at any shift, which would otherwise favour whole pixels.
    y, x = _BORDER + side * corners + within + np.random.default_rng(0).uniform(-0.5, 0.5, corners.shape)
    return x.astype(np.float32), y.astype(np.float32)


def _at(plane: Floats, x: Floats, y: Floats) -> Floats:
    return cv2.remap(plane, x[None], y[None], cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE).ravel()


def _inside(plane: Floats, x: Floats, y: Floats) -> Floats:
    return np.asarray((x >= 1) & (y >= 1) & (x <= plane.shape[1] - 2) & (y <= plane.shape[0] - 2))
