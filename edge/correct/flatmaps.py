"""What a flat, a dark and gains do to the unsigned frames of one stream, worked out once."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from edge.core.definitions.gains import straightened
from edge.core.types import Image
from edge.correct.filling import PixelFiller, grown
from edge.correct.flatchecks import Setup
from edge.correct.flatfiles import WHITE, Reference, grey_of
from edge.correct.flatstats import brightest_zone, evening_gains, exact_mean, standing_out
from edge.correct.gains import MOST_GAIN, UNITY, GainMap, Gains, LightTables, as_whole_blocks, light_tables, luma_of
from edge.correct.rings import Places, places_of
from edge.correct.transfer import LINEAR, Floats, Transfer, curve_of
from edge.frames.buffers import BufferPool
from edge.frames.defects import Mask
from edge.frames.frame import Frame
from edge.frames.statistics import sampled

_FRAMES_UNDER_WAY = 3
# As shares of white.
_FAINTEST_HOT, _FAINTEST_LINEAR_HOT = 1 / 24, 1 / 256
# Most cameras with a gamma take their own black level off. What is left is noise, and not worth a pass.
_BLACK, _MOST_ABOVE_BLACK = 2 * 257, 1 / 500
# In light, that is some 30 times.
_MOST_GAIN_WITH_GAMMA = 4
# A pixel with less of its neighbours' response is dead.
_LEAST_RESPONSE = 1 / 4


class LevelMaps:
    """The flat's brightest part keeps its level and its colour."""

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
        self.mended: Places = places_of(np.zeros((1, 1), bool))
        if bad is not None and bad.any():
            filler = PixelFiller(bad)
            for flat in flats:
                filler.fill(flat)
            if setup.mends:
                chroma = [PixelFiller(_block_means(bad, like) > 0)] * 2 if like.format.is_yuv else []
                self.mended, self._fillers = places_of(bad), [filler, *chroma]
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


def _shading(flats: Sequence[Image], like: Frame, transfer: Transfer) -> list[Floats]:
    """As `GainMap` takes it."""
    if not flats:
        return []
    if transfer.points:
        table = straightened(np.arange(WHITE + 1, dtype=np.uint16), transfer.in_levels(0, WHITE, WHITE))
        flats = [table[each] for each in flats]
    offset, most = np.float32(transfer.offset * WHITE), MOST_GAIN if transfer == LINEAR else _MOST_GAIN_WITH_GAMMA
    lifted = [(_block_means(each, like) if like.format.is_yuv else each) + offset for each in flats]
    grey = luma_of(like.matrix, lifted) if len(lifted) > 1 else lifted[0]
    zone = brightest_zone(grey)
    gains = [evening_gains(each, exact_mean(each[zone]), most) for each in lifted]
    if like.format.is_yuv:
        (width, height), (across, down) = like.size, like.format.subsampling
        detail = grey_of(like, flats) + (offset + np.float32(1))
        np.divide((grey + 1).repeat(down, 0).repeat(across, 1)[:height, :width], detail, out=detail)
        gains.append(detail.clip(1 / 2, 2, out=detail))
    return gains


def _block_means(plane: Image, like: Frame) -> Floats:
    """At chroma's size."""
    blocks = as_whole_blocks(plane, like)
    total = blocks[::2, ::2].astype(np.float32) + blocks[::2, 1::2] + blocks[1::2, ::2] + blocks[1::2, 1::2]
    return np.asarray(total / 4)


def _deep_tables(transfer: Transfer) -> LightTables:
    return light_tables(transfer, transfer.in_levels(0, WHITE, WHITE))


def _dark_and_hot(dark: Reference, like: Frame, transfer: Transfer) -> tuple[Image | None, Mask]:
    """The light to take off the first plane, if there is any to speak of, and the pixels to fill in."""
    darks, is_linear = dark.channels(like), transfer == LINEAR
    faintest = WHITE * (_FAINTEST_LINEAR_HOT if is_linear else _FAINTEST_HOT)
    hot = standing_out(functools.reduce(np.maximum, darks), faintest)
    # Demosaicing and sharpening leave a dark ring round each, which black cannot show.
    if len(darks) > 1 or not is_linear:
        hot = grown(hot)
    darks = [grey_of(like, darks)] if like.format.is_yuv else darks
    black, allowed = (0, 0) if is_linear else (_BLACK, _MOST_ABOVE_BLACK * hot.size)
    if all(np.count_nonzero((each > black) & ~hot) <= allowed for each in darks):
        return None, hot
    lights = [_deep_tables(transfer).light[each] for each in darks] + [np.zeros_like(darks[0])] * like.format.has_alpha
    return np.dstack(lights).reshape(like.format.plane_shapes(like.size)[0]), hot


def _dead(flat: Image) -> Mask:
    around = cv2.medianBlur(flat, 3)
    return np.asarray((flat < around * np.float32(_LEAST_RESPONSE)) & (around > sampled(around).max() // MOST_GAIN))
