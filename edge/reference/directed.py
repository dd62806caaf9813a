"""DCCI and the sharp method."""

from collections.abc import Callable

import numpy as np

from edge.core.checks import check_image
from edge.core.types import Image
from edge.reference.borders import Floats, extend

_MARGIN = 6
_DIAGONAL_OFFSETS = [(u, v) for u in (-2, 0, 2) for v in (-2, 0, 2)]
_AXIAL_OFFSETS = [(0, 0), (0, 2), (0, -2), (2, 0), (-2, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)]
_SHARPEN = {(0, 0): 12 / 8, (-1, 0): -1 / 8, (1, 0): -1 / 8, (0, -1): -1 / 8, (0, 1): -1 / 8}
_HALF_A_PIXEL = {(-1, -1): 1 / 4, (-1, 0): 1 / 4, (0, -1): 1 / 4, (0, 0): 1 / 4}


def _line(at: Callable[[int, int], Floats], x: int, y: int, offsets: list[tuple[int, int]]) -> tuple[Floats, Floats]:
    """The cubic along a direction, and the roughness in it."""
    cubic = (-at(-3 * x, -3 * y) + 9 * at(-x, -y) + 9 * at(x, y) - at(3 * x, 3 * y)) / 16
    return cubic, np.sum([np.abs(at(u + x, v + y) - at(u - x, v - y)) for u, v in offsets], axis=0)


def _fill(doubled: Floats, odd_x: int, odd_y: int, peak: int, crossed: bool) -> None:
    """Work out one kind of new pixel, wherever its neighbourhood lies inside the array."""
    height, width = doubled.shape[:2]

    def at(u: int, v: int) -> Floats:
        return doubled[4 + odd_y + v : height - 4 + v : 2, 4 + odd_x + u : width - 4 + u : 2]

    if odd_x and odd_y:
        (p1, d1), (p2, d2) = _line(at, 1, -1, _DIAGONAL_OFFSETS), _line(at, 1, 1, _DIAGONAL_OFFSETS)
    else:
        (p1, d1), (p2, d2) = _line(at, 1, 0, _AXIAL_OFFSETS), _line(at, 0, 1, _AXIAL_OFFSETS)
    w1, w2 = 1 / (1 + d1**5), 1 / (1 + d2**5)
    blend = (w2 * p1 + w1 * p2 if crossed else w1 * p1 + w2 * p2) / (w1 + w2)
    chosen = np.select([100 * (1 + d1) > 115 * (1 + d2), 100 * (1 + d2) > 115 * (1 + d1)], [p2, p1], blend)
    at(0, 0)[...] = chosen.clip(0, peak)


def _double(extended: Floats, peak: int, crossed: bool) -> Floats:
    doubled = np.zeros((2 * extended.shape[0], 2 * extended.shape[1], *extended.shape[2:]))
    doubled[::2, ::2] = extended
    for odd_x, odd_y in (1, 1), (1, 0), (0, 1):
        _fill(doubled, odd_x, odd_y, peak, crossed)
    return doubled


def _weighted(image: Floats, taps: dict[tuple[int, int], float]) -> Floats:
    """Taps are by (y, x) offset. What wraps round spoils only the margin."""
    result: Floats = np.sum([weight * np.roll(image, (-y, -x), (0, 1)) for (y, x), weight in taps.items()], axis=0)
    return result


def _trim(doubled: Floats) -> Floats:
    return doubled[2 * _MARGIN : -2 * _MARGIN, 2 * _MARGIN : -2 * _MARGIN].copy()


def double_dcci(image: Floats, peak: int, crossed: bool) -> Floats:
    """To 2h × 2w, on the origin grid."""
    return _trim(_double(extend(image, _MARGIN), peak, crossed))


def double_sharp(image: Floats, peak: int, crossed: bool) -> Floats:
    """To 2h × 2w, on the center grid."""
    doubled = _double(_weighted(extend(image, _MARGIN), _SHARPEN).clip(0, peak), peak, crossed)
    shifted = _trim(_weighted(doubled, _HALF_A_PIXEL))
    means = (shifted[::2, ::2] + shifted[::2, 1::2] + shifted[1::2, ::2] + shifted[1::2, 1::2]) / 4
    result: Floats = (shifted + (image - means).repeat(2, 0).repeat(2, 1)).clip(0, peak)
    return result


def dcci(image: Image, crossed: bool = False) -> Floats:
    """`edge.dcci` in float64."""
    return double_dcci(check_image(image).astype(np.float64), np.iinfo(image.dtype).max, crossed)[:-1, :-1]
