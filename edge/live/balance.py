"""Resolves the actions among a source's controls into numbers: `once`, and `lock`."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Protocol

import numpy as np

from edge.correct.balance import MiddleColor, checked_gains, software_gains
from edge.correct.stage import CorrectionStage
from edge.errors import EdgeError, InputError
from edge.frames.deferred import relabeled
from edge.frames.frame import Frame
from edge.options.balance import ONCE, BalanceOptions
from edge.options.source import CameraControls
from edge.options.view import ViewOptions
from edge.sources.livesource import LiveSource
from edge.sources.status import PRESETS_ONLY, CameraReadings, told_balance

# A camera's gains act before its colour matrix. This is how a typical one passes a change of the red and of the blue
# gain on to red over green and blue over green, in logarithms.
_RESPONSE = np.array([[1.8, 0.2], [0.3, 1.9]])
_NEUTRAL, _NEARLY_NEUTRAL = 0.8, 2.0
"""In levels of 255."""
_ROUNDS = 10
_LARGEST_STEP = np.log(2)
# The matrix can push a weak channel below black.
_WEAKEST = 0.02


class Corrector(Protocol):
    """As a hub is."""

    @property
    def view(self) -> ViewOptions: ...

    def unbalanced(self, frame: Frame) -> Frame:
        """With the flat and the dark, but without gains."""


class LoneCorrector:
    """For a source that is read without a hub. Any thread may use it."""

    def __init__(self, view: ViewOptions | None = None) -> None:
        self.view = view or ViewOptions()
        self._stage, self._lock = CorrectionStage(), threading.Lock()

    def unbalanced(self, frame: Frame) -> Frame:
        return self._corrected(relabeled(frame, finer=None), BalanceOptions())

    def balanced(self, frame: Frame, source: LiveSource) -> Frame:
        """With the gains that the source leaves to software."""
        balance = source.software_balance
        return frame if balance == BalanceOptions() else self._corrected(frame, balance)

    def _corrected(self, frame: Frame, balance: BalanceOptions) -> Frame:
        with self._lock:
            self._stage.gains = software_gains(balance)
            return self._stage(frame, self.view, shown=False)


def resolved(
    controls: CameraControls, hub: Corrector, source: LiveSource, view: ViewOptions | None = None
) -> CameraControls:
    """The controls with numbers for their actions. `once` measures the middle of `view`, or else of the hub's.

    An action takes some frames, and leaves the source with the result. If it raises EdgeError, nothing has changed.
    """
    view = view or hub.view
    changes = {name: value for name, value in vars(controls).items() if value != getattr(source.controls, name)}
    if changes.get("ev") and view.temperature and source.abilities.in_software("ev"):
        raise InputError("ev would change the values that these frames measure: use range or gamma")
    with source.adjusting:  # Another action may be under way, and what it finds must not be undone.
        controls = replace(source.controls, **changes)
        if not (actions := controls.actions):
            return controls
        source.check_controls(controls)
        with undone_on_failure(source):
            source.set_controls(controls.without_actions(source.controls))
            if actions.get("white_balance") == ONCE:
                _balance_once(source, lambda frame: MiddleColor.of(hub.unbalanced(frame), view))
            elif "white_balance" in actions:
                _lock_balance(source)
            if "exposure" in actions:  # Last, since the colour gains have a part in what the camera meters.
                _lock_exposure(source)
        return source.controls


def resolve_pending(hub: Corrector, source: LiveSource, *names: str) -> None:
    """These of the actions that the source was opened with, unless their controls have been set since."""
    with source.adjusting:
        pending = {name: source.pending.pop(name) for name in names if name in source.pending}
        wanted = {name: action for name, action in pending.items() if getattr(source.controls, name) is None}
        resolved(source.controls.updated(wanted), hub, source)


@contextlib.contextmanager
def undone_on_failure(source: LiveSource) -> Iterator[None]:
    before = source.controls
    try:
        yield
    except BaseException:
        source.set_controls(before)
        raise


def _set_balance(source: LiveSource, balance: str | tuple[float, ...]) -> None:
    source.set_controls(replace(source.controls, white_balance=balance))


def _balance_once(source: LiveSource, measure: Callable[[Frame], MiddleColor]) -> None:
    def settled_color() -> MiddleColor:
        return measure(source.settled().frame)

    color = settled_color()
    color.check()
    if not source.abilities.in_software("white_balance"):
        _steer_to_neutral(source, color, settled_color)
        return
    if source.abilities.hardware.get("white_balance") == PRESETS_ONLY:
        _set_balance(source, (1.0, 1.0))  # Any gains stop a webcam's own balancing, which changes its colours.
        color = settled_color()
    _set_balance(source, color.neutralizing_gains())


def _steer_to_neutral(source: LiveSource, color: MiddleColor, settled_color: Callable[[], MiddleColor]) -> None:
    """A closed loop. The camera's matrix and gamma are not known, so each round tells how strongly it responds."""
    readings = source.settled().readings
    gains, strength = checked_gains(readings.get("red", 1), readings.get("blue", 1)), 1.0
    for _ in range(_ROUNDS):
        error = _error_of(color)
        step = np.clip(-error / strength, -_LARGEST_STEP, _LARGEST_STEP) * (color.cast > _NEUTRAL)
        _set_balance(source, gains := checked_gains(*gains * np.exp(step)))
        color = settled_color()
        if color.cast <= _NEUTRAL:
            break
        if step.any():
            strength = float(np.clip((_error_of(color) - error) @ step / (step @ step), 0.3, 3))
    color.check()
    if color.cast > _NEARLY_NEUTRAL:
        raise EdgeError("white_balance: the middle of the view did not become neutral; keep it and the light still")


def _error_of(color: MiddleColor) -> np.ndarray[tuple[int, ...], np.dtype[np.float64]]:
    """By how much a typical camera's two gains would be too high, in logarithms."""
    red, green, blue = np.log(np.maximum(color.light, max(_WEAKEST * color.light.max(), 1e-9)))
    return np.linalg.solve(_RESPONSE, [red - green, blue - green]).astype(np.float64)


def _lock_balance(source: LiveSource) -> None:
    if isinstance(source.controls.white_balance, tuple):
        return
    balance = told_balance(source.settled().readings)
    if source.is_camera and not balance:
        raise InputError(f"white_balance: {source.name} does not tell its present one, so it cannot be locked")
    _set_balance(source, balance or (1.0, 1.0))


def _lock_exposure(source: LiveSource) -> None:
    readings, controls, limits = source.settled().readings, source.controls, source.limits
    if "exposure" not in readings:
        raise InputError(f"exposure: {source.name} does not tell its present one, so it cannot be locked")
    exposure, gain = readings["exposure"], None
    if "gain" in limits and "gain" in readings:
        amplification = readings["gain"] * _digital_gain(readings)
        gain = round(controls.gain or min(max(amplification, limits["gain"][0], 1), limits["gain"][1]), 3)
        if amplification > 1.05 * gain:  # More than the sensor's amplifier can give.
            exposure = round(exposure * amplification / gain, 3)
    source.set_controls(replace(controls, exposure=exposure, gain=gain))


def _digital_gain(readings: CameraReadings) -> float:
    """What a Pi adds while it is automatic, and drops once locked. It goes on making up for colour gains below 1."""
    return max(readings.get("digital", 1) * min(readings.get("red", 1), readings.get("blue", 1), 1), 1)
