"""How a flat and a dark apply to a kind of frame, and whether they are fit to."""

from typing import NamedTuple

import cv2
import numpy as np

from edge.correct.filling import filled
from edge.correct.flatfiles import Reference
from edge.correct.flatstats import Window, brightest_zone, exact_mean
from edge.correct.transfer import LINEAR, Floats, Transfer, is_thermal, transfer_of
from edge.errors import InputError
from edge.frames.frame import Frame
from edge.frames.statistics import bulk, sampled
from edge.geometry.sizes import roi_slices
from edge.options.view import ViewOptions

# As shares of white. With a gamma, and for linear data, which may fill only the low bits.
_DIMMEST_FLAT, _DIMMEST_LINEAR_FLAT = 1 / 10, 1 / 512
_BRIGHTEST_DARK, _BRIGHTEST_LINEAR_DARK = 1 / 6, 1 / 12
_CLIPPED, _MOST_CLIPPED_SHARE = 0.995, 1 / 100
# A sensor of fewer bits clips here, if its values are not shifted up.
_LOWER_PEAKS = 1023, 4095, 16383
_MOST_UNEVEN_DEGREES = 8
_SAMPLES_A_SIDE = 256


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
    """Raises InputError for a flat that is clipped or hardly above the setup's dark, or a dark with light in it."""
    if setup.thermal:
        _check_uniform(reference, reference.values(frame)[setup.thermal] * np.float32(setup.degrees))
        return
    (level, clipped), is_linear = _level_and_clipped(reference, frame), setup.transfer == LINEAR
    if reference.kind == "dark":
        if not frame.signed and level > (_BRIGHTEST_LINEAR_DARK if is_linear else _BRIGHTEST_DARK):
            hint = ", or for a thermal camera give its temperature unit" * (frame.format.is_grey and is_linear)
            raise InputError(f"{reference.name} has light in it: cover the lens{hint}")
        return
    black = _level_and_clipped(setup.dark, frame)[0] if setup.dark and is_linear else 0
    dimmest = _DIMMEST_LINEAR_FLAT if is_linear and reference.picture.bits > 8 else _DIMMEST_FLAT
    if level - black <= (abs(black) * _DIMMEST_FLAT if frame.signed else dimmest):
        raise InputError(f"{reference.name} is nearly black: give it more light, or a longer exposure")
    if clipped > _MOST_CLIPPED_SHARE:
        raise InputError(f"{reference.name} is clipped in {clipped:.0%} of its area: shorten the exposure")


def _level_and_clipped(reference: Reference, frame: Frame) -> tuple[float, float]:
    """Its brightest part as a share of white, and the share of it that is clipped. Signed frames have no white."""
    pixels = reference.picture.planes[0]
    down, across = (side // _SAMPLES_A_SIDE + 1 for side in pixels.shape[:2])
    samples = np.nan_to_num(np.atleast_3d(pixels[::down, ::across]).max(axis=2).astype(np.float32), posinf=0, neginf=0)
    level, most = exact_mean(samples[brightest_zone(samples)]), float(samples.max())
    if frame.signed:
        return level, 0
    white = reference.white(frame)
    return level / white, float(np.mean(samples >= (most if most in _LOWER_PEAKS else _CLIPPED * white)))


def _check_uniform(reference: Reference, degrees: Floats) -> None:
    """Whatever it showed would be taken off every reading. Its outer rows may be telemetry."""
    inner = degrees[3:-3] if len(degrees) >= 16 else degrees
    if not (numbers := np.isfinite(inner)).any():
        raise InputError(f"{reference.name} holds no temperatures")
    low, high = bulk(sampled(cv2.medianBlur(filled(inner, ~numbers), 5)))
    if high - low > _MOST_UNEVEN_DEGREES:
        raise InputError(f"{reference.name} spans {high - low:.0f} °C: fill the view with a surface of one temperature")
