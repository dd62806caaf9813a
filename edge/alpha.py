"""Transparency: colours are weighted by their alpha while they are resampled, so that hidden ones do not bleed."""

from collections.abc import Callable, Iterator

import numpy as np

from edge.core.checks import Image
from edge.frame import Frame

# Weights stop at three quarters of 16 bits. A kernel's overshoot then clips neither colour nor weight, and cancels.
_FULL_WEIGHT = 255 * 192
# In 16 bits, alpha below this leaves too few levels of colour, and gets a pass of its own.
_FAINT = 1024
_STRIP_PIXELS = 1 << 16


def premultiplied(transform: Callable[[Frame], Frame]) -> Callable[[Frame], Frame]:
    """Wrap a step that mixes neighbouring pixels. Colour comes out black wherever alpha comes out as zero."""

    def weighted(frame: Frame, ceiling: int) -> Image:
        mixed = transform(Frame.from_array(_multiply(frame.planes[0], ceiling)))
        return _divide(mixed.planes[0], ceiling, frame.planes[0].dtype)

    def apply(frame: Frame) -> Frame:
        if not frame.format.has_alpha:
            return transform(frame)
        alpha = frame.planes[0][..., -1]
        if alpha.min() == alpha.max():
            return transform(frame)
        result = weighted(frame, frame.peak)
        if frame.bits > 8 and np.any((alpha > 0) & (alpha < _FAINT)):
            fine = weighted(frame, _FAINT)
            faint = (result[..., -1:] < _FAINT) & (fine[..., -1:] > 0) & (result[..., -1:] > 0)
            np.copyto(result[..., :-1], fine[..., :-1], where=faint)
        return Frame.from_array(result, frame.timestamp_ns)

    return apply


def flatten(frame: Frame) -> tuple[Frame, bool]:
    """The frame laid over white, without alpha, and whether any white shows."""
    image, peak = frame.planes[0], frame.peak
    result = np.empty_like(image[..., :-1])
    for rows in _strips(image):
        alpha = image[rows, :, -1:].astype(np.uint32)
        result[rows] = peak - ((peak - image[rows, :, :-1]) * alpha + peak // 2) // peak
    return Frame.from_array(result, frame.timestamp_ns), bool(image[..., -1].min() < peak)


def _multiply(image: Image, ceiling: int) -> Image:
    peak = np.iinfo(image.dtype).max
    result = np.empty(image.shape, np.uint16)
    for rows in _strips(image):
        weight = (np.minimum(image[rows, :, -1:], ceiling).astype(np.uint32) * _FULL_WEIGHT + ceiling // 2) // ceiling
        result[rows] = (image[rows] * weight + peak // 2) // peak
        result[rows, :, -1:] = weight
    return result


def _divide(mixed: Image, ceiling: int, dtype: np.dtype[np.integer]) -> Image:
    peak = np.iinfo(dtype).max
    result = np.empty(mixed.shape, dtype)
    for rows in _strips(mixed):
        strip = mixed[rows].astype(np.uint32)
        weight = strip[..., -1:]
        alpha = np.minimum((weight * ceiling + _FULL_WEIGHT // 2) // _FULL_WEIGHT, ceiling)
        result[rows] = np.minimum((strip * peak + weight // 2) // np.maximum(weight, 1), peak) * (alpha > 0)
        result[rows, :, -1:] = alpha
    return result


def _strips(image: Image) -> Iterator[slice]:
    """The 32-bit intermediates are made a few rows at a time, and stay in cache."""
    rows = max(1, _STRIP_PIXELS // image.shape[1])
    return (slice(top, top + rows) for top in range(0, len(image), rows))
