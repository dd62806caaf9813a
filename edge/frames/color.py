"""Converts frames between pixel formats, depths, ranges and matrices."""

import functools
import itertools
import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple, TypeVar

import cv2
import numpy as np
from numpy.typing import NDArray

from edge.core.grids import Axis
from edge.core.scaler import Resampler
from edge.core.types import Image, Size
from edge.frames.buffers import BufferPool
from edge.frames.formats import Matrix, PixelFormat, Siting, sample_type
from edge.frames.mixing import Terms, mix, mix_channels, packed, strips
from edge.frames.planes import Planes

Picture = TypeVar("Picture", bound=Planes)

_FULL_PITCH = (1, 1)
# What a change of matrix adds to luma stays within 60 levels, so 8 bits hold it in halves of a level.
_EXTRA_STEPS = 2
# RGB at 1080p. Anything larger is most likely a still, whose memory should not be kept.
_MOST_POOLED = 3 * 1920 * 1080


class _ColorCoding(NamedTuple):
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


_JPEG = _ColorCoding(PixelFormat.YUV420, 8, True, Matrix.BT601)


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
    source = _ColorCoding(frame.format, frame.bits, frame.full_range, frame.matrix)
    target = _ColorCoding(format, bits or frame.bits, full_range or _is_rgb(format), matrix or frame.matrix)
    if target == source:
        return frame
    if frame.signed:
        raise TypeError("signed and floating-point values have no colours: show them with a range first")
    is_quick = _is_rgb(frame.format) and frame.bits == target.bits == 8
    if is_quick and format is PixelFormat.YUV420:
        planes = _yuv420_from_rgb(frame, target)
    elif is_quick and target == _JPEG._replace(format=PixelFormat.GRAY):
        planes = (cv2.cvtColor(_rgb(frame), cv2.COLOR_RGB2GRAY),)
    else:
        planes = _recoded(frame, source, target)
    return replace(frame, planes=planes, **target._asdict())


def for_encoding(frame: Picture, *, full_range: bool = True, out: tuple[Image, ...] | None = None) -> Picture:
    """8-bit BT.601 YUV420, by default in JPEG's full range. Within a level of `convert`, and quicker for video.

    Where it can, it converts straight into the planes `out`. It does not copy a frame there.
    """
    source = _ColorCoding(frame.format, 8, frame.full_range, frame.matrix)
    target = _JPEG._replace(full_range=full_range)
    if (frame.format, frame.bits) != (PixelFormat.YUV420, 8) or source == target:
        return convert(frame, target.format, bits=8, matrix=target.matrix, full_range=full_range)
    (gain, *tint, black), *rows = _weights(source, target)
    luma, *chroma = frame.planes
    planes = out or _blanks(frame.format.plane_shapes(frame.size), 8)
    terms = [(luma, gain)]
    if any(tint):  # Chroma adds little to the new luma, so that is worked out at chroma's own size.
        steps = [(plane, _EXTRA_STEPS * weight) for plane, weight in zip(chroma, tint, strict=True)]
        grey = 128 - 128 * _EXTRA_STEPS * sum(tint)
        extra = mix(steps, grey, planes[1], 8)
        extra = _pitch_changer(frame.size, frame.siting, frame.format.subsampling, _FULL_PITCH)(extra, planes[0])
        terms, black = [*terms, (extra, 1 / _EXTRA_STEPS)], black - grey / _EXTRA_STEPS
    mix(terms, black, planes[0], 8)
    for (_, *weights, offset), plane in zip(rows, planes[1:], strict=True):
        mix([term for term in zip(chroma, weights, strict=True) if term[1]], offset, plane, 8)
    return replace(frame, planes=planes, **target._asdict())


def _recoded(frame: Planes, source: _ColorCoding, target: _ColorCoding) -> tuple[Image, ...]:
    """Each sample is rounded once, after chroma has been resampled."""
    components = frame.planes if frame.planes[0].ndim == 2 else cv2.split(packed(frame.planes[0]))

    @functools.cache
    def at_pitch(index: int, pitch: Size) -> Image:
        if source.pitch(index) == pitch:
            return components[index]
        return _pitch_changer(frame.size, frame.siting, source.pitch(index), pitch)(components[index])

    def component(terms: Terms, offset: float, shape: tuple[int, ...]) -> Image:
        if len(terms) == 1 and (terms[0][1], offset, source.bits) == (1, 0, target.bits):
            return terms[0][0]
        return mix(terms, offset, np.empty(shape, sample_type(target.bits)), target.bits)

    sums = [
        ([(at_pitch(index, target.pitch(row)), weight) for index, weight in enumerate(weights) if weight], offset)
        for row, (*weights, offset) in enumerate(_weights(source, target))
    ]
    shapes = target.format.plane_shapes(frame.size)
    if len(shapes) == len(sums):
        return tuple(component(*each, shape) for each, shape in zip(sums, shapes, strict=True))
    (pixels,) = _blanks(shapes, target.bits)
    for rows in strips(pixels.shape):
        cut = (([(plane[rows], weight) for plane, weight in terms], offset) for terms, offset in sums)
        cv2.merge([component(*each, pixels[rows].shape[:2]) for each in cut], pixels[rows])
    return (pixels,)


def _yuv420_from_rgb(frame: Planes, target: _ColorCoding) -> tuple[Image, ...]:
    """In 8 bits, and within a level of the rounded formula."""
    rgb, rows = _rgb(frame), _weights(_ColorCoding(PixelFormat.RGB, 8, True, frame.matrix), target)
    halve = _pitch_changer(frame.size, frame.siting, _FULL_PITCH, target.format.subsampling)
    luma, blue, red = _blanks(target.format.plane_shapes(frame.size), 8)
    if target == _JPEG and frame.siting is Siting.CENTER:
        # OpenCV has this luma ready made, so the matrix is needed only at chroma's size. That saves most on ARM.
        halved = halve(rgb, *_blanks([(*blue.shape, 3)], 8))
        mix_channels(halved, rows, (luma[: blue.shape[0], : blue.shape[1]], blue, red))
        cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY, luma)
    else:
        chroma = _blanks([luma.shape] * 2, 8)
        mix_channels(rgb, rows, (luma, *chroma))
        halve(chroma[0], blue)
        halve(chroma[1], red)
    return luma, blue, red


def _rgb(frame: Planes) -> Image:
    pixels = packed(frame.planes[0])
    return cv2.cvtColor(pixels, cv2.COLOR_RGBA2RGB) if frame.format.has_alpha else pixels


def _blanks(shapes: list[tuple[int, ...]], bits: int) -> tuple[Image, ...]:
    """Fresh memory takes longer to touch than to convert into, so a stream's is used again."""
    ends = list(itertools.accumulate(map(math.prod, shapes)))
    take = _pool(ends[-1]).take if ends[-1] <= _MOST_POOLED else np.empty
    parts = np.split(take((ends[-1],), sample_type(bits)), ends[:-1])
    return tuple(part.reshape(shape) for part, shape in zip(parts, shapes, strict=True))


@functools.lru_cache(maxsize=4)
def _pool(_samples: int) -> BufferPool:
    """One for each size, so that the sizes of the past are let go."""
    return BufferPool()


def _is_rgb(format: PixelFormat) -> bool:
    return format in (PixelFormat.RGB, PixelFormat.RGBA)


@functools.cache
def _weights(source: _ColorCoding, target: _ColorCoding) -> list[list[float]]:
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
