"""The work of `edge decimate` and `edge swirl`."""

import functools
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from edge.core.coding import INT16_CODING, Coding
from edge.core.decimate import Decimator
from edge.core.swirl import Swirl
from edge.core.types import Image, Size, size_of
from edge.frames.alpha import premultiplied
from edge.frames.buffers import BufferPool
from edge.frames.density import Stretch
from edge.frames.formats import Siting
from edge.frames.frame import Frame
from edge.jobs.plan import JobPlan
from edge.options.filters import DecimateOptions, SwirlOptions
from edge.sources.files.base import FileSource
from edge.view.scaler import clip_to_depth

# Floats get the middle half of 16 bits, which leaves room for a kernel's overshoot.
_FLOAT_LEVELS = 1 << 14, 3 << 14
_FULL_WEIGHT = 1 << 15


def plan_decimation(options: DecimateOptions, source: FileSource, as_pictures: bool) -> JobPlan:
    levels, kernel = options.levels, options.kernel

    @functools.lru_cache(maxsize=2)
    def decimator(size: Size) -> Decimator:
        return Decimator(size, levels, kernel)

    pool = BufferPool()

    def transform(frame: Frame) -> Frame:
        result = frame.blank(decimator(frame.size).out_size, pool)
        for plane, out in zip(frame.planes, result.planes, strict=True):
            decimator(size_of(plane))(plane, out)
        return clip_to_depth(result)

    # An odd side is rounded up, but its pixels are still exactly twice as far apart.
    stretch = Stretch(Fraction(1, 2**levels), Fraction(1, 2**levels))

    def subsampled(frame: Frame) -> Frame:
        return replace(frame, planes=tuple(plane[:: 2**levels, :: 2**levels] for plane in frame.planes))

    step = _for_any_frame(transform) if levels and kernel != ((1,),) else subsampled
    return JobPlan(step, source.tags, lambda _: stretch)


def plan_swirl(options: SwirlOptions, source: FileSource, as_pictures: bool) -> JobPlan:
    @functools.lru_cache(maxsize=2)
    def swirl(size: Size, plane_size: Size, pitch: Size, siting: Siting) -> Swirl:
        middle = options.center or [(side - 1) / 2 for side in size]
        x, y = (
            float(at - site * (step - 1)) / step for at, site, step in zip(middle, siting.value, pitch, strict=True)
        )
        return Swirl(plane_size, options.strength, (x, y), pixel=pitch)

    pool = BufferPool()

    def transform(frame: Frame) -> Frame:
        result = frame.blank(frame.size, pool)
        for index, (plane, out) in enumerate(zip(frame.planes, result.planes, strict=True)):
            pitch = frame.format.subsampling if index else (1, 1)
            swirl(frame.size, size_of(plane), pitch, frame.siting)(plane, out)
        return result

    return JobPlan(_for_any_frame(transform), source.tags, lambda _: Stretch())


def _for_any_frame(transform: Callable[[Frame], Frame]) -> Callable[[Frame], Frame]:
    """Wrap a linear filter of unsigned samples, so that it suits transparency and signed values too."""
    unsigned = premultiplied(transform)

    def filtered(levels: Image) -> Image:
        return transform(Frame.from_array(levels)).planes[0].astype(np.float64)

    def apply(frame: Frame) -> Frame:
        if not frame.signed:
            return unsigned(frame)
        values = frame.planes[0]
        coding = INT16_CODING if frame.bits == 16 else Coding.spanning(values, *_FLOAT_LEVELS)
        levels = filtered(coding.levels(values))
        if not (alive := np.isfinite(values)).all():
            # Dead pixels have no weight, and a result that is made mostly of them is dead too.
            weights = filtered(alive * np.uint16(_FULL_WEIGHT)) / _FULL_WEIGHT
            levels /= np.where(weights >= 0.5, weights, np.nan)
        return replace(frame, planes=(coding.value(levels).astype(values.dtype),))

    return apply
