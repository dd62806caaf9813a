"""What a flat, a dark and gains do to the frames of one stream, worked out once."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from edge.core.definitions.gains import GainCurve
from edge.core.types import Image
from edge.correct.filling import PixelFiller, filled
from edge.correct.flatfiles import Reference, grey_of
from edge.correct.gains import (
    LINEAR,
    MOST_GAIN,
    UNITY,
    Floats,
    GainMap,
    Gains,
    Transfer,
    as_whole_blocks,
    curve_of,
    light_tables,
    luma_of,
)
from edge.errors import InputError
from edge.frames.buffers import BufferPool
from edge.frames.defects import Mask
from edge.frames.frame import Frame
from edge.frames.statistics import bulk, finest_step, sampled

Window = tuple[slice, slice]

_ZONES = 5
_FULL = 65535
# As shares of white. With a gamma, and for linear data, which may fill only the low bits.
_DIMMEST_FLAT, _DIMMEST_LINEAR_FLAT = 1 / 10, 1 / 512
_BRIGHTEST_DARK, _BRIGHTEST_LINEAR_DARK = 1 / 6, 1 / 12
_FAINTEST_HOT, _FAINTEST_LINEAR_HOT = 1 / 24, 1 / 256
_CLIPPED, _MOST_CLIPPED_SHARE = 0.995, 1 / 100
# A sensor of fewer bits clips here, if its values are not shifted up.
_LOWER_PEAKS = 1023, 4095, 16383
_HOT_DEVIATIONS, _MOST_HOT_SHARE = 8, 1 / 20
# Light is raised by as much, some 30 times, with a gamma.
_MOST_GAIN_WITH_GAMMA = 4
# A pixel with less of its neighbours' response is dead.
_LEAST_RESPONSE = 1 / 4


class Setup(NamedTuple):
    """All that maps depend on, besides the kind of frame."""

    flat: Reference | None
    dark: Reference | None
    gains: Gains
    transfer: Transfer
    thermal: Window | None
    """Where a thermal frame has temperatures."""
    mends: bool = True


def check_levels(reference: Reference, frame: Frame, setup: Setup) -> None:
    """Raises InputError for a flat that is clipped or nearly black, or a dark with light in it."""
    if setup.thermal:
        return
    picture, is_linear = reference.picture, setup.transfer == LINEAR
    pixels = picture.planes[0]
    samples = np.nan_to_num(pixels[:: len(pixels) // 256 + 1, :: pixels.shape[1] // 256 + 1].astype(np.float32))
    brightest = samples.max(axis=2) if samples.ndim == 3 else samples
    level, most = float(brightest[_brightest_zone(brightest)].mean()), float(brightest.max())
    if frame.signed:  # Its values have no white to go by.
        if reference.kind == "flat" and level <= 0:
            raise InputError(f"{reference.name} is nearly black: give it more light")
        return
    peak = (1 if most <= 1 else frame.peak) if picture.signed else picture.peak
    if reference.kind == "dark":
        if level > peak * (_BRIGHTEST_LINEAR_DARK if is_linear else _BRIGHTEST_DARK):
            hint = ", or for a thermal camera give its temperature unit" * (frame.format.is_grey and is_linear)
            raise InputError(f"{reference.name} has light in it: cover the lens{hint}")
        return
    if level < peak * (_DIMMEST_LINEAR_FLAT if is_linear and picture.bits > 8 else _DIMMEST_FLAT):
        raise InputError(f"{reference.name} is nearly black: give it more light, or a longer exposure")
    clipped = float(np.mean(brightest >= (most if most in _LOWER_PEAKS else _CLIPPED * peak)))
    if clipped > _MOST_CLIPPED_SHARE:
        raise InputError(f"{reference.name} is clipped in {clipped:.0%} of its area: shorten the exposure")


class LevelMaps:
    """For unsigned frames that show light. The flat's brightest part keeps its level and its colour."""

    def __init__(self, like: Frame, setup: Setup) -> None:
        flat, dark, gains, transfer, *_ = setup
        self._pool, self._tables = BufferPool(), light_tables(transfer, curve_of(like, transfer))
        self._dark: Image | None = None
        self._gains: GainMap | None = None
        self._fillers: list[PixelFiller] = []
        self.mended = 0
        deep = light_tables(transfer, GainCurve(0, _FULL, 0, _FULL))
        darks, flats = (each.channels(like) if each else [] for each in (dark, flat))
        bad = _hot(darks, transfer) if dark else np.zeros(like.size[::-1], bool)
        if darks:
            first = [grey_of(like, darks)] if like.format.is_yuv else darks
            lights = [deep.light[each] for each in first] + [np.zeros_like(first[0])] * like.format.has_alpha
            self._dark = np.dstack(lights).reshape(like.format.plane_shapes(like.size)[0])
            if self._tables.levels[self._dark[~bad].max()] == self._tables.levels[0]:
                self._dark = None  # Most cameras have taken their black level off.
            elif flats:
                flats = [deep.subtract(f, deep.light[d], np.empty_like(f)) for f, d in zip(flats, darks, strict=True)]
        if len(flats) == 1:
            bad |= _dead(flats[0])
        flats = [filled(each, bad) for each in flats] if bad.any() else flats
        if setup.mends and bad.any():
            self.mended, self._fillers = int(bad.sum()), [PixelFiller(bad)]
            if like.format.is_yuv:
                self._fillers += [PixelFiller(_block_means(bad, like) > 0)] * 2
        if flats or gains != UNITY:
            self._gains = GainMap(like, transfer, gains, _shading(flats, like, transfer))

    @property
    def memory(self) -> int:
        return (self._gains.memory if self._gains else 0) + (0 if self._dark is None else self._dark.nbytes)

    def __call__(self, frame: Frame) -> Frame:
        result, first = frame, frame.planes[0]
        if self._dark is not None:
            out = self._tables.subtract(first, self._dark, self._pool.take(first.shape, first.dtype))
            if frame.format.has_alpha:
                out[..., -1] = first[..., -1]
            result = replace(result, planes=(out, *frame.planes[1:]))
        if self._gains:
            result = self._gains(result, self._pool)
        if not self._fillers:
            return result
        planes = [new.copy() if new is old else new for new, old in zip(result.planes, frame.planes, strict=True)]
        for filler, plane in zip(self._fillers, planes, strict=True):
            filler.fill(plane[..., :-1] if frame.format.has_alpha else plane)
        return replace(result, planes=tuple(planes))


class ValueMaps:
    """For temperatures, and for signed frames. A value becomes `(value - offset) * gain + level`.

    One picture of a uniform surface takes a thermal sensor's pattern off, and leaves the level. Two, at different
    temperatures, also even out its pixels' gains.
    """

    def __init__(self, like: Frame, setup: Setup) -> None:
        self._window = setup.thermal or (slice(None), slice(None))
        pictures = [_values(each, like)[self._window] for each in (setup.dark, setup.flat) if each]
        bad = np.zeros(np.empty(like.size[::-1], bool)[self._window].shape, bool)
        for picture in pictures:
            bad |= ~np.isfinite(picture)
        if bad.all():
            pictures, bad = [], ~bad
        pictures = [filled(each, bad) for each in pictures]
        if pictures and (setup.thermal or setup.dark):
            low, high = bulk(sampled(pictures[0]))
            step = finest_step(np.empty(0, np.float32 if like.bits == 32 else np.int32), max(-low, high))
            bad |= _standing_out(pictures[0], max(high - low, 16 * step))
            pictures = [filled(each, bad) for each in pictures]
        self._offset: Floats | float = pictures[0] if pictures and (setup.thermal or setup.dark) else 0.0
        self._level = _mean(pictures[0]) if pictures and setup.thermal else 0.0
        self._gain: Floats | float = 1.0 if setup.thermal else setup.gains[1]
        if setup.thermal and len(pictures) == 2:
            self._gain = _thermal_gains(pictures[1] - pictures[0])
        elif pictures and setup.flat and not setup.thermal:
            response = pictures[-1] - self._offset
            self._gain = _evening(response, _mean(response[_brightest_zone(response)]), MOST_GAIN) * self._gain
        bad &= setup.mends
        self.mended, self._filler = int(bad.sum()), PixelFiller(bad)

    @property
    def memory(self) -> int:
        return sum(np.asarray(each).nbytes for each in (self._offset, self._gain))

    def __call__(self, frame: Frame) -> Frame:
        result = frame.planes[0].copy()
        part = (result[..., 0] if frame.format.has_alpha else result)[self._window]
        with np.errstate(invalid="ignore", over="ignore"):
            values = (part.astype(np.float32) - self._offset) * self._gain + np.float32(self._level)
            self._filler.fill(values)
        if result.dtype.kind != "f":
            values = np.rint(values).clip(*((-32768, 32767) if frame.signed else (0, frame.peak)))
        part[...] = values
        return replace(frame, planes=(result,))


def _values(reference: Reference, like: Frame) -> Floats:
    (grey,) = reference.channels(like)
    if like.signed:
        return grey
    curve = curve_of(like, LINEAR)
    return np.asarray(grey * np.float32((curve.white - curve.black) / _FULL) + np.float32(curve.black))


def _thermal_gains(rise: Floats) -> Floats | float:
    """Two surfaces at about one temperature differ by little more than noise, which says nothing of gains."""
    mean = _mean(rise)
    if np.median(np.abs(np.diff(rise.ravel(), append=mean))) >= abs(mean) / 8:
        return 1.0
    return np.asarray(1 / (rise / np.float32(mean)).clip(1 / 2, 2))


def _mean(values: Image) -> float:
    """Summed in order, so that every machine rounds alike."""
    return float(values.cumsum(axis=0, dtype=np.float64)[-1].cumsum()[-1]) / values.size


def _brightest_zone(plane: Image) -> Window:
    down, across = (
        [slice(side * i // _ZONES, max(side * (i + 1) // _ZONES, side * i // _ZONES + 1)) for i in range(_ZONES)]
        for side in plane.shape
    )
    return max(((rows, columns) for rows in down for columns in across), key=lambda zone: _mean(plane[zone]))


def _evening(response: Floats, wanted: float, most: int) -> Floats:
    """The gains that bring it to `wanted`. Where almost no light comes, as outside an eyepiece's circle, they fade."""
    if wanted <= 0:
        return np.ones_like(response)
    share = response / np.float32(wanted)
    return np.asarray(np.minimum(1 / np.maximum(share, 1 / most), np.maximum(share * most**2, 1)))


def _shading(flats: Sequence[Image], like: Frame, transfer: Transfer) -> list[Floats]:
    """As `GainMap` takes it."""
    if not flats:
        return []
    offset, most = np.float32(transfer.offset * _FULL), MOST_GAIN if transfer == LINEAR else _MOST_GAIN_WITH_GAMMA
    lifted = [(_block_means(each, like) if like.format.is_yuv else each) + offset for each in flats]
    grey = luma_of(like, lifted) if len(lifted) > 1 else lifted[0]
    zone = _brightest_zone(grey)
    gains = [_evening(each, _mean(each[zone]), most) for each in lifted]
    if like.format.is_yuv:
        (width, height), (across, down) = like.size, like.format.subsampling
        detail = grey.repeat(down, 0).repeat(across, 1)[:height, :width] + 1
        detail /= grey_of(like, flats) + (offset + np.float32(1))
        gains.append(detail.clip(1 / 2, 2))
    return gains


def _block_means(plane: Image, like: Frame) -> Floats:
    """At chroma's size."""
    blocks = as_whole_blocks(plane, like)
    return np.asarray(
        (blocks[::2, ::2].astype(np.float32) + blocks[::2, 1::2] + blocks[1::2, ::2] + blocks[1::2, 1::2]) / 4
    )


def _hot(darks: Sequence[Image], transfer: Transfer) -> Mask:
    """Demosaicing and sharpening leave a dark ring round a hot pixel, which a black picture cannot show."""
    least = _FULL * (_FAINTEST_LINEAR_HOT if transfer == LINEAR else _FAINTEST_HOT)
    hot = _standing_out(np.maximum.reduce(darks), least)
    return cv2.dilate(hot.view(np.uint8), np.ones((3, 3), np.uint8)).view(bool) if len(darks) > 1 else hot


def _standing_out(plane: Image, least: float) -> Mask:
    """The pixels that lie further than `least` from those around them, and much further than most do."""
    distance = cv2.absdiff(plane, cv2.medianBlur(np.ascontiguousarray(plane), 5))
    usual, often = np.quantile(sampled(distance), (0.68, 1 - _MOST_HOT_SHARE), method="lower")
    return np.asarray(distance > max(least, _HOT_DEVIATIONS * float(usual), float(often)))


def _dead(flat: Image) -> Mask:
    around = cv2.medianBlur(flat, 3)
    return np.asarray((flat < around * np.float32(_LEAST_RESPONSE)) & (around > sampled(around).max() // MOST_GAIN))
