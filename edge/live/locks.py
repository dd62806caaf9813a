"""`exposure=lock` and `white_balance=lock`: sets a camera to the values that it has chosen.

Many webcams report their last manual value in place of the one in use, so for them the picture has the last word.
"""

from collections.abc import Callable

import numpy as np

from edge.correct.gains import Floats
from edge.errors import InputError
from edge.frames.frame import Frame
from edge.options.balance import GAIN_LIMITS
from edge.sources.livesource import LiveSource
from edge.sources.status import CameraReadings, told_balance

MeanLight = Callable[[Frame], Floats]

# Less than this share of the light may be the scene's own doing.
_SAME_LIGHT = 0.08
_TRIMS = 4


def lock_balance(source: LiveSource, light_of: MeanLight) -> None:
    if source.controls.white_balance and (source.controls.white_balance not in source.white_balances):
        return  # It is a number already.
    shot = source.settled()
    balance = told_balance(shot.readings)
    if source.is_camera and not balance:
        raise InputError(f"white_balance: {source.name} does not tell its present one, so it cannot be locked")
    source.change(white_balance=balance or (1.0, 1.0))
    if "kelvins" not in shot.readings or shot.frame.format.is_grey:
        return
    wanted = light_of(shot.frame)
    del shot  # The camera needs its buffer back.

    def missing_gains() -> Floats:
        red, green, blue = wanted / light_of(source.settled().frame)
        return np.array([red / green, blue / green]).clip(*GAIN_LIMITS)

    if np.abs(np.log(missing_gains())).max() > _SAME_LIGHT:
        source.change(white_balance=(1.0, 1.0))
        source.change(white_balance=tuple(missing_gains().round(4).tolist()))


def lock_exposure(source: LiveSource, light_of: MeanLight) -> None:
    shot, controls, limits = source.settled(), source.controls, source.limits
    if "exposure" not in shot.readings:
        raise InputError(f"exposure: {source.name} does not tell its present one, so it cannot be locked")
    exposure, gain = controls.exposure or shot.readings["exposure"], None
    if "gain" in limits and "gain" in shot.readings:
        amplification = shot.readings["gain"] * _digital_gain(shot.readings)
        gain = controls.gain or round(min(max(amplification, limits["gain"][0], 1), limits["gain"][1]), 3)
        if amplification > 1.05 * gain:  # More than the sensor's amplifier gives.
            exposure = round(exposure * amplification / gain, 3)
    source.change(exposure=exposure, gain=gain)
    if source.is_camera and not source.status.sensor_mode and not controls.exposure:
        wanted = light_of(shot.frame)[1]
        del shot
        _trim_exposure(source, lambda: float(wanted / light_of(source.settled().frame)[1]))


def _trim_exposure(source: LiveSource, shortfall: Callable[[], float]) -> None:
    low, high = source.limits["exposure"]
    for _ in range(_TRIMS):
        factor, exposure = shortfall(), source.controls.exposure or low
        trimmed = round(min(max(exposure * factor, low), high), 1)
        if abs(np.log(factor)) < _SAME_LIGHT or trimmed == exposure:
            return
        source.change(exposure=trimmed)


def _digital_gain(readings: CameraReadings) -> float:
    """What a Pi adds while it is automatic, and drops once locked. It goes on making up for colour gains below 1."""
    return max(readings.get("digital", 1) * min(readings.get("red", 1), readings.get("blue", 1), 1), 1)
