"""Converts frames between pixel formats, depths, ranges and matrices, in integers."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple, TypeVar

import cv2
import numpy as np
from numpy.typing import NDArray

from edge.core.checks import Image, Size
from edge.core.grids import Axis
from edge.core.scaler import Resampler
from edge.frames.formats import Matrix, PixelFormat, Siting, sample_type
from edge.frames.planes import Planes

Picture = TypeVar("Picture", bound=Planes)

_FULL_PITCH = (1, 1)
# Sums are formed this many samples at a time, so that they stay in cache.
_STRIP_SAMPLES = 1 << 15


class _Coding(NamedTuple):
    format: PixelFormat
    bits: int
    full_range: bool
    matrix: Matrix

    def components(self) -> list[int]:
        """Which rows of `from_rgba` the format stores."""
        colors = [0] if self.format.is_grey else [0, 1, 2]
        return [*colors, 3] if self.format.has_alpha else colors

    def from_rgba(self) -> NDArray[np.float64]:
        """The affine map from (r, g, b, alpha, 1), each 0 to 1, to sample values. Grey is YUV without its chroma."""
        peak, unit = 2**self.bits - 1, 2.0 ** (self.bits - 8)
        result = np.diag([peak, peak, peak, peak, 1.0])
        if not _is_rgb(self.format):
            red, blue = self.matrix.value
            luma = np.array([red, 1 - red - blue, blue])
            black, luma_span, chroma_span = (0.0, peak, peak) if self.full_range else np.array([16, 219, 224]) * unit
            result[0, :3] = luma_span * luma
            result[1, :3] = chroma_span * (np.array([0, 0, 1]) - luma) / (2 - 2 * blue)
            result[2, :3] = chroma_span * (np.array([1, 0, 0]) - luma) / (2 - 2 * red)
            result[:3, 4] = black, 128 * unit, 128 * unit
        return result

    def pitch(self, component: int) -> Size:
        return self.format.subsampling if component else _FULL_PITCH


def to_rgb(frame: Planes) -> Image:
    """(height, width, 3) at the full scale of uint8, or of uint16 for deeper frames. May be the frame's own plane."""
    return convert(frame, PixelFormat.RGB, bits=8 if frame.bits <= 8 else 16).planes[0]


def convert(
    frame: Picture,
    format: PixelFormat,
    *,
    bits: int | None = None,
    matrix: Matrix | None = None,
    full_range: bool | None = None,
) -> Picture:
    """The same picture coded another way. None keeps the frame's own, except that RGB is always full range.

    Planes that do not change are shared. Alpha is dropped, or added as opaque.
    """
    full_range = frame.full_range if full_range is None else full_range
    source = _Coding(frame.format, frame.bits, frame.full_range, frame.matrix)
    target = _Coding(format, bits or frame.bits, full_range or _is_rgb(format), matrix or frame.matrix)
    if target == source:
        return frame
    components = frame.planes if frame.planes[0].ndim == 2 else cv2.split(frame.planes[0])

    @functools.cache
    def at_pitch(index: int, pitch: Size) -> Image:
        if source.pitch(index) == pitch:
            return components[index]
        return _pitch_changer(frame.size, frame.siting, source.pitch(index), pitch)(components[index])

    results = []
    for component, (*weights, offset) in enumerate(_weights(source, target)):
        pitch = target.pitch(component)
        terms = [(at_pitch(index, pitch), weight) for index, weight in enumerate(weights) if weight]
        shape = format.plane_shapes(frame.size)[component if format.is_yuv else 0][:2]
        results.append(_component(terms, offset, shape, source.bits, target.bits))
    planes = tuple(results) if format.is_yuv or len(results) == 1 else (cv2.merge(results),)
    return replace(frame, planes=planes, **target._asdict())


def for_encoding(frame: Picture) -> Picture:
    """8-bit YUV420 in JPEG's colours, full-range BT.601. Within two levels of `convert`, and several times quicker."""
    wanted = _Coding(PixelFormat.YUV420, 8, True, Matrix.BT601)
    if (frame.format, frame.bits) == (PixelFormat.RGB, 8):
        luma, red, blue = cv2.split(cv2.cvtColor(frame.planes[0], cv2.COLOR_RGB2YCrCb))
        frame = replace(frame, planes=(luma, blue, red), format=PixelFormat.YUV444, matrix=Matrix.BT601)
    elif (frame.format, frame.bits) == (PixelFormat.YUV420, 8) and frame.matrix is not Matrix.BT601:
        (luma, *chroma), source = frame.planes, _Coding(frame.format, 8, frame.full_range, frame.matrix)
        rows = _weights(source, wanted)
        # Chroma adds little to the new luma, so that is worked out at chroma's own size.
        extra, blue, red = (
            cv2.addWeighted(chroma[0], u, chroma[1], v, offset, dtype=depth)
            for (_, u, v, offset), depth in zip(rows, (cv2.CV_16S, cv2.CV_8U, cv2.CV_8U), strict=True)
        )
        luma = cv2.addWeighted(luma, rows[0][0], cv2.resize(extra, frame.size), 1, 0, dtype=cv2.CV_8U)
        return replace(frame, planes=(luma, blue, red), **wanted._asdict())
    return convert(frame, wanted.format, bits=8, matrix=wanted.matrix, full_range=True)


def _is_rgb(format: PixelFormat) -> bool:
    return format in (PixelFormat.RGB, PixelFormat.RGBA)


@functools.cache
def _weights(source: _Coding, target: _Coding) -> list[list[float]]:
    """For each target component, a weight for each source component and then an offset."""
    from_rgba, stored = source.from_rgba(), source.components()
    full = (target.from_rgba() @ np.linalg.inv(from_rgba))[target.components()]
    # What the source does not store is as in opaque white: neutral chroma and full alpha.
    implied = from_rgba.sum(axis=1)
    implied[stored] = 0
    rows: list[list[float]] = np.column_stack([full[:, stored], full @ implied]).round(10).tolist()
    return rows


@functools.lru_cache(maxsize=16)
def _pitch_changer(size: Size, siting: Siting, old: Size, new: Size) -> Resampler:
    """Resamples one component between chroma pitches."""

    def axis(length: int, site: Fraction, before: int, after: int) -> Axis:
        step = Fraction(after, before)
        return Axis(-(-length // before), -(-length // after), site * (step - 1), step, step)

    across, down = map(axis, size, siting.value, old, new)
    return Resampler(across, down, method="area" if new > old else "bilinear", threads=1)


def _component(
    terms: Sequence[tuple[Image, float]], offset: float, shape: tuple[int, ...], source_bits: int, bits: int
) -> Image:
    if not terms:
        return np.full(shape, round(offset), sample_type(bits))
    if len(terms) == 1:
        plane, weight = terms[0]
        if (weight, offset, source_bits) == (1, 0, bits):
            return plane
        if source_bits <= 8:
            levels = np.arange(256, dtype=np.uint8)[np.newaxis]
            return cv2.LUT(plane, _weighted_sum([(levels, weight)], offset, levels.shape, source_bits, bits))
    return _weighted_sum(terms, offset, shape, source_bits, bits)


def _weighted_sum(
    terms: Sequence[tuple[Image, float]], offset: float, shape: tuple[int, ...], source_bits: int, bits: int
) -> Image:
    wide, shift = (np.int32, 18) if max(source_bits, bits) <= 8 else (np.int64, 36)
    result = np.empty(shape, sample_type(bits))
    rows = max(1, _STRIP_SAMPLES // shape[1])
    for top in range(0, shape[0], rows):
        out = result[top : top + rows]
        total = np.full(out.shape, round((offset + 0.5) * 2**shift), wide)
        for plane, weight in terms:
            total += np.multiply(plane[top : top + rows], round(weight * 2**shift), dtype=wide)
        total >>= shift
        out[...] = total.clip(wide(0), wide(2**bits - 1), out=total)
    return result
