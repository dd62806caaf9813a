"""Carries the sample types that the kernels lack into 16 bits, and back."""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from edge.core.checks import check_image, check_shape
from edge.core.definitions.integers import extremes
from edge.core.ranges import Spans
from edge.core.types import Image

# A float picture's range takes the middle quarter of the levels. The rest is room for any method's overshoot.
FLOAT_STEPS = 1 << 14
_MIDDLE = 1 << 15
_STRIP_SAMPLES = 1 << 16
_MAPPED = {np.dtype(order + kind) for order in "<>" for kind in ("f4", "f8", "i2", "u2")} - {np.dtype(np.uint16)}
NATIVE = {np.dtype(np.uint8), np.dtype(np.uint16)}

Resample = Callable[[Image], Image]


def is_mapped(image: object) -> bool:
    """Whether it is an array that has to come through here."""
    return isinstance(image, np.ndarray) and image.dtype in _MAPPED


def check_finite(image: Image, name: str) -> None:
    if image.dtype.kind == "f" and not (finite := np.isfinite(image)).all():
        y, x, *_ = first = np.unravel_index(finite.argmin(), image.shape)
        count = finite.size - np.count_nonzero(finite)
        raise ValueError(
            f"{name} holds NaN or infinity in {count:,} of its samples, the first being {image[first]} "
            f"at x={x}, y={y}; replace them first, as with numpy.nan_to_num"
        )


def through_16_bits(image: Image, resample: Resample, *, copies: bool) -> Image:
    """What `resample` makes of the image, in the image's own type. One that only `copies` samples is exact."""
    if copies:
        return _moved_whole(image, resample)
    if image.dtype.kind == "f":
        return _through_range(image, resample)
    sign = np.uint16(_MIDDLE if image.dtype.kind == "i" else 0)
    result: Image = (resample(image.astype(np.uint16) ^ sign) ^ sign).astype(image.dtype)
    return result


def _moved_whole(image: Image, resample: Resample) -> Image:
    """Each channel's bytes go through as up to four channels of 16 bits."""
    channels = np.atleast_3d(image)
    moved = (
        resample(np.ascontiguousarray(channels[..., index, np.newaxis]).view(np.uint16)).view(image.dtype)
        for index in range(channels.shape[2])
    )
    result: Image = np.concatenate(list(moved), axis=2, dtype=image.dtype)
    return result.reshape(result.shape[:2] + image.shape[2:])


def _through_range(image: Image, resample: Resample) -> Image:
    low, high = (extreme(axis=(0, 1)).astype(np.float64) for extreme in (image.min, image.max))
    # Halved first, so that the widest range does not overflow. A flat channel has a reach of zero, and stays exact.
    middle, reach = np.where(high > low, low / 2 + high / 2, low), high / 2 - low / 2
    divisor, half, limit = np.where(reach > 0, reach, 1), FLOAT_STEPS // 2, np.finfo(image.dtype).max
    levels = _by_strips(image, np.uint16, lambda strip: np.rint((strip - middle) / divisor * half) + _MIDDLE)
    with np.errstate(over="ignore"):
        return _by_strips(
            resample(levels), image.dtype, lambda strip: ((strip - _MIDDLE) / half * reach + middle).clip(-limit, limit)
        )


def hold_to_ranges(result: Image, image: Image, columns: Spans, rows: Spans) -> None:
    """Clip each result to the range of the image's pixels in its spans. Steps of 16 bits only come close to that."""
    image, rows = image[rows[0, 0] : rows[-1, 1] + 1], rows - rows[0, 0]
    changes = np.concatenate([[True], (rows[1:] != rows[:-1]).any(axis=1)])
    which, at_once = changes.cumsum() - 1, max(1, _STRIP_SAMPLES // result[0].size)
    for pick, limit in ((np.minimum, np.maximum), (np.maximum, np.minimum)):
        bounds = extremes(pick, extremes(pick, image, rows[changes], 0), columns, 1)
        for top in range(0, len(result), at_once):
            strip = result[top : top + at_once]
            limit(strip, bounds[which[top : top + at_once]], out=strip)


def _by_strips(image: Image, dtype: DTypeLike, convert: Resample) -> Image:
    """The arithmetic is in float64, a few rows at a time, so that it stays in cache."""
    result = np.empty(image.shape, dtype)
    rows = max(1, _STRIP_SAMPLES // image[0].size)
    for top in range(0, len(image), rows):
        result[top : top + rows] = convert(image[top : top + rows].astype(np.float64))
    return result


def check_scalable(image: object, name: str = "image") -> Image:
    """`check_image` for the functions that take the mapped types too."""
    if isinstance(image, np.ndarray) and image.dtype not in NATIVE:
        if not is_mapped(image):
            raise TypeError(
                f"{name} must be uint8, uint16, int16, float32 or float64, not {image.dtype}; convert it first"
            )
        return check_shape(image, name)
    return check_image(image, name)
