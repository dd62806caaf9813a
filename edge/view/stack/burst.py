"""The running sums of a burst: the mean of each plane, and the brightness's samples on a finer grid."""

import itertools
import math
from collections.abc import Callable

import cv2
import numpy as np

from edge.core.types import Point, Size
from edge.core.workers import share
from edge.view.stack.comparison import Comparison, FirstPlane
from edge.view.stack.filters import Floats, blurred
from edge.view.stack.registration import STILL, Alignment, Registration
from edge.view.stack.samples import WEIGHT, SampleGrid
from edge.view.stack.solver import Optics, solve

TILE, _TILE_MARGIN = 320, 16
"""In nodes. Solving by tiles keeps the work in cache, and its memory small."""

_COARSEST_NOISE, _MOST_RISE_IN_NOISE = 1.4, 3.0
_FITS, _DOES_NOT_FIT = 16.0, 30.0
_AROUND = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))
_MOST_FADES = 8.0
"""A frame's weight falls by a factor of e for each step of blur, up to so many either way."""
_LEAST_SHARE_OF_USE = 0.1
_LEAST_SHIFT, _LEAST_SHARE_SHIFTED = 0.08, 0.05


class OtherSceneError(Exception):
    pass


class Burst:
    """The planes are those of `FloatPlanes`. With a `factor` of 1, there is only their mean."""

    def __init__(self, planes: list[Floats], least_noise: float, factor: int, pitch: Size, siting: Point) -> None:
        """`pitch` and `siting` place the samples of any plane that is smaller than the first."""
        self._first = [FirstPlane(plane, least_noise) for plane in planes]
        self._registration = Registration(planes[0], least_noise)
        self._pitch, self._shape, self._previous = pitch, planes[0].shape, planes[0]
        self._to_luma = np.diag([*pitch, 1.0])
        self._to_luma[:2, 2] = np.multiply(siting, np.subtract(pitch, 1))
        # Changes from the first frame are summed, since those keep their precision over any number of frames.
        self._changes = [np.zeros_like(plane) for plane in planes]
        self._weights = {plane.shape: np.ones_like(plane) for plane in planes}
        self._grid = SampleGrid(self._shape, factor) if factor > 1 else None
        if self._grid:
            self._grid.add(planes[0], *_places(STILL, self._shape), STILL[:2, :2], self._weights[self._shape])
        self._total = self._total_squared = 1.0
        self._shifted = self._variance = 0.0
        self._least_noise, self._has_edges = least_noise, False
        self._counts = np.zeros(int(8 * _MOST_FADES) + 1, np.int64)
        """The frames of each sharpness."""
        self._count(0.0)

    def add(self, planes: list[Floats]) -> None:
        """Nothing has changed if this raises OtherSceneError."""
        alignment = self._registration(planes[0])
        warp = alignment.warp
        warps = {planes[-1].shape: np.linalg.inv(self._to_luma) @ warp @ self._to_luma, self._shape: warp}
        places = {shape: _places(each, shape) for shape, each in warps.items()}
        inside = {shape: _inside(*each) for shape, each in places.items()}
        moved = planes if warp is STILL else [_moved(plane, *places[plane.shape]) for plane in planes]
        found = [self._first[0].compare(moved[0], inside[self._shape], alignment, None)]
        for first, plane in zip(self._first[1:], moved[1:], strict=True):
            texture = self._smaller(found[0].texture, plane.shape)
            found.append(first.compare(plane, inside[plane.shape], alignment, texture))
        belongs = self._belongs(alignment, found[0])
        if not (belongs or alignment.shares_edges or self._follows_previous(planes[0])):
            raise OtherSceneError
        self._previous = planes[0]
        if not belongs:  # The scene has changed or drifted away little by little.
            return
        fades = min(max(found[0].blur, -_MOST_FADES), _MOST_FADES)
        weight, trust = math.exp(-fades), self._trust(found)
        trust *= inside[self._shape]
        if trust.mean() >= _LEAST_SHARE_OF_USE:
            self._count(fades)
        trust *= weight
        trusts = {shape: self._smaller(trust, shape) * inside[shape] for shape in inside}
        for shape, each in trusts.items():
            self._weights[shape] += each
        for first, plane, light, changes in zip(self._first, moved, found, self._changes, strict=True):
            changes += trusts[plane.shape] * (plane * light.gain + light.offset - first.plane)
        if self._grid:
            lit = planes[0] * found[0].gain + found[0].offset
            self._grid.add(lit, *places[self._shape], np.linalg.inv(warp[:2, :2]), trust)
        self._total, self._total_squared = self._total + weight, self._total_squared + weight * weight
        self._has_edges |= alignment.shares_edges
        self._variance += weight * found[0].noise ** 2
        self._shifted += weight * _share_shifted(*places[self._shape])

    @property
    def used(self) -> int:
        """The frames that mostly fit, and are sharp enough to have a real part."""
        sharpest = int(np.flatnonzero(self._counts)[0])
        return int(self._counts[: sharpest + 1 + round(-4 * math.log(_LEAST_SHARE_OF_USE))].sum())

    @property
    def noise(self) -> float:
        """The deviation of one frame's brightness. It is 0 until there are two."""
        return math.sqrt(self._variance / (self._total - 1)) if self._variance else 0.0

    @property
    def has_shaken(self) -> bool:
        """Whether frames have sampled the scene between the first one's pixels."""
        return self._shifted > _LEAST_SHARE_SHIFTED * min(self._total, 20 * self._usual_weight)

    @property
    def _usual_weight(self) -> float:
        """It is not 1 if the first frame was blurred."""
        return self._total_squared / self._total

    def means(self) -> list[Floats]:
        return [
            first.plane + changes / self._weights[changes.shape]
            for first, changes in zip(self._first, self._changes, strict=True)
        ]

    def solved(self, mean: Floats, optics: Optics, threads: int, report: Callable[[float], None]) -> Floats:
        """The brightness on the finer grid. `report` is told the share that is done, and may raise to stop the work."""
        assert self._grid
        grid, factor, noise = self._grid, self._grid.factor, max(self.noise, self._least_noise)
        result = np.empty((factor * self._shape[0], factor * self._shape[1]), np.float32)
        tiles = [
            (rows, columns) for rows in _spans(self._shape[0], factor) for columns in _spans(self._shape[1], factor)
        ]
        done: list[object] = []

        def finer(span: slice, origin: int = 0) -> slice:
            return slice(factor * (span.start - origin), factor * (span.stop - origin))

        def solve_tile(tile: tuple[tuple[slice, slice], tuple[slice, slice]]) -> None:
            (rows, all_rows), (columns, all_columns) = tile
            sums = grid.sums[finer(all_rows), finer(all_columns)] / self._usual_weight
            # Where only the first frame shows a thing, it counts in full however blurred it is.
            firsts = sums[grid.lead :: factor, grid.lead :: factor]
            firsts /= np.minimum(firsts[..., WEIGHT, None], 1)
            start = blurred(mean[all_rows, all_columns].repeat(factor, 0).repeat(factor, 1), factor / 4)
            kept = finer(rows, all_rows.start), finer(columns, all_columns.start)
            result[finer(rows), finer(columns)] = solve(sums, start, factor, noise, optics)[kept]
            done.append(tile)
            report(len(done) / len(tiles))

        share(solve_tile, tiles, threads)
        return result

    def _belongs(self, alignment: Alignment, change: Comparison) -> bool:
        """Two scenes differ in coarser ways than noise does, or by more than the frames before did."""
        is_coarse = change.coarseness > _COARSEST_NOISE
        has_risen = self._has_edges and change.noise > _MOST_RISE_IN_NOISE * self.noise
        if alignment.shares_edges:  # A search among many warps can find a few by chance.
            return alignment.warp is STILL or not (is_coarse and has_risen)
        return not (is_coarse or has_risen)

    def _follows_previous(self, plane: Floats) -> bool:
        return Registration(self._previous, self._least_noise)(plane).shares_edges

    def _count(self, fades: float) -> None:
        self._counts[round(4 * (fades + _MOST_FADES))] += 1

    def _trust(self, found: list[Comparison]) -> Floats:
        """From 1 where every plane fits the first frame, to 0 at and around whatever does not."""
        misfit = found[0].misfit
        for other in (each.misfit for each in found[1:]):
            if other.shape != self._shape:
                other = other.repeat(self._pitch[1], 0).repeat(self._pitch[0], 1)[: self._shape[0], : self._shape[1]]
            misfit = np.maximum(misfit, other)
        return np.asarray(((_DOES_NOT_FIT - cv2.dilate(misfit, _AROUND)) / (_DOES_NOT_FIT - _FITS)).clip(0, 1))

    def _smaller(self, plane: Floats, shape: tuple[int, ...]) -> Floats:
        return plane if shape == self._shape else plane[:: self._pitch[1], :: self._pitch[0]]


def _places(warp: Floats, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Where the warp takes each pixel, across and down."""
    rows, columns = (np.arange(side) for side in shape)
    x, y, depth = (
        np.add.outer((b * rows + c).astype(np.float32), (a * columns).astype(np.float32)) for a, b, c in warp
    )
    return x / depth, y / depth


def _inside(x: Floats, y: Floats) -> Floats:
    return np.asarray((x > -0.5) & (y > -0.5) & (x < x.shape[1] - 0.5) & (y < x.shape[0] - 0.5))


def _moved(plane: Floats, x: Floats, y: Floats) -> Floats:
    return cv2.remap(plane, x, y, cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REPLICATE)


def _share_shifted(x: Floats, y: Floats) -> float:
    across, down = (np.abs(each[::8, ::8] - np.rint(each[::8, ::8])) for each in (x, y))
    return float((np.maximum(across, down) > _LEAST_SHIFT).mean())


def _spans(length: int, factor: int) -> list[tuple[slice, slice]]:
    """Along one side, in pixels: each tile, and the same with its margins."""
    count, margin = math.ceil(length * factor / TILE), math.ceil(_TILE_MARGIN / factor)
    ends = [length * index // count for index in range(count + 1)]
    return [
        (slice(low, high), slice(max(low - margin, 0), min(high + margin, length)))
        for low, high in itertools.pairwise(ends)
    ]
