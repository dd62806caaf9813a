"""Carries the sample types that the kernels lack into 16 bits, and back."""

from collections.abc import Callable

import numpy as np

from edge.core.checks import check_image, check_shape
from edge.core.coding import INT16_CODING, STRIP_SAMPLES, Coding, join_samples, split_samples
from edge.core.definitions.integers import extremes
from edge.core.ranges import Spans
from edge.core.types import Image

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
    if image.dtype.kind == "u":
        return resample(image.astype(np.uint16)).astype(image.dtype)
    if image.dtype.kind == "i":
        return INT16_CODING.values(resample(INT16_CODING.levels(image)), image.dtype)
    planes = _planes(image)
    if copies:
        return _stacked([join_samples(resample(split_samples(plane)), image.dtype) for plane in planes], image)
    codings = [Coding.centered(float(plane.min()), float(plane.max())) for plane in planes]
    levels = resample(_stacked([coding.levels(plane) for coding, plane in zip(codings, planes, strict=True)], image))
    results = zip(codings, _planes(levels), strict=True)
    return _stacked([coding.values(plane, image.dtype) for coding, plane in results], image)


def _planes(image: Image) -> Image:
    return np.moveaxis(np.atleast_3d(image), 2, 0)


def _stacked(planes: list[Image], like: Image) -> Image:
    return planes[0] if like.ndim == 2 else np.stack(planes, 2, dtype=planes[0].dtype)


def hold_to_ranges(result: Image, image: Image, columns: Spans, rows: Spans) -> None:
    """Clip each result to the range of the image's pixels in its spans. Steps of 16 bits only come close to that."""
    image, rows = image[rows[0, 0] : rows[-1, 1] + 1], rows - rows[0, 0]
    changes = np.concatenate([[True], (rows[1:] != rows[:-1]).any(axis=1)])
    which, at_once = changes.cumsum() - 1, max(1, STRIP_SAMPLES // result[0].size)
    for pick, limit in ((np.minimum, np.maximum), (np.maximum, np.minimum)):
        bounds = extremes(pick, extremes(pick, image, rows[changes], 0), columns, 1)
        for top in range(0, len(result), at_once):
            strip = result[top : top + at_once]
            limit(strip, bounds[which[top : top + at_once]], out=strip)


def check_scalable(image: object, name: str = "image") -> Image:
    """`check_image` for the functions that take the mapped types too."""
    if isinstance(image, np.ndarray) and image.dtype not in NATIVE:
        if not is_mapped(image):
            raise TypeError(
                f"{name} must be uint8, uint16, int16, float32 or float64, not {image.dtype}; convert it first"
            )
        return check_shape(image, name)
    return check_image(image, name)
