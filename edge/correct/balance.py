"""Measures the colour in the middle of a view, and turns `ev` and `white_balance` into gains in linear light."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge.errors import InputError
from edge.frames.frame import Frame
from edge.frames.planes import Planes
from edge.geometry.transform import ViewTransform
from edge.options.balance import GAIN_LIMITS, ONCE, BalanceOptions
from edge.options.view import ViewOptions

Gains = tuple[float, float, float]

_MIDDLE_SHARE, _FEWEST_A_SIDE, _MOST_A_SIDE = 0.2, 4, 256
# In levels of 255. Compression and noise spread a clipped channel a little below white.
_CLIPPED, _BLACK = 251, 16


def to_light(levels):
    return np.where(levels <= 0.04045, levels / 12.92, ((levels + 0.055) / 1.055) ** 2.4)


def from_light(light):
    return np.where(light <= 0.0031308, light * 12.92, 1.055 * light ** (1 / 2.4) - 0.055)


class MiddleColor(NamedTuple):
    light: NDArray[np.float64]
    """The mean red, green and blue, in linear light from 0 to 1."""
    is_clipped: bool

    @classmethod
    def of(cls, frame: Frame, view: ViewOptions) -> "MiddleColor":
        """Clipped pixels have lost their colour, so they count only if they are the most."""
        from edge.frames.color import to_rgb  # It brings in OpenCV.

        if frame.format.is_grey:
            raise InputError("white_balance: these frames are grey, so they have no colour to balance")
        middle = _middle(frame, view)
        rgb = to_rgb(middle)
        step = -(-max(middle.size) // _MOST_A_SIDE)
        levels = rgb[::step, ::step] / np.iinfo(rgb.dtype).max
        if frame.format.has_alpha:
            levels = levels[middle.planes[0][::step, ::step, 3] > 0]
        if not levels.size:
            raise _refusal("transparent", "choose another center")
        levels = levels.reshape(-1, 3)
        usable = levels[levels.max(axis=1) < _CLIPPED / 255]
        is_clipped = 2 * len(usable) < len(levels)
        return cls(to_light(levels if is_clipped else usable).mean(axis=0), is_clipped)

    @property
    def cast(self) -> float:
        """How far it is from neutral, in levels of 255."""
        return float(np.ptp(from_light(self.light))) * 255

    def check(self) -> None:
        """Raises InputError unless it shows the colour of the light."""
        if self.is_clipped:
            raise _refusal("clipped", "lower the exposure, or aim at something grey")
        if from_light(self.light).max() < _BLACK / 255:
            raise _refusal("nearly black", "give it more light, or aim at something white or grey")

    def neutralizing_gains(self) -> tuple[float, ...]:
        """Red's and blue's."""
        self.check()
        red, green, blue = np.maximum(self.light, 1e-9)
        return checked_gains(green / red, green / blue)


def checked_gains(*gains: float) -> tuple[float, ...]:
    """As `white_balance` takes them back."""
    if not all(GAIN_LIMITS[0] <= gain <= GAIN_LIMITS[1] for gain in gains):
        raise _refusal("too strongly coloured", "aim at something white or grey")
    return tuple(round(float(gain), 4) for gain in gains)


def software_gains(options: BalanceOptions) -> Gains:
    """White balance dims no channel, or clipped highlights would be tinted. A Pi camera does the same."""
    red, blue = options.white_balance if isinstance(options.white_balance, tuple) else (1.0, 1.0)
    green = 2.0**options.ev / min(red, blue, 1.0)
    return red * green, green, blue * green


class Balancer:
    """The gains that a view's own options ask for. It measures `once` on the first frame after that was asked."""

    def __init__(self) -> None:
        self._asked: object = None
        self._measured: tuple[float, ...] = ()

    def gains(self, frame: Frame, options: ViewOptions, unbalanced: Callable[[], Frame]) -> Gains:
        """`unbalanced` gives the frame with every other correction."""
        balance = options.white_balance
        if balance and frame.format.is_grey:
            raise InputError("white_balance: these frames are grey, so they have no colour to balance")
        if options.ev and (frame.signed or options.temperature):
            raise InputError("ev would change the values that these frames measure: use range or gamma")
        if balance == ONCE:
            if balance is not self._asked:
                self._measured, self._asked = MiddleColor.of(unbalanced(), options).neutralizing_gains(), balance
            balance = self._measured
        return software_gains(BalanceOptions(options.ev, balance))


def _middle(frame: Frame, view: ViewOptions) -> Planes:
    """It starts on a whole sample of chroma."""
    cuts = []
    for shown, pitch in zip(ViewTransform.of(view, frame).window, frame.format.subsampling[::-1], strict=True):
        length = shown.stop - shown.start
        count = min(max(round(length * _MIDDLE_SHARE), _FEWEST_A_SIDE), length)
        start = (shown.start + (length - count) // 2) // pitch
        cuts.append((slice(start * pitch, start * pitch + count), slice(start, start - (-count // pitch))))
    full, halved = zip(*cuts, strict=True)
    planes = tuple(plane[halved if index else full] for index, plane in enumerate(frame.planes))
    return Planes(planes, frame.format, frame.bits, frame.full_range, frame.matrix, frame.siting)


def _refusal(state: str, advice: str) -> InputError:
    return InputError(f"white_balance: the middle of the view is {state}, so it cannot be made neutral; {advice}")
