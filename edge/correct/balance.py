"""Measures the colour in the middle of a view, and turns `ev` and `white_balance` into gains in linear light."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from edge.correct.gains import MOST_GAIN, Gains
from edge.correct.transfer import Floats, Transfer, is_thermal, transfer_of
from edge.errors import InputError
from edge.frames.frame import Frame
from edge.frames.planes import Planes
from edge.geometry.transform import ViewTransform
from edge.options.balance import GAIN_LIMITS, ONCE, BalanceOptions
from edge.options.view import ViewOptions

NOT_FOR_MEASUREMENTS = "ev would change the values that these frames measure: use range or gamma"

_MIDDLE_SHARE, _FEWEST_A_SIDE, _MOST_A_SIDE = 0.2, 4, 256
# Compression and noise spread a clipped channel a little below white.
_CLIPPED_LEVEL = 251 / 255
_BLACK_LIGHT = 0.005
# Demosaicing, denoising and subsampling make neighbours share their colour noise.
_PIXELS_IN_A_GRAIN = 16


class MeanColor(NamedTuple):
    light: Floats
    """Red, green and blue, in linear light from 0 to 1."""
    is_clipped: bool
    transfer: Transfer
    uncertainty: float
    """How far noise may have moved it, in levels of 255."""

    @classmethod
    def in_middle(cls, frame: Frame, view: ViewOptions) -> "MeanColor":
        """Clipped pixels have lost their colour, so they count only if they are the most."""
        levels, transfer = _levels(_middle(frame, view)), transfer_of(frame, view)
        if not levels.size:
            raise _refusal("transparent", "choose another center")
        usable = levels[levels.max(axis=1) < _CLIPPED_LEVEL]
        is_clipped = 2 * len(usable) < len(levels)
        levels = levels if is_clipped else usable
        uncertainty = 255 * float(levels.std(axis=0).max() / np.sqrt(len(levels) / _PIXELS_IN_A_GRAIN))
        return cls(transfer.to_light(levels).mean(axis=0), is_clipped, transfer, uncertainty)

    @property
    def cast(self) -> float:
        """How far it is from neutral, in levels of 255."""
        return 255 * float(np.ptp(self.transfer.to_levels(self.light)))

    def check(self) -> None:
        """Raises InputError unless it shows the colour of the light."""
        if self.is_clipped:
            raise _refusal("clipped", "lower the exposure, or aim at something grey")
        if self.light.max() < _BLACK_LIGHT:
            raise _refusal("nearly black", "give it more light, or aim at something white or grey")

    def neutralizing_gains(self) -> tuple[float, ...]:
        """Red's and blue's."""
        self.check()
        red, green, blue = np.maximum(self.light, 1e-9)
        return checked_gains(green / red, green / blue)


def mean_light(frame: Frame, view: ViewOptions) -> Floats:
    """The red, green and blue of the whole frame."""
    return np.asarray(transfer_of(frame, view).to_light(_levels(frame)).mean(axis=0) + 1e-9)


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
        """`unbalanced` gives the frame after its flat and dark."""
        balance = options.white_balance
        if balance and frame.format.is_grey:
            raise InputError("white_balance: these frames are grey, so they have no colour to balance")
        if frame.signed or is_thermal(frame, options):
            raise InputError(NOT_FOR_MEASUREMENTS)
        if balance == ONCE:
            if balance is not self._asked:
                self._measured, self._asked = MeanColor.in_middle(unbalanced(), options).neutralizing_gains(), balance
            balance = self._measured
        gains = software_gains(BalanceOptions(options.ev, balance))
        if max(gains) > (most := MOST_GAIN ** transfer_of(frame, options).power):
            needed = f"ev and white_balance need a gain of {max(gains):.3g}"
            raise InputError(f"{needed}, and these frames take at most {most:.3g}: give a lower ev, and use range")
        return gains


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


def _levels(picture: Planes) -> Floats:
    """A row of red, green and blue, from 0 to 1, for each of a sample of the pixels that can be seen."""
    from edge.frames.color import to_rgb  # It brings in OpenCV.

    step = -(-max(picture.size) // _MOST_A_SIDE)
    rgb = to_rgb(picture)[::step, ::step]
    seen = rgb[picture.planes[0][::step, ::step, -1] > 0] if picture.format.has_alpha else rgb
    return seen.reshape(-1, 3) / np.iinfo(rgb.dtype).max


def _refusal(state: str, advice: str) -> InputError:
    return InputError(f"white_balance: the middle of the view is {state}, so it cannot be made neutral; {advice}")
