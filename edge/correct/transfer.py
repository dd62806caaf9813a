"""The curve by which a camera turns light into levels."""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge.core.definitions.gains import BEND_SEGMENTS, BEND_STEPS, GainCurve
from edge.frames.frame import Frame
from edge.frames.gamma import FULL_SCALE, PI_GAMMA, GammaCurve
from edge.options.view import ViewOptions

Floats = NDArray[Any]
_MOST_STEPS = 127
_SLIGHT_BEND = 8 / 255


class Transfer(NamedTuple):
    """Between a camera's levels and light, both from 0 to 1. Up to the `knee` it is straight, and then a power."""

    power: float
    offset: float = 0.0
    knee: float = 0.0
    points: GammaCurve | None = None
    """With these, they are the curve, and the rest is the power that it is bent onto for a gain."""

    def to_light(self, levels: Floats | float) -> Floats:
        if self.points:
            return np.asarray(np.interp(levels * FULL_SCALE, self.points.levels, self.points.light) / FULL_SCALE)
        curved = ((np.maximum(levels, self.knee) + self.offset) / (1 + self.offset)) ** self.power
        return np.asarray(curved * np.minimum(levels / self.knee, 1) if self.knee else curved)

    def to_levels(self, light: Floats | float) -> Floats:
        if self.points:
            return np.asarray(np.interp(light * FULL_SCALE, self.points.light, self.points.levels) / FULL_SCALE)
        bend = self.to_light(self.knee)
        curved = np.maximum(light, bend) ** (1 / self.power) * (1 + self.offset) - self.offset
        return np.asarray(curved * np.minimum(light / bend, 1) if self.knee else curved)

    def in_levels(self, black: int, white: int, peak: int) -> GainCurve:
        """As the kernels take it."""
        span, power = white - black, self._replace(points=None)
        bends = _bend(self, power, span, peak) + _bend(power, self, span, peak) if self.points else b""
        return GainCurve(black, white, round(self.offset * span), peak, bends)


LINEAR, _SRGB, _BT709 = Transfer(1.0), Transfer(2.4, 0.055, 0.04045), Transfer(1 / 0.45, 0.099, 0.081)
# Of the powers that a Pi's curve can be bent onto, this keeps the shadows truest, for gains on both sides of 1.
_BENT_ONTO = Transfer(2.3, 0.075, 0.0577)
_NAMED = {"srgb": _SRGB, "bt709": _BT709, "pi": _BENT_ONTO._replace(points=PI_GAMMA)}


def transfer_of(frame: Frame, options: ViewOptions) -> Transfer:
    """Unless the options or the frame say, YUV and 8 bits are sRGB, and deeper ones linear. Measurements always are."""
    if frame.signed or is_thermal(frame, options):
        return LINEAR
    if named := options.camera_gamma:
        return _NAMED[named] if isinstance(named, str) else Transfer(named)
    if frame.gamma_curve:
        return _through(frame.gamma_curve)
    return _SRGB if frame.format.is_yuv or frame.bits <= 8 else LINEAR


def is_thermal(frame: Frame, options: ViewOptions) -> bool:
    return frame.format.is_grey and options.temperature is not None


def curve_of(frame: Frame, transfer: Transfer) -> GainCurve:
    black, white = (0, frame.peak) if frame.full_range else (level * (frame.peak + 1) // 256 for level in (16, 235))
    return transfer.in_levels(black, white, frame.peak)


@functools.lru_cache(maxsize=4)
def _through(points: GammaCurve) -> Transfer:
    """A standard curve that is within a level of them, as a scientific tuning's is, stands for them."""
    light = np.square(np.linspace(0, 1, 65))
    levels = Transfer(1.0, points=points).to_levels(light)
    distances = {each: float(np.abs(each.to_levels(light) - levels).max()) for each in (_BT709, _SRGB, LINEAR)}
    nearest = min(distances, key=distances.__getitem__)
    if distances[nearest] < 1 / 255:
        return nearest
    return (nearest if distances[nearest] < _SLIGHT_BEND else _BENT_ONTO)._replace(points=points)


def _bend(source: Transfer, target: Transfer, span: int, peak: int) -> bytes:
    """What takes one curve's levels to the other's."""
    knots = np.arange(BEND_SEGMENTS + 1) * ((peak + 1) / BEND_SEGMENTS / span)
    inside = knots[knots < 1]
    moves = target.to_levels(source.to_light(inside)) - inside
    # White lies between two knots, and stays where it is.
    beyond = moves[-1] * (1 - knots[len(inside) :]) / (1 - inside[-1])
    steps = np.rint(np.concatenate([moves, beyond]) * (BEND_STEPS * span / (peak + 1)))
    steps = steps.clip(-_MOST_STEPS, _MOST_STEPS)
    return np.concatenate([steps[:-1], np.diff(steps).clip(-_MOST_STEPS, _MOST_STEPS)]).astype(np.int8).tobytes()
