"""Transparency: colours are weighted by their alpha while they are resampled, so that hidden ones do not bleed."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from edge.core.types import Image
from edge.frames.formats import sample_type
from edge.frames.frame import Frame

# Weights stop at three quarters of 16 bits. A kernel's overshoot then clips neither colour nor weight, and cancels.
_FULL_WEIGHT = 255 * 192
# By depth: alpha up to these leaves few levels of colour, so it gets a further pass in which it has the full weight.
_FAINT_CEILINGS = {8: (3,), 16: (1023, 15)}
_STRIP_PIXELS = 1 << 16


def premultiplied(transform: Callable[[Frame], Frame]) -> Callable[[Frame], Frame]:
    """Wrap a step that mixes neighbouring pixels. Colour comes out black wherever alpha comes out as zero."""

    def mix(frame: Frame, ceiling: int) -> Image:
        return transform(replace(frame, planes=(_multiply(frame.planes[0], ceiling),), bits=16)).planes[0]

    def apply(frame: Frame) -> Frame:
        if not frame.format.has_alpha:
            return transform(frame)
        alpha = frame.planes[0][..., -1]
        if alpha.min() == alpha.max():
            return transform(frame)
        mixed = mix(frame, frame.peak)
        result = _divide(mixed, frame.peak)
        for ceiling in _FAINT_CEILINGS[frame.bits]:
            if np.any((alpha > 0) & (alpha <= ceiling)):
                _refine(result, mixed, mix(frame, ceiling), ceiling)
        return _timed_as(frame, result)

    return apply


def flatten(frame: Frame) -> tuple[Frame, bool]:
    """The frame laid over white, without alpha, and whether any white shows."""
    image, peak = frame.planes[0], frame.peak
    result = np.empty_like(image[..., :-1])
    for rows in _strips(image):
        alpha = image[rows, :, -1:].astype(np.uint32)
        result[rows] = peak - ((peak - image[rows, :, :-1]) * alpha + peak // 2) // peak
    return _timed_as(frame, result), bool(image[..., -1].min() < peak)


def _timed_as(frame: Frame, image: Image) -> Frame:
    return replace(Frame.from_array(image), timestamp_ns=frame.timestamp_ns, live=frame.live)


def _multiply(image: Image, ceiling: int) -> Image:
    peak = np.iinfo(image.dtype).max
    result = np.empty(image.shape, np.uint16)
    for rows in _strips(image):
        weight = (np.minimum(image[rows, :, -1:], ceiling).astype(np.uint32) * _FULL_WEIGHT + ceiling // 2) // ceiling
        result[rows] = (image[rows] * weight + peak // 2) // peak
        result[rows, :, -1:] = weight
    return result


def _divide(mixed: Image, peak: int) -> Image:
    result = np.empty(mixed.shape, sample_type(peak.bit_length()))
    for rows in _strips(mixed):
        strip = mixed[rows].astype(np.uint32)
        alpha = np.minimum((strip[..., -1:] * peak + _FULL_WEIGHT // 2) // _FULL_WEIGHT, peak)
        result[rows] = _colors(strip, peak) * (alpha > 0)
        result[rows, :, -1:] = alpha
    return result


def _refine(result: Image, mixed: Image, faint: Image, ceiling: int) -> None:
    """Take colours from the faint pass wherever its weights agree with the first's: there, its ceiling cut nothing."""
    peak = np.iinfo(result.dtype).max
    for rows in _strips(result):
        error = faint[rows, :, -1].astype(np.int32) * ceiling // peak - mixed[rows, :, -1]
        usable = (np.abs(error) <= 2) & (result[rows, :, -1] > 0) & (faint[rows, :, -1] > 0)
        result[rows][usable, :-1] = _colors(faint[rows][usable].astype(np.uint32), peak)[:, :-1]


def _colors(weighted: Image, peak: int) -> Image:
    weight = weighted[..., -1:]
    colors: Image = (weighted * peak + weight // 2) // np.maximum(weight, 1)
    return colors.clip(max=peak)


def _strips(image: Image) -> Iterator[slice]:
    """The 32-bit intermediates are made a few rows at a time, and stay in cache."""
    rows = max(1, _STRIP_PIXELS // image.shape[1])
    return (slice(top, top + rows) for top in range(0, len(image), rows))
