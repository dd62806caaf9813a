"""Gains in linear light, for pixels that a camera has coded with a gamma."""

import copy
import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edge.core import definitions
from edge.core.backends import Backend
from edge.core.definitions.gains import GAIN_BITS, LEAST_WIDTH, GainCurve, YuvWeights
from edge.core.types import Image
from edge.correct.transfer import Floats, Transfer, curve_of
from edge.frames.buffers import BufferPool
from edge.frames.formats import Matrix
from edge.frames.frame import Frame

Gains = tuple[float, float, float]
"""Of red, green and blue light. Grey takes green's."""
UNITY: Gains = (1.0, 1.0, 1.0)
MOST_GAIN = 8
"""Of levels. With a gamma, that is far more in light."""
_ONE = 1 << GAIN_BITS


def luma_of(matrix: Matrix, colors: Sequence[Floats]) -> Floats:
    red, blue = matrix.value
    return np.asarray(colors[1] + red * (colors[0] - colors[1]) + blue * (colors[2] - colors[1]))


class LightTables(NamedTuple):
    """Between levels and light in 16 bits."""

    light: Image
    levels: Image

    def subtract(self, plane: Image, dark: Image, out: Image) -> Image:
        """The plane without the light `dark`."""
        Backend().kernels.subtract_light(_with_whole_rows(plane), out, dark, *self)
        return out


@functools.lru_cache(maxsize=4)
def light_tables(transfer: Transfer, curve: GainCurve) -> LightTables:
    dtype, span = np.uint8 if curve.peak < 256 else np.uint16, curve.white - curve.black
    light = transfer.to_light(((np.arange(np.iinfo(dtype).max + 1) - curve.black) / span).clip(0, 1))
    levels = curve.black + span * transfer.to_levels(np.arange(1 << 16) / 65535)
    return LightTables(np.rint(65535 * light).astype(np.uint16), np.rint(levels).astype(dtype))


class GainMap:
    """A gain for every sample of unsigned frames like one."""

    def __init__(self, like: Frame, transfer: Transfer, shading: Sequence[Floats] = ()) -> None:
        """`shading` has a flat's gains of levels, as float32, for each colour or for grey.

        For YUV those are at chroma's size, and a fourth has each luma sample's own share.
        """
        self._curve, self._backend, self._power = curve_of(like, transfer), Backend(), transfer.power
        self._format, self._matrix, self._weights = like.format, like.matrix, _yuv_weights(like)
        self._dtype = np.int16 if like.bits <= 8 else np.int32
        row = np.ones((1, like.format.plane_shapes(like.size)[-1][1]), np.float32)
        colors = list(shading[:3]) or [row] * (1 if like.format.is_grey else 3)
        if like.format.is_yuv:
            own = _doubled(luma_of(like.matrix, colors))
            own = own * as_whole_blocks(shading[3], like) if shading else own
            self._tables = [self._excess(each) for each in (own, *colors)]
        else:
            colors += [np.ones_like(colors[0])] * like.format.has_alpha
            self._tables = [np.dstack([self._excess(each) for each in colors]).reshape(len(colors[0]), -1)]

    def times(self, gains: Gains) -> "GainMap":
        """With these gains in light as well. It is quick enough for a slider."""
        if gains == UNITY:
            return self
        chosen = gains[1:2] if self._format.is_grey else gains
        factors = np.array([gain ** (1 / self._power) for gain in chosen] + [1] * self._format.has_alpha, np.float32)
        result, (first, *colors) = copy.copy(self), map(self._gains, self._tables)
        if colors:
            wanted = [color * factor for color, factor in zip(colors, factors, strict=True)]
            first *= _doubled(luma_of(self._matrix, wanted) / luma_of(self._matrix, colors))
            colors = wanted
        else:
            first *= np.tile(factors, first.shape[1] // len(factors))
        result._tables = [self._excess(each) for each in (first, *colors)]
        return result

    @property
    def memory(self) -> int:
        return sum(table.nbytes for table in self._tables)

    def __call__(self, frame: Frame, pool: BufferPool) -> Frame:
        source = [_with_whole_rows(plane) for plane in frame.planes]
        kernels = self._backend.kernels if self._tables[-1].shape[1] >= LEAST_WIDTH else definitions
        if not frame.format.is_yuv:
            out = pool.take(source[0].shape, source[0].dtype)
            kernels.apply_gains(source[0], out, self._tables[0], self._curve)
            return replace(frame, planes=(out,))
        source[0] = as_whole_blocks(source[0], frame)
        luma, *chroma = planes = [pool.take(plane.shape, plane.dtype) for plane in source]
        kernels.apply_yuv_gains(source, planes, self._tables, self._curve, self._weights)
        (width, height), (across, down) = frame.size, frame.format.subsampling
        return replace(frame, planes=(_with_whole_rows(luma[:: 2 // down, :: 2 // across][:height, :width]), *chroma))

    def _excess(self, gains: Floats) -> Image:
        steps = gains * _ONE
        return np.asarray(np.rint(steps, out=steps).clip(1, MOST_GAIN * _ONE - 1, out=steps), self._dtype) - _ONE

    @staticmethod
    def _gains(excess: Image) -> Floats:
        return np.asarray((excess + _ONE).astype(np.float32) / _ONE)


def _doubled(table: Floats) -> Floats:
    """From chroma's size to luma's. One row that stands for all stays one."""
    return table.repeat(2, 1).repeat(2 if len(table) > 1 else 1, 0)


def as_whole_blocks(luma: Image, like: Frame) -> Image:
    """With 2×2 samples to each of chroma's, as YUV420 with even sides has."""
    for axis, step in enumerate(like.format.subsampling[::-1]):
        luma = luma if step == 2 else luma.repeat(2, axis)
    rows, columns = (side % 2 for side in luma.shape)
    return np.pad(luma, ((0, rows), (0, columns)), "edge") if rows or columns else luma


def _with_whole_rows(plane: Image) -> Image:
    return plane if plane[0].flags.c_contiguous and plane.flags.aligned else plane.copy()


def _yuv_weights(like: Frame) -> YuvWeights:
    red, blue = like.matrix.value
    scale, green = 1 if like.full_range else 219 / 224, 1 - red - blue
    of_v, of_u = scale * (1 - red), scale * (1 - blue)
    weights = red, blue, of_v, of_u * blue / green, of_v * red / green, of_u, 0.5 / of_u, 0.5 / of_v
    return YuvWeights(*(round(weight * (1 << 15)) for weight in weights))
