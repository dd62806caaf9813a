"""Measures a source's noise from the change between its frames, in a sample of blocks.

While the scene is still, each block is compared with its own mean over many frames, and all but large changes count.
That finds noise which lasts, and what a codec leaves: many blocks that repeat, and some that jump. While the scene
moves, each is compared with the frame before, and only the quietest count.

Sums are of integers, and floats meet only in single, exactly rounded operations, so every machine agrees.
"""

import math
from collections.abc import Sequence

import numpy as np

from edge.core.backends import Backend
from edge.core.definitions.blockstats import STATISTICS, BlockStatistics
from edge.core.definitions.fixedpoint import BLOCK, FRACTION, WHOLE
from edge.core.definitions.integers import Integers
from edge.core.noise.blocks import by_shade, middle, quiet_variance, sampled_places
from edge.core.noise.profile import SCALES, Floats, NoiseProfile
from edge.core.types import Image, size_of

_LEVEL = 1 << FRACTION
_MOST_FRAMES = 16
# A picture with fewer blocks than this is sampled in blocks that overlap.
_FEWEST_BLOCKS = 64
# A change is noise if it is at most so many times the quiet blocks' or, in a still scene, the usual change.
_TIMES_QUIET, _TIMES_USUAL, _USUAL_SHARE = 2, 6, 0.6
_MOST_TO_COMMON, _COMMON_SHARE, _NOISIEST = 4, 0.75, 0.92
# A block has moved if a shift explains this share of its change.
_EXPLAINED, _FAINTEST_SLIDE, _FLAT = 0.35, _LEVEL**2 // 50, 1600
# The squared changes that the steps between a block's quads are weighed by add up to so many variances.
_STEPS_GAIN = 768
_CLEAR_TEXTURE, _TIMES_CALM = 2, 4
_FOCUS_SHARE, _FOCUS_AGREEMENT = 0.04, 0.8
# After the variance has grown or fallen so many times at once, the blocks' means no longer tell the noise.
_JUMP, _FALL = 4, 2
# Between these shares of its textured blocks staying in place, a scene comes to be measured as a still one.
_MOVING, _STILL = 0.5, 0.7
_SURELY_STILL, _STEADY, _STEADY_IN_MOTION, _MOST_SKIPPED, _PROBED_PART = 0.85, 0.08, 0.3, 3, 4
# Each shade also has this many blocks of the average, and what changes slowly follows so many frames.
_PRIOR_BLOCKS, _FOLLOWED_FRAMES = 4, 4
# The median of a variance of Gaussian noise over its mean, for the squares of each scale that a block holds.
_MEDIANS = np.array([1, 0.96, 0.84, 0.455])[:, None]
_WHITE = 1 / np.square(SCALES)[:, None]


class NoiseEstimator:
    """For one stream, whose planes keep their number, sizes and type. Call it from one thread at a time."""

    def __init__(self, planes: Sequence[Image], lead: int = 0) -> None:
        """Begin with a first frame. The plane `lead` has the most of its brightness."""
        self.profile: NoiseProfile | None = None
        """None until two frames have differed."""
        self._kernels, self._lead, size = Backend().kernels, lead, size_of(planes[lead])
        steps = (step for step in (BLOCK, BLOCK // 2) if len(sampled_places(size, step)[0]) >= _FEWEST_BLOCKS)
        tops, lefts = sampled_places(size, next(steps, 2))
        self._places = [
            (_placed(tops, size[1], len(plane)) + np.arange(BLOCK), _placed(lefts, size[0], plane.shape[1]))
            for plane in planes
        ]
        self._last = self._sampled(planes)
        self._probed = [places[::_PROBED_PART] for places in self._places[lead]]
        self._probe, self._change, self._skipped = self._last[lead, ::_PROBED_PART].astype(np.int32), 0, 0
        self._means = self._fixed(self._last)
        self._counts = np.ones(len(tops), np.int32)
        self._indices = np.arange(len(planes) * len(tops), dtype=np.int32)
        self._shape, self._stillness, self._frames = _WHITE, 0.0, 0
        self._variances: Floats

    def add(self, planes: Sequence[Image]) -> NoiseProfile | None:
        """Take the next frame. One that comes again says nothing new."""
        if self._is_as_before(planes[self._lead]):
            if self._counts.max() == 1:  # Nothing lasts, so the next frame is compared with this one.
                self._last = self._sampled(planes)
                self._means = self._fixed(self._last)
            return self.profile
        blocks = self._sampled(planes)
        if blocks.tobytes() == self._last.tobytes():
            return self.profile
        self._last, current = blocks, self._fixed(blocks)
        trust = WHOLE * self._counts // (self._counts + 1)
        table = np.empty((STATISTICS, len(planes), len(trust)), np.int64)
        sheets = current.reshape(-1, BLOCK), self._means.reshape(-1, BLOCK)
        trusts = np.concatenate([trust] * len(planes))
        self._kernels.measure_blocks(*sheets, self._indices, trusts, table.reshape(STATISTICS, -1))

        # A letterbox, or a burnt-out sky, has no noise to measure.
        every = BlockStatistics.of(table)
        telling = every.contrast[self._lead].nonzero()[0]
        telling = telling if len(telling) > len(trust) // 16 else self._indices[: len(trust)]
        chosen = telling[by_shade(every.brightness[self._lead, telling])]
        statistics, lasts = BlockStatistics.of(table.take(chosen, 2)), np.zeros(len(trust), bool)
        if not _is_refocused(statistics, self._lead):
            fits, is_still = self._measure(statistics, trust[chosen] / WHOLE)
            lasts[:] = is_still
            lasts[chosen] &= fits
        self._remember(current, lasts)
        return self.profile

    def _is_as_before(self, plane: Image) -> bool:
        """Whether a few blocks have changed by as much as usual. Most such frames are not measured."""
        probe = _gathered(plane, *self._probed).astype(np.int32)
        change, self._probe = int(np.abs(probe - self._probe).sum()), probe
        if self._stillness > _SURELY_STILL:
            steady = _STEADY * (self._counts.max() > _FOLLOWED_FRAMES)
        else:
            steady = _STEADY_IN_MOTION * (self._frames == _FOLLOWED_FRAMES)
        if self._skipped < _MOST_SKIPPED and abs(change - self._change) < steady * self._change:
            self._skipped += 1
            return True
        self._change, self._skipped = change, 0
        return False

    def _measure(self, blocks: BlockStatistics, trust: Floats) -> tuple[Integers, bool]:
        """Sets the profile from statistics by plane, shade and block. Says which blocks last, and if any may."""
        lead, flicker = self._lead, middle(blocks.shift)[..., None]
        shifted = (np.square(blocks.shift - flicker) // BLOCK**4 * trust).astype(np.int64)
        energies = np.concatenate([blocks.variances + shifted, shifted[None]])
        change = energies[0]
        overall = quiet_variance(blocks.variances[0].reshape(len(change), -1))[:, None]
        quiet = np.minimum(np.maximum(quiet_variance(blocks.variances[0]), overall / 4), 4 * overall)
        limit = _TIMES_QUIET * quiet[..., None]

        sliding = (blocks.sliding[:, lead] - blocks.rise[:, lead] * flicker[lead] // BLOCK).astype(np.float64)
        across, down = sliding * sliding / (blocks.steepness[:, lead] + _FLAT)
        slides = (across + down) * trust / _STEPS_GAIN > _EXPLAINED * energies[1, lead] + _FAINTEST_SLIDE
        texture = blocks.texture[lead]
        # Where coarse noise outweighs the texture, it may look like a shift, and only the change's size tells.
        is_calm = change[lead] <= _TIMES_CALM * quiet[lead, :, None] + _LEVEL**2
        stays = np.where(_CLEAR_TEXTURE * energies[1, lead] < texture, ~slides, is_calm)
        textured = texture >= middle(texture.ravel(), 2 / 3)
        stillness = int(np.count_nonzero(stays & textured)) / int(np.count_nonzero(textured))
        still = min(max((stillness - _MOVING) / (_STILL - _MOVING), 0), 1)

        ordered = np.sort(change.reshape(len(change), -1, 1), 1)
        usual, common = (ordered[:, int(share * texture.size)] for share in (_USUAL_SHARE, _COMMON_SHARE))
        usual = _TIMES_USUAL * (usual[..., None] + _LEVEL**2)
        counted = (change <= limit) | (change <= still * usual) & ~slides
        counts, totals = counted.sum(2), (energies * counted).sum(3)
        shape = totals.sum(2) / np.maximum(counts.sum(1), 1)
        means = (totals[0] + _PRIOR_BLOCKS * shape[0, :, None]) / (counts + _PRIOR_BLOCKS)
        if still < 1:
            shape += (1 - still) * (_medians(energies, counted) - shape)
        # Changes that are faint but rare are not noise.
        variances = np.minimum(np.minimum(means, quiet + still * (means - quiet)), _MOST_TO_COMMON * common)
        patchiness = math.sqrt(
            middle((change[lead] * counted[lead] / (variances[lead, :, None] + 1)).ravel(), _NOISIEST)
        )

        has_jumped = False
        if self.profile:  # A past with much less noise makes the change look smaller.
            rise = np.maximum(variances - 2 * self._variances, 0)
            now, before = variances[lead].max() + _LEVEL**2, self._variances[lead, 0] + _LEVEL**2
            has_jumped = not before / _FALL < now < before * _JUMP
            variances += rise * (still / middle(trust.ravel()) - still)
        self._variances = variances.max(1, keepdims=True)
        self._frames = min(self._frames + 1, _FOLLOWED_FRAMES)
        self._shape = self._shape + ((shape + _WHITE) / (shape[0] + 1) - self._shape) / self._frames
        self._stillness += (stillness - self._stillness) / self._frames
        deviations = np.sqrt(self._shape.T[:, :, None] * variances[:, None]) / _LEVEL
        shades = blocks.brightness[lead, :, texture.shape[1] // 2] / _LEVEL
        self.profile = NoiseProfile(deviations, np.array([shades] * len(change)), True, self._stillness, patchiness)
        return change[lead] <= usual[lead], still > 0.5 and not has_jumped

    def _remember(self, current: Integers, lasts: Integers) -> None:
        if not lasts.any():
            self._means, self._counts = current, np.ones_like(self._counts)
            return
        self._counts = np.minimum(self._counts * lasts + 1, _MOST_FRAMES).astype(np.int32)
        # In 256ths, which leaves room for a change of the whole range.
        change = (current - self._means).astype(np.int32)
        change *= (256 // self._counts)[:, None]
        change += 128
        change >>= 8
        self._means += change.astype(current.dtype)

    def _sampled(self, planes: Sequence[Image]) -> Image:
        """By plane and block."""
        return np.array([_gathered(plane, *places) for plane, places in zip(planes, self._places, strict=True)])

    @staticmethod
    def _fixed(blocks: Image) -> Integers:
        fixed: Integers = blocks.reshape(*blocks.shape[:2], -1).astype(np.int16 if blocks.itemsize == 1 else np.int32)
        fixed *= _LEVEL
        return fixed


def _placed(starts: Integers, whole: int, side: int) -> Integers:
    """The blocks that hold those of the lead, in a plane that may have fewer samples."""
    if side != whole:
        starts = np.minimum(starts // -(-whole // side) // BLOCK * BLOCK, max(side - BLOCK, 0))
    return starts[:, None]


def _gathered(plane: Image, rows: Integers, lefts: Integers) -> Image:
    """The runs of a block's width that begin at these places."""
    if min(plane.shape) < BLOCK:
        plane = np.pad(plane, [(0, max(BLOCK - side, 0)) for side in plane.shape], "symmetric")
    shape, (down, across) = (len(plane), plane.shape[1] - BLOCK + 1, BLOCK), plane.strides
    runs = np.lib.stride_tricks.as_strided(plane, shape, (down, across, across), writeable=False)
    if across != plane.itemsize:
        return np.asarray(runs[rows, lefts])
    # As one item each, they are copied several times as fast.
    return np.asarray(runs.view(f"V{BLOCK * across}")[..., 0][rows, lefts][..., None].view(plane.dtype))


def _is_refocused(blocks: BlockStatistics, lead: int) -> bool:
    """Whether nearly all texture has grown sharper, or softer. Such a change says nothing of the noise."""
    steepening, steepness = blocks.steepening[lead].ravel(), blocks.steepness[:, lead].sum(0).ravel()
    total = int(steepening.sum())
    if abs(total) <= _FOCUS_SHARE * int(steepness.sum()):
        return False
    # Noise that rises or falls changes sharpness too, but by as much as there is.
    clear = blocks.texture[lead].ravel() > _CLEAR_TEXTURE * blocks.variances[1, lead].ravel()
    agreeing = int(np.count_nonzero(steepening[clear] * math.copysign(1, total) > 0))
    return agreeing > _FOCUS_AGREEMENT * max(int(np.count_nonzero(clear)), len(clear) // 4)


def _medians(energies: Integers, counted: Integers) -> Floats:
    """By scale and plane. What moves faintly is coarse, and would sway a mean."""
    scales, planes = energies.shape[:2]
    ordered = np.sort(np.where(counted, energies, -1).reshape(scales, planes, -1))
    places = -1 - counted.sum((1, 2)) // 2
    result: Floats = np.maximum(ordered[:, range(planes), places], 0) / _MEDIANS
    return result
