"""Resizing to any size, on any grid."""

from fractions import Fraction

import numpy as np

from edge.core.checks import (
    DIRECTED_METHODS,
    GRIDS,
    METHODS,
    check_choice,
    check_denoise,
    check_image,
    check_real,
    check_sizes,
    target_size,
)
from edge.core.grids import HALF, Axis
from edge.core.types import Condition, Denoise, Image, Size, size_of
from edge.reference.borders import Floats
from edge.reference.directed import double_dcci, double_sharp
from edge.reference.linear import confined, resample_axis


def _axis(grid: str, method: str, n: int, count: int) -> Axis:
    def position(i: int) -> Fraction:
        if grid == "center":
            return Fraction((2 * i + 1) * n, 2 * count) - Fraction(1, 2)
        if grid == "corner":
            return Fraction(i * (n - 1), count - 1) if count > 1 else Fraction(0)
        return Fraction(i * n, count) - Fraction(method == "nearest", 2)

    return Axis(n, count, position(0), position(1) - position(0), Fraction(n, count))


def _doubled_by(magnifications: list[Fraction], sharp: bool) -> int:
    """Sharp stops short of the target, and dcci goes past it."""
    factors = (2, 4, 8)
    if sharp:
        return max((factor for factor in factors if factor <= min(magnifications)), default=2)
    return min((factor for factor in factors if factor >= max(magnifications)), default=8)


def _confined_doubling(doubled: Floats, source: Floats, centred: bool) -> Floats:
    positions = [[Fraction(2 * i - centred, 4) for i in range(length)] for length in doubled.shape[:2]]

    def held(image: Floats, *radii: Fraction) -> Floats:
        return confined(image, source, list(zip((0, 1), positions, radii, strict=True)))

    result = held(doubled, Fraction(1), Fraction(1))
    if not centred:
        return result
    # The nearest source pixel with its neighbour in the row, and with that in the column.
    pairs = (HALF, Fraction(1)), (Fraction(1), HALF)
    ends = [held(np.full_like(doubled, end), *radii) for end in (-np.inf, np.inf) for radii in pairs]
    low, high = np.minimum(*ends[:2]), np.maximum(*ends[2:])
    return result.clip(2 * low - high, 2 * high - low)


def resample(
    image: Image,
    across: Axis,
    down: Axis,
    *,
    method: str,
    a: float = -0.5,
    antialias: bool = True,
    crossed: bool = False,
    denoise: Denoise | Condition = 0,
    overshoot: bool = True,
) -> Floats:
    """Read an image at any positions."""
    result, axes = image.astype(np.float64), [down, across]
    if method in DIRECTED_METHODS:
        sharp, fine, method = method != "dcci", method == "fine", "bicubic"
        if all(axis.footprint < 1 for axis in axes):
            factor = _doubled_by([1 / axis.footprint for axis in axes], sharp)
            peak = np.iinfo(image.dtype).max
            if fine:
                # Only fine pays for loading these.
                from edge.core.noise.picture import examine
                from edge.reference.chroma import denoise_colors
                from edge.reference.learned import refine

                told = examine(image).condition() if denoise == "auto" else denoise
                condition = told if isinstance(told, Condition) else Condition(deviation=told)
                if condition.chroma and image.shape[2:] >= (3,):
                    result = denoise_colors(result, peak, condition.chroma)
            for done in range(factor.bit_length() - 1):
                source, result = result, (double_sharp if sharp else double_dcci)(result, peak, crossed)
                if fine and not done:
                    result = refine(result, peak, condition)
                if not overshoot:
                    result = _confined_doubling(result, source, sharp)
            offset = Fraction(factor - 1, 2) if sharp else 0
            axes = [
                Axis(n * factor, count, start * factor + offset, step * factor, footprint * factor)
                for n, count, start, step, footprint in axes
            ]
            a, antialias = -0.75 if sharp else a, False
    # Only without overshoot does the order matter.
    for dimension in (0, 1) if overshoot or axes[0].step >= 1 else (1, 0):
        result = resample_axis(result, dimension, axes[dimension], method, a, antialias, overshoot)
    return result


def resize(
    image: Image,
    scale: float | tuple[float, float] | None = None,
    size: Size | None = None,
    *,
    method: str = "sharp",
    grid: str = "center",
    a: float = -0.5,
    antialias: bool = True,
    crossed: bool = False,
    denoise: Denoise = 0,
    overshoot: bool = True,
    out: Floats | None = None,
    tile: Size | None = None,
    threads: int | None = None,
) -> Floats:
    """`edge.resize` in float64. Overshoot of the last filter is not clamped; `tile` and `threads` have no effect."""
    in_size = size_of(check_image(image))
    out_size = target_size(in_size, scale, size)
    check_sizes(in_size, out_size)
    check_choice("method", method, METHODS)
    check_choice("grid", grid, GRIDS)
    across, down = (_axis(grid, method, n, count) for n, count in zip(in_size, out_size, strict=True))
    a, denoise = check_real("a", a, -1, 1), check_denoise(denoise)
    result = resample(
        image,
        across,
        down,
        method=method,
        a=a,
        antialias=antialias,
        crossed=crossed,
        denoise=denoise,
        overshoot=overshoot,
    )
    if out is None:
        return result
    if not isinstance(out, np.ndarray) or out.shape != result.shape or out.dtype != np.float64:
        raise ValueError(f"out must be a float64 array of shape {result.shape}")
    out[...] = result
    return out
