"""Puts pixels through a tone curve, before scaling or after it, whichever has fewer of them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from edge.core import definitions
from edge.core.backends import Backend
from edge.core.checks import MAX_DENOISE
from edge.core.definitions.fixedpoint import FRACTION
from edge.core.noise.profile import NoiseProfile
from edge.core.types import Condition, Image, Size
from edge.frames.buffers import BufferPool
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.frames.statistics import sampled
from edge.geometry.placement import placed
from edge.options.scaling import ScaleOptions
from edge.view.curve import Levels, ToneCurve, chroma_table, luma_table, rgb_table, slope_table
from edge.view.mergeplan import window_and_axes
from edge.view.scaler import FrameScaler
from edge.view.transparency import weighted_by_alpha

# Pixels around the view that are toned too. Fine's denoising of chroma reaches furthest into them.
_MARGIN = 32


class TonedScaler:
    """A FrameScaler that also weighs colours by their alpha, and takes a curve."""

    def __init__(self) -> None:
        self._scaler, self._pool = FrameScaler(ScaleOptions()), BufferPool()

    def __call__(
        self, frame: Frame, options: ScaleOptions, curve: ToneCurve | None = None, condition: Condition | None = None
    ) -> Frame:
        self._scaler.options = options
        if curve is None:
            return weighted_by_alpha(partial(self._scaler, condition=condition), options.method)(frame)
        window = _window_if_enlarged(options, frame.size, frame.nominal)
        # Weighing by alpha reads the whole frame.
        if window is None or frame.format.has_alpha:
            return toned(self(frame, options), curve, self._pool)
        if options.method == "fine":
            auto = options.denoise == "auto"
            found = self.condition(frame, options) if auto else Condition(deviation=float(options.denoise))
            condition = toned_condition(found, curve, frame, frame.planes[0][window])
        return self._scaler(toned(frame, curve, self._pool, window), condition)

    def condition(self, frame: Frame, options: ScaleOptions, borne_out: NoiseProfile | None = None) -> Condition:
        self._scaler.options = options
        return self._scaler.condition(frame, borne_out)


def toned(frame: Frame, curve: ToneCurve, pool: BufferPool, window: tuple[slice, slice] | None = None) -> Frame:
    """A new frame of the same kind. Outside the `window`, which begins on a chroma sample, it is left unwritten."""
    result = replace(frame, planes=tuple(pool.take(plane.shape, plane.dtype) for plane in frame.planes))
    rows, columns = window or (slice(0, frame.size[1]), slice(0, frame.size[0]))
    across, down = frame.format.subsampling
    chroma = (
        slice(rows.start // down, -(-rows.stop // down)),
        slice(columns.start // across, -(-columns.stop // across)),
    )
    sources, outs = (
        [first[rows, columns], *(plane[chroma] for plane in rest)] for first, *rest in (frame.planes, result.planes)
    )
    tone_planes(sources, outs, curve, frame)
    return result


def tone_planes(sources: Sequence[Image], outs: Sequence[Image], curve: ToneCurve, like: Frame) -> None:
    """The planes are laid out as the frame's. Those of an 8-bit frame may be uint16, with merging's fraction."""
    fraction = FRACTION if sources[0].itemsize > outs[0].itemsize else 0
    levels, kernels = Levels(like.bits, like.full_range, fraction), Backend().kernels
    for_color = kernels if like.bits == 8 else definitions
    first, out = sources[0], outs[0]
    if like.format is PixelFormat.GRAY_ALPHA and first.ndim == 3:
        definitions.look_up(first[..., 0], out[..., 0], luma_table(curve, levels))
        out[..., 1] = first[..., 1]
    elif first.ndim == 3:
        for_color.tone_rgb(_plain(first), out, rgb_table(curve, levels._replace(full_range=True)), like.peak)
    else:
        luma, *chroma = map(_plain, sources)
        kernels.look_up(luma, out, luma_table(curve, levels))
        if chroma:
            gains = chroma_table(curve, levels)
            for_color.tone_chroma(chroma, outs[1:], luma, gains, like.format.subsampling, like.peak)


def toned_condition(condition: Condition, curve: ToneCurve, frame: Frame, in_view: Image) -> Condition:
    """What becomes of a frame's noise. It grows by the curve's mean slope over the pixels that are not clipped."""
    samples = sampled(in_view[..., 1] if in_view.ndim == 3 else in_view) >> frame.bits - 8
    slopes = slope_table(curve, frame.full_range)[0].take(samples, mode="clip")
    gain = int(slopes.sum(dtype=np.int64)) / max(int(np.count_nonzero(slopes)), 1) / (1 << 15 - FRACTION)
    deviation = min(condition.scaled(gain).deviation, MAX_DENOISE)
    return condition.scaled(gain * curve.saturation)._replace(deviation=deviation)


def _plain(plane: Image) -> Image:
    """With rows that the kernels can read."""
    return plane if plane[0].flags.c_contiguous and plane.flags.aligned else plane.copy()


@lru_cache(maxsize=16)
def _window_if_enlarged(options: ScaleOptions, size: Size, nominal_size: Size) -> tuple[slice, slice] | None:
    """The rows and columns that scaling reads."""
    placement = placed(options, size, nominal_size)
    if placement.across.footprint * placement.down.footprint > 1:
        return None
    (left, right), (top, bottom) = window_and_axes(options, placement, _MARGIN)[0]
    return slice(top - top % 2, min(bottom + bottom % 2, size[1])), slice(
        left - left % 2, min(right + right % 2, size[0])
    )
