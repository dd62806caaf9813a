"""What a flat, a dark and gains do to the frames of one stream, worked out once."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from edge.core.definitions.gains import GainCurve
from edge.core.types import Image
from edge.correct.filling import PixelFiller, filled, grown
from edge.correct.flatfiles import Reference, grey_of
from edge.correct.gains import (
    LINEAR,
    MOST_GAIN,
    UNITY,
    Floats,
    GainMap,
    Gains,
    LightTables,
    Transfer,
    as_whole_blocks,
    curve_of,
    is_thermal,
    light_tables,
    luma_of,
    transfer_of,
)
from edge.errors import InputError
from edge.frames.buffers import BufferPool
from edge.frames.defects import Mask
from edge.frames.frame import Frame
from edge.frames.statistics import bulk, finest_step, sampled
from edge.geometry.sizes import roi_slices
from edge.options.view import ViewOptions

Window = tuple[slice, slice]

_ZONES, _FRAMES_UNDER_WAY = 5, 3
_FULL = 65535
# As shares of white. With a gamma, and for linear data, which may fill only the low bits.
_DIMMEST_FLAT, _DIMMEST_LINEAR_FLAT = 1 / 10, 1 / 512
_BRIGHTEST_DARK, _BRIGHTEST_LINEAR_DARK = 1 / 6, 1 / 12
_FAINTEST_HOT, _FAINTEST_LINEAR_HOT = 1 / 24, 1 / 256
# Most cameras with a gamma take their own black level off. What is left is noise, and not worth a pass.
_BLACK, _MOST_ABOVE_BLACK = 2 * 257, 1 / 500
_CLIPPED, _MOST_CLIPPED_SHARE = 0.995, 1 / 100
# A sensor of fewer bits clips here, if its values are not shifted up.
_LOWER_PEAKS = 1023, 4095, 16383
_MOST_UNEVEN_DEGREES = 8
_HOT_DEVIATIONS, _MOST_HOT_SHARE = 8, 1 / 20
# Light is raised by as much, some 30 times, with a gamma.
_MOST_GAIN_WITH_GAMMA = 4
# A pixel with less of its neighbours' response is dead.
_LEAST_RESPONSE = 1 / 4


class Setup(NamedTuple):
    """All that maps depend on, besides the kind of frame."""

    flat: Reference | None
    dark: Reference | None
    transfer: Transfer
    thermal: Window | None
    """Where a thermal frame has temperatures."""
    degrees: float
    """For a step of its values."""
    mends: bool

    @classmethod
    def of(cls, frame: Frame, options: ViewOptions) -> "Setup":
        """With no files yet."""
        window = None
        if is_thermal(frame, options):  # Some cameras put a picture or telemetry beside the temperatures.
            window = roi_slices(options, frame)
            window = (frame.defects and frame.defects.scene(window)) or window
        return cls(None, None, transfer_of(frame, options), window, options.calibration.gain, options.mend is not False)


def check_levels(reference: Reference, frame: Frame, setup: Setup) -> None:
    """Raises InputError for a flat that is clipped or nearly black, or a dark with light in it."""
    if setup.thermal:
        _check_uniform(reference, _values(reference, frame)[setup.thermal] * np.float32(setup.degrees))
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


def _check_uniform(reference: Reference, degrees: Floats) -> None:
    """Whatever it showed would be taken off every reading. Its outer rows may be telemetry."""
    inner = degrees[3:-3] if len(degrees) >= 16 else degrees
    if not (numbers := np.isfinite(inner)).any():
        raise InputError(f"{reference.name} holds no temperatures")
    low, high = bulk(sampled(cv2.medianBlur(filled(inner, ~numbers), 5)))
    if high - low > _MOST_UNEVEN_DEGREES:
        raise InputError(f"{reference.name} spans {high - low:.0f} °C: fill the view with a surface of one temperature")


class LevelMaps:
    """For unsigned frames that show light. The flat's brightest part keeps its level and its colour."""

    def __init__(self, like: Frame, setup: Setup) -> None:
        self._pool, self._tables = BufferPool(), light_tables(setup.transfer, curve_of(like, setup.transfer))
        self._dark: Image | None
        self._dark, bad = _dark_and_hot(setup.dark, like, setup.transfer) if setup.dark else (None, None)
        flats = setup.flat.channels(like) if setup.flat else []
        if setup.dark and flats and self._dark is not None:
            deep = _deep_tables(setup.transfer)
            for flat, dark in zip(flats, setup.dark.channels(like), strict=True):
                deep.subtract(flat, deep.light[dark], flat)
        if len(flats) == 1:
            bad = _dead(flats[0]) if bad is None else bad | _dead(flats[0])
        self._fillers: list[PixelFiller] = []
        self.mended = 0
        if bad is not None and bad.any():
            filler = PixelFiller(bad)
            for flat in flats:
                filler.fill(flat)
            if setup.mends:
                chroma = [PixelFiller(_block_means(bad, like) > 0)] * 2 if like.format.is_yuv else []
                self.mended, self._fillers = int(bad.sum()), [filler, *chroma]
        self._has_flat, shading = bool(flats), _shading(flats, like, setup.transfer)
        del flats  # A small Pi has no room to spare.
        self._flat = GainMap(like, setup.transfer, shading)
        self._balanced = UNITY, self._flat
        self._buffers = _FRAMES_UNDER_WAY * sum(plane.nbytes for plane in like.planes)

    @property
    def memory(self) -> int:
        maps = self._buffers + sum(each.memory for each in {self._flat, self._balanced[1]})
        return maps + (0 if self._dark is None else self._dark.nbytes)

    def __call__(self, frame: Frame, gains: Gains) -> Frame:
        if (balanced := self._balanced)[0] != gains:
            balanced = self._balanced = gains, self._flat.times(gains)
        result, first = frame, frame.planes[0]
        if self._dark is not None:
            out = self._tables.subtract(first, self._dark, self._pool.take(first.shape, first.dtype))
            if frame.format.has_alpha:
                out[..., -1] = first[..., -1]
            result = replace(result, planes=(out, *frame.planes[1:]))
        if self._has_flat or gains != UNITY:
            result = balanced[1](result, self._pool)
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
        bad = np.zeros(like.size[::-1], bool)[self._window].copy()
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
        self._gain: Floats | float = 1.0
        if setup.thermal and len(pictures) == 2:
            self._gain = _thermal_gains(pictures[1] - pictures[0])
        elif pictures and setup.flat and not setup.thermal:
            response = pictures[-1] - self._offset
            self._gain = _evening(response, _mean(response[_brightest_zone(response)]), MOST_GAIN)
        bad &= setup.mends
        self.mended, self._filler = int(bad.sum()), PixelFiller(bad)

    @property
    def memory(self) -> int:
        return sum(np.asarray(each).nbytes for each in (self._offset, self._gain))

    def __call__(self, frame: Frame, gains: Gains) -> Frame:
        result = frame.planes[0].copy()
        part = (result[..., 0] if frame.format.has_alpha else result)[self._window]
        with np.errstate(invalid="ignore", over="ignore"):
            values = np.subtract(part, self._offset, dtype=np.float32)
            values *= self._gain if gains == UNITY else self._gain * gains[1]
            values += self._level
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
    grey = luma_of(like.matrix, lifted) if len(lifted) > 1 else lifted[0]
    zone = _brightest_zone(grey)
    gains = [_evening(each, _mean(each[zone]), most) for each in lifted]
    if like.format.is_yuv:
        (width, height), (across, down) = like.size, like.format.subsampling
        detail = grey_of(like, flats) + (offset + np.float32(1))
        np.divide((grey + 1).repeat(down, 0).repeat(across, 1)[:height, :width], detail, out=detail)
        gains.append(detail.clip(1 / 2, 2, out=detail))
    return gains


def _block_means(plane: Image, like: Frame) -> Floats:
    """At chroma's size."""
    blocks = as_whole_blocks(plane, like)
    return np.asarray(
        (blocks[::2, ::2].astype(np.float32) + blocks[::2, 1::2] + blocks[1::2, ::2] + blocks[1::2, 1::2]) / 4
    )


def _deep_tables(transfer: Transfer) -> LightTables:
    return light_tables(transfer, GainCurve(0, _FULL, 0, _FULL))


def _dark_and_hot(dark: Reference, like: Frame, transfer: Transfer) -> tuple[Image | None, Mask]:
    """The light to take off the first plane, if there is any to speak of, and the pixels to fill in."""
    darks, is_linear = dark.channels(like), transfer == LINEAR
    hot = _standing_out(
        functools.reduce(np.maximum, darks), _FULL * (_FAINTEST_LINEAR_HOT if is_linear else _FAINTEST_HOT)
    )
    if (
        len(darks) > 1 or not is_linear
    ):  # Demosaicing and sharpening leave a dark ring round each, which black cannot show.
        hot = grown(hot)
    darks = [grey_of(like, darks)] if like.format.is_yuv else darks
    black, allowed = (0, 0) if is_linear else (_BLACK, _MOST_ABOVE_BLACK * hot.size)
    if all(np.count_nonzero((each > black) & ~hot) <= allowed for each in darks):
        return None, hot
    lights = [_deep_tables(transfer).light[each] for each in darks] + [np.zeros_like(darks[0])] * like.format.has_alpha
    return np.dstack(lights).reshape(like.format.plane_shapes(like.size)[0]), hot


def _standing_out(plane: Image, least: float) -> Mask:
    """The pixels that lie further than `least` from those around them, and much further than most do."""
    distance = cv2.absdiff(plane, cv2.medianBlur(np.ascontiguousarray(plane), 5))
    usual, often = np.quantile(sampled(distance), (0.68, 1 - _MOST_HOT_SHARE), method="lower")
    return np.asarray(distance > max(least, _HOT_DEVIATIONS * float(usual), float(often)))


def _dead(flat: Image) -> Mask:
    around = cv2.medianBlur(flat, 3)
    return np.asarray((flat < around * np.float32(_LEAST_RESPONSE)) & (around > sampled(around).max() // MOST_GAIN))
