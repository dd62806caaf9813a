"""How much change merging may put down to noise, by the source's noise and by how well the past fits a whole frame.

Arrays hold integers, and floats meet only in single, exactly rounded operations, so every machine agrees.
"""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edge.core.definitions.blockstats import BlockStatistics
from edge.core.definitions.fixedpoint import BLOCK, FRACTION, WHOLE
from edge.core.definitions.integers import Integers
from edge.core.definitions.merging import Tolerances
from edge.core.noise.blocks import by_shade, middle, quiet_variance
from edge.core.noise.profile import SCALES, NoiseProfile
from edge.core.types import Size

_LEVEL = 1 << FRACTION


class _Policy(NamedTuple):
    """Limits are in deviations of the measure that they are for."""

    frames: float
    """A new frame always has at least one part in so many."""
    point: float
    quad: float
    wide: float
    ramp: float
    youth: float
    """How much the limits rise while the whole past is short."""
    pull: float
    least_explained: float
    """By a vector that is not zero."""
    misfit: float
    """There is no more noise than so many times the change that is left after following motion."""
    smoothing: float = 2.1
    """How far it reaches. In a still scene, what has no past is often small, and would fade."""
    texture: float = 0
    floor: float = 0
    """The least noise that is allowed for, in levels, unless there is none."""

    def towards(self, other: "_Policy", share: float) -> "_Policy":
        return _Policy(*[a + share * (b - a) for a, b in zip(self, other, strict=True)])


# A change is likelier to be real in a scene that moves, and is then seldom followed exactly.
_MOVING = _Policy(
    frames=17, point=3, quad=2.2, wide=2.3, ramp=1, youth=1.1, pull=0.5, least_explained=1.3e6, misfit=1.1, smoothing=3
)
# In a still scene, noise may be even, as a sensor gives it, or patchy, as denoising and codecs leave it.
_EVEN = _Policy(frames=24, point=3.9, quad=3.6, wide=3.3, ramp=0.45, youth=0.3, pull=2, least_explained=20e6, misfit=4)
_PATCHY = _EVEN._replace(point=5, quad=4.3, wide=3.6, youth=0.6, least_explained=40e6, texture=0.7, floor=1)
# The profile's stillness, and its patchiness, at which each holds alone.
_MOVES_BELOW, _STILL_ABOVE, _PERHAPS_STILL, _SURELY_STILL = 0.62, 0.78, 0.71, 0.82
# Noise alone gives a vector to less than this share of the blocks.
_FOLLOWED = 0.5
_EVEN_BELOW, _PATCHY_ABOVE = 1.13, 1.22

_LEAST_FOR_DETAIL = 4e6
# Limits for a scene that moves: the noise's variance over its part within quads, and its deviation at each scale.
_MOST_TO_FINEST, _COARSEST = 2.2, (1, 0.8, 0.5, 0.28)
_LEAST_NOISE = 0.18
# A view may be this much noisier than its source on the whole, as a lens's corners are.
_MOST_LOCAL_NOISE = 2
# The lower quartile of a variance over its mean, for the squares of 2, 4 and 8 pixels a side that a block holds.
_QUARTILES = 0.745, 0.48, 0.1
_MEAN_SIZE, _SPREAD = 0.8, 0.6
# The share of roughness that is taken for aliasing, and how much more as the noise falls below two levels.
_ALIASING, _ALIASING_IF_CLEAN = 0.51, 0.09
# Smoothing reaches further while the whole past of a still scene is short.
_FIRST_SMOOTHING = 12
# The limit for 6×6 pixels falls as their noise nears this share of white, and could hide something plain to see.
_PLAIN_TO_SEE, _WIDE_IN_HEAVY_NOISE = 2 / 255, 2.58

_NEW_AT_A_CUT = 0.6
# What flicker, and a steady change of brightness, count for beside the noise's variance.
_FLICKER, _DRIFT = 0.1, 1
# Focus is being turned if sharpness changes by so many deviations, and by this share: of all, and of what moves.
_FOCUS_DEVIATIONS, _FOCUS_SHARE, _FOCUS_SHARE_MOVING = 4, 0.012, 0.05
# A codec's frames differ in sharpness too, by up to this share of the noise's.
_FOCUS_SHARE_OF_NOISE, _STEEPNESS_OF_NOISE = 0.5, 24 * 2 * 16
# Once it is, this part of the evidence will do.
_STILL_FOCUSING = 0.6
_TRUST_WHILE_FOCUSING = 0.3
# Smoothing would hide the best focus, so it returns slowly.
_FRAMES_TO_SETTLE = 12


def _share(value: float, none: float, all: float) -> float:
    return min(max((value - none) / (all - none), 0), 1)


class FitJudge:
    """Follows one view from frame to frame. Deviations are in levels."""

    def __init__(self, planes: int, peak: int) -> None:
        self._peak = peak
        self.noise = 0.0
        """Of the first plane, as far as this view bears it out."""
        self.share = 1.0
        """That, over the profile's."""
        self._followed = 0.0
        self.expect(NoiseProfile.white(0, planes))
        self._ceiling, self._usual_trust, self._next_trust = 0.0, 0.5, 0.5
        self._flicker = self._drift = 0.0
        self._last_noise = self._last_misfit = math.inf
        self._focusing, self._last_change, self._since_focusing = False, 0, _FRAMES_TO_SETTLE

    def expect(self, profile: NoiseProfile) -> None:
        """Begin a frame, whose first plane is the profile's."""
        self._profile = profile
        # Fine texture that shakes a little can look still to the source's meter, but the last search has followed it.
        stillness = min(profile.stillness, _SURELY_STILL + _FOLLOWED - self._followed)
        self.stillness = _share(stillness, _MOVES_BELOW, _STILL_ABOVE)
        still = _EVEN.towards(_PATCHY, _share(profile.patchiness, _EVEN_BELOW, _PATCHY_ABOVE))
        self._policy = _MOVING.towards(still, self.stillness)
        # Motion that goes unseen costs more than a needless search, so doubt counts as motion here.
        self._wary = _MOVING.towards(still, _share(stillness, _PERHAPS_STILL, _SURELY_STILL))
        self._noises = [profile.deviation(plane) for plane in range(len(profile.deviations))]
        self._shapes = [
            [each / scales[0] for each in scales] if scales[0] else [1 / side for side in SCALES]
            for scales in profile.deviations.max(2).tolist()
        ]

    def least_explained(self, *, gathers: bool) -> int:
        """Coarse noise looks more like motion. The slightest motion gives detail, so it is worth more mistakes."""
        coarseness = min(max(SCALES[2] * self._shapes[0][2], 1), 3)
        least = min(self._wary.least_explained, _LEAST_FOR_DETAIL) if gathers else self._wary.least_explained
        return int(least * coarseness * coarseness)

    def observe(self, table: Integers, moving: Integers, trust: Integers) -> None:
        """Takes what measure_blocks found in the first plane, which of those blocks move, and the trust in each."""
        telling = BlockStatistics.of(table).contrast > 0  # A letterbox, or a burnt-out sky, tells nothing.
        if 0 < np.count_nonzero(telling) < len(telling):
            table, moving, trust = table[:, telling], moving[telling], trust[telling]
        blocks = BlockStatistics.of(table)
        self._followed = int(np.count_nonzero(moving)) / len(moving)
        self._bear_out(blocks, trust)
        flicker = max(middle(blocks.shift[by_shade(blocks.brightness)]).tolist(), key=abs) / (BLOCK * BLOCK * _LEVEL)
        self._flicker, self._drift = abs(flicker), self._drift + (flicker - self._drift) / 4

        # A rise counts once two frames agree on it, as they do not at a cut.
        least, self._last_noise = min(self._noises[0], self._last_noise), self._noises[0]
        variance = least * least + 1
        lag = (_FLICKER * flicker * flicker + _DRIFT * self._drift * self._drift) / variance
        self._ceiling = min(1 - 1 / self._policy.frames, 1 / (1 + lag))
        is_new = blocks.misfit > int(4 * (BLOCK * _LEVEL) ** 2 * variance) + blocks.contrast // 2
        if np.count_nonzero(is_new) > _NEW_AT_A_CUT * len(is_new):
            self._ceiling = self._drift = 0
        elif self._is_focusing(blocks, moving):
            self._ceiling = min(self._ceiling, _TRUST_WHILE_FOCUSING)
        self._since_focusing = 0 if self._focusing else self._since_focusing + 1
        self._usual_trust = min(self._next_trust, self._ceiling)
        self._next_trust = 1 / (2 - self._usual_trust)

    @property
    def borne_out(self) -> NoiseProfile:
        """The source's noise, as far as this view bears it out."""
        deviations = self._profile.deviations * self.share
        deviations[0] = np.outer(self._shapes[0], deviations[0, 0])
        return replace(self._profile, deviations=deviations, stillness=1)

    def shades(self, current: Integers) -> Integers:
        """For each block of the first plane, the index of the profile's nearest shade."""
        middles, levels = current[BLOCK // 2 :: BLOCK, BLOCK // 2 :: BLOCK].copy(), self._profile.shades[0].tolist()
        shades = np.zeros(middles.shape, np.uint8)
        for darker, lighter in itertools.pairwise(levels):
            shades += middles > int((darker + lighter) * _LEVEL / 2)
        return shades

    def allowance(self, plane: int, size: Size, *, gathers: bool, denoised_later: bool) -> tuple[Integers, Integers]:
        """The last arguments of merge_means for a plane, but with the noise by shade."""
        policy, (_, quad, four, eight), noise = self._policy, self._shapes[plane], self._noises[plane] * self.share
        # In a scene that moves, noise below a level cannot be told from faint changes that were not followed.
        power = self.noise * self.noise * self.noise * self.noise
        believed = 1 - (1 - self.stillness) / (1 + power)
        floor = _LEAST_NOISE + min(policy.floor, 2 * noise)
        deviations = self._profile.deviations[plane, 0] * (self.share * believed)
        by_shade = np.minimum(np.sqrt(deviations * deviations + floor * floor), self._peak / 6) * _LEVEL

        raised, six = 1 + 2 * policy.youth * (1 - self._usual_trust), math.sqrt(four * eight) * 0.94
        hidden = 0 if plane else min(noise * six / (_PLAIN_TO_SEE * self._peak), 1)
        wide = policy.wide + min(_WIDE_IN_HEAVY_NOISE - policy.wide, 0) * hidden
        coarseness = min(max(6 * six, 1), 3)
        spread = _MEAN_SIZE * (1 + _SPREAD * math.sqrt(coarseness)) * (1.4 - 0.4 * self._usual_trust)
        if denoised_later:
            # Fine removes the usual noise better than smoothing can, but would sharpen a patch that has more.
            smoothing = _EVEN.smoothing * math.prod([self._usual_trust] * 4)
        else:
            smoothing = policy.smoothing + _FIRST_SMOOTHING * self.stillness * (1 - self._usual_trust)
        smoothing *= believed * noise / math.sqrt(noise * noise + floor * floor)
        weights = (
            self._ceiling,
            self._usual_trust,
            1 / (policy.point * raised),
            1 / (policy.quad * max(quad, 0.5) * raised),
            1 / spread,
            wide * six * raised / 4,
            policy.ramp,
            policy.texture,
            (_ALIASING + _ALIASING_IF_CLEAN / (1 + noise * noise / 4)) * gathers,
            self._wary.pull * quad,
            smoothing / 8 * (self._ceiling > 0) * min(self._since_focusing / _FRAMES_TO_SETTLE, 1),
        )
        flicker = int(min(self._flicker, self._peak / 6) * _LEVEL)
        quads = (size[0] + 1) // 2, (size[1] + 1) // 2
        tolerances = Tolerances(*quads, flicker, *(int(min(weight, 1) * WHOLE) for weight in weights))
        return by_shade.astype(np.int32), np.array(tolerances, np.int32)

    def _bear_out(self, blocks: BlockStatistics, trust: Integers) -> None:
        """The source's stage does not follow motion, so in a scene that moves its figures are only upper limits."""
        expected, still, cap = self._noises[0], self.stillness, self._policy.misfit
        whole, of_quads, _ = blocks.variances
        # What is left of a clean scene's motion is smoother than any noise.
        misfit = (
            math.sqrt(min(quiet_variance(np.array([whole, _MOST_TO_FINEST * (whole - of_quads)])).tolist())) / _LEVEL
        )
        lasting, self._last_misfit = min(misfit, self._last_misfit), misfit
        if not expected:
            self.noise, self.share = 0.0, 1.0
            return
        self.share = still * min(max(lasting / expected, 1), _MOST_LOCAL_NOISE)
        self.share += (1 - still) * min(cap * misfit / expected, 1)
        self.noise = expected * self.share
        if still < 1 and self.noise:
            shifted = np.square(blocks.shift) // BLOCK**4 * trust >> 15
            quartiles = middle(np.array([*(blocks.variances[1:] + shifted), shifted]), 0.25).tolist()
            shape = self._shapes[0]
            for scale, (variance, share) in enumerate(zip(quartiles, _QUARTILES, strict=True), 1):
                found = max(cap * math.sqrt(variance / share) / _LEVEL / self.noise, 1 / SCALES[scale])
                shape[scale] -= (1 - still) * max(shape[scale] - min(found, _COARSEST[scale]), 0)

    def _is_focusing(self, blocks: BlockStatistics, moving: Integers) -> bool:
        """A whole frame shows changes too faint for one pixel to notice."""
        change, steepness = abs(int(blocks.steepening.sum())), int(blocks.steepness.sum())
        eagerness, quads = _STILL_FOCUSING if self._focusing else 1, self.noise * self._shapes[0][1] * _LEVEL
        # Moving the past blurs it a little, and never fits it exactly.
        excused = _FOCUS_SHARE_MOVING * int((blocks.steepness * moving).sum())
        by_codec = _FOCUS_SHARE_OF_NOISE * _STEEPNESS_OF_NOISE * len(moving) * quads * quads
        is_clear = change > max(eagerness * _FOCUS_SHARE * steepness, excused) and change > eagerness * (
            _FOCUS_DEVIATIONS * math.isqrt(sum(each * each for each in blocks.steepening.tolist()))
        )
        # After a codec's step the evidence fades. While a lens is turned, it grows.
        self._focusing = is_clear and (self._focusing or change > by_codec or 0 < self._last_change < change)
        self._last_change = change * is_clear
        return self._focusing
