"""`exposure=lock` and `white_balance=lock`: sets a camera to the values that it has chosen."""

from collections.abc import Callable, Collection

import numpy as np

from edge.correct.balance import mean_light, software_gains
from edge.correct.transfer import Floats
from edge.errors import InputError
from edge.options.balance import GAIN_LIMITS
from edge.options.view import ViewOptions
from edge.sources.livesource import LiveSource
from edge.sources.status import CameraReadings, told_balance

Shortfall = Callable[[], Floats]
"""By what factors red, green and blue are now dimmer than they were."""

# A change by less than this share may be the scene's own doing.
_SAME_LIGHT = 0.08
_TRIMS = 4


def lock(source: LiveSource, names: Collection[str], view: ViewOptions) -> None:
    """Many webcams report their last manual value in place of the one in use, so there the picture decides."""

    def light() -> Floats:
        return mean_light(source.settled().frame, view) * software_gains(source.software_balance)

    readings, controls = source.settled().readings, source.controls
    is_webcam = source.is_camera and not source.status.sensor_mode
    before = light() if is_webcam else np.ones(3)
    # A preset leaves a Pi some freedom, but a number is locked already.
    if "white_balance" in names and controls.white_balance in (None, *source.white_balances):
        _lock_balance(source, readings)
        if is_webcam and not source.settled().frame.format.is_grey:
            _trim_balance(source, lambda: before / light())
    if "exposure" in names:
        _lock_exposure(source, readings)
        if is_webcam and not controls.exposure:
            _trim_exposure(source, lambda: before / light())


def _lock_balance(source: LiveSource, readings: CameraReadings) -> None:
    balance = told_balance(readings)
    if source.is_camera and not balance:
        raise InputError(f"white_balance: {source.name} does not tell its present one, so it cannot be locked")
    source.change(white_balance=balance or (1.0, 1.0))


def _lock_exposure(source: LiveSource, readings: CameraReadings) -> None:
    controls, limits = source.controls, source.limits
    if "exposure" not in readings:
        raise InputError(f"exposure: {source.name} does not tell its present one, so it cannot be locked")
    exposure, gain = controls.exposure or readings["exposure"], None
    if "gain" in limits and "gain" in readings:
        amplification = readings["gain"] * _digital_gain(readings)
        gain = controls.gain or round(min(max(amplification, limits["gain"][0], 1), limits["gain"][1]), 3)
        if amplification > 1.05 * gain:  # More than the sensor's amplifier gives.
            exposure = round(exposure * amplification / gain, 3)
    source.change(exposure=exposure, gain=gain)


def _digital_gain(readings: CameraReadings) -> float:
    """What a Pi adds while it is automatic, and drops once locked. It goes on making up for colour gains below 1."""
    return max(readings.get("digital", 1) * min(readings.get("red", 1), readings.get("blue", 1), 1), 1)


def _trim_balance(source: LiveSource, shortfall: Shortfall) -> None:
    """Gains in software bring the colour back."""

    def missing_gains() -> Floats:
        red, green, blue = shortfall()
        return np.array([red / green, blue / green]).clip(*GAIN_LIMITS)

    if np.abs(np.log(missing_gains())).max() > _SAME_LIGHT:
        source.change(white_balance=(1.0, 1.0))
        source.change(white_balance=tuple(missing_gains().round(4).tolist()))


def _trim_exposure(source: LiveSource, shortfall: Shortfall) -> None:
    low, high = source.limits["exposure"]
    for _ in range(_TRIMS):
        factor, exposure = float(shortfall()[1]), source.controls.exposure or low
        trimmed = round(min(max(exposure * factor, low), high), 1)
        if abs(np.log(factor)) < _SAME_LIGHT or trimmed == exposure:
            return
        source.change(exposure=trimmed)
