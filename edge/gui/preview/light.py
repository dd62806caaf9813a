"""The controls of the camera: brightness, white balance, exposure, gain, lens and sensor mode."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from edge.core.types import Size
from edge.gui.actions import Action, Readout, Row, Table, chooser, following, stepper
from edge.gui.tools import Errands, Messages, Tool
from edge.live.instrument import Instrument
from edge.options.source import FULL_MODE, WHITE_BALANCES, ModeSetting
from edge.sources.livesource import LiveSource

_THIRD_OF_A_STOP = 2 ** (1 / 3)
_FOCUS_STEPS = 60
_MANUAL = {"exposure": ("Exposure", "e", " ms"), "gain": ("Gain", "g", "x"), "focus": ("Lens focus", "l", " dpt")}
"""The label, the key and the unit of each."""


class LightTool(Tool):
    """A change can take some frames, so each is an errand, which starts from what the one before it left."""

    def __init__(
        self,
        camera: LiveSource,
        instrument: Instrument,
        errands: Errands,
        messages: Messages,
        configured_mode: ModeSetting,
    ) -> None:
        self._camera, self._instrument, self._errands, self._messages = camera, instrument, errands, messages
        self._usual_mode = None if configured_mode == FULL_MODE else configured_mode
        self._notes: Mapping[str, str] = {}

    def actions(self) -> Table:
        camera, controls, limits, later = self._camera, self._camera.controls, self._limits, self._later
        balance = controls.white_balance
        is_full = controls.sensor_mode == FULL_MODE
        return {
            "Light": [
                *((Readout(f"{_words(name)}: {note}"),) for name, note in camera.status.notes.items()),
                stepper(
                    "Brightness", f"{controls.ev:+.1f} EV", later(self._step_ev), (",", "."), applies="ev" in limits
                ),
                (
                    Action("Set white", later(self._set_white), "shift+n", applies="once" in camera.white_balances),
                    Action(
                        "Lock light", later(self._lock), "shift+a", on=self._is_locked, applies=bool(self._lockable)
                    ),
                    Action("All auto", later(self._automate), "a", applies=bool(limits)),
                ),
                *map(self._manual, _MANUAL),
                chooser(
                    "White balance",
                    "red {:.2f}, blue {:.2f}".format(*balance) if isinstance(balance, tuple) else balance or "auto",
                    later(self._next_balance),
                    "w",
                    applies="white_balance" in limits,
                ),
                (
                    Action(
                        "Every pixel",
                        later(self._switch_mode),
                        "shift+p",
                        on=is_full,
                        applies=bool(camera.status.finer_mode or is_full),
                    ),
                ),
            ]
        }

    def poll(self) -> None:
        """What a camera says of a control may come long after the press."""
        before, self._notes = self._notes, self._camera.status.notes
        for name, note in self._notes.items() - before.items():
            self._messages.say(f"{_words(name)}: {note}")

    @property
    def _limits(self) -> Mapping[str, tuple[float, float]]:
        return self._camera.limits or {}

    @property
    def _lockable(self) -> list[str]:
        camera = self._camera
        has_exposure = "exposure" in self._limits and "exposure" in camera.status.readings
        return ["exposure"] * has_exposure + ["white_balance"] * ("lock" in camera.white_balances)

    @property
    def _is_locked(self) -> bool:
        return all(getattr(self._camera.controls, name) for name in self._lockable)

    def _later(self, work: Callable[..., str]) -> Callable[..., None]:
        return lambda *arguments: self._errands.start(partial(work, *arguments))

    def _change(self, **values: Any) -> None:
        self._instrument.control(values, keep=True)

    def _manual(self, name: str) -> Row:
        label, key, unit = _MANUAL[name]
        chosen, applies = getattr(self._camera.controls, name), name in self._limits
        value = self._camera.status.readings.get(name) if chosen is None else chosen
        text, step = "auto" if value is None else f"{value:.3g}{unit}", self._later(partial(self._step, name))
        automate = self._later(partial(self._switch_auto, name))
        return (
            *stepper(label, text, step, (f"shift+{key}", key), applies=applies),
            Action("Auto", automate, on=chosen is None, applies=applies),
        )

    def _step(self, name: str, direction: int) -> str:
        """From automatic, it steps from what the camera has chosen."""
        if name not in self._limits:
            return self._lacks(name)
        (low, high), now = self._limits[name], getattr(self._camera.controls, name)
        if now is None:
            now = self._camera.status.readings.get(name, math.sqrt(low * high))
        if name == "focus":
            value = now + direction * (high - low) / _FOCUS_STEPS
        else:
            value = max(now, 0.01) * _THIRD_OF_A_STOP**direction
        value = min(max(value, low), high)
        self._change(**{name: value})
        return f"{name} {value:.3g}{_MANUAL[name][2]}"

    def _switch_auto(self, name: str) -> str:
        if getattr(self._camera.controls, name) is None:
            return self._step(name, 0)
        self._change(**{name: None})
        return f"{name} automatic"

    def _step_ev(self, direction: int) -> str:
        if "ev" not in self._limits:
            return self._lacks("brightness")
        low, high = self._limits["ev"]
        value = min(max(round((round(self._camera.controls.ev * 3) + direction) / 3, 3), low), high)
        self._change(ev=value)
        return f"brightness {value:+.1f} EV"

    def _next_balance(self, direction: int) -> str:
        if "white_balance" not in self._limits:
            return self._lacks("white_balance")
        now, names = (
            self._camera.controls.white_balance,
            [*filter(WHITE_BALANCES.__contains__, self._camera.white_balances)],
        )
        balance = following(("auto", *names), str(now) if now in names else "auto", direction)
        self._change(white_balance=balance)
        return f"white balance {balance}"

    def _set_white(self) -> str:
        self._change(white_balance="once")
        return "white set, from the middle of the view"

    def _lock(self) -> str:
        if not (names := self._lockable):
            return self._lacks("exposure")
        if not self._is_locked:
            self._change(**dict.fromkeys(names, "lock"))
            return f"{' and '.join(map(_words, names))} locked"
        self._change(exposure=None, gain=None, white_balance=None)
        return "light free"

    def _automate(self) -> str:
        self._change(exposure=None, gain=None, white_balance=None, focus=None, ev=0)
        return "all automatic"

    def _switch_mode(self) -> str:
        """Into the full mode, or back to the one that was configured."""
        if self._camera.controls.sensor_mode == FULL_MODE:
            self._change(sensor_mode=self._usual_mode)
            return "usual mode"
        if not (finer := self._camera.status.finer_mode):
            return f"{self._camera.name} has no finer mode for this view"
        self._change(sensor_mode=FULL_MODE)
        return "full sensor: {}x{} at {:.3g} fps".format(*finer.size, finer.rate)

    def _lacks(self, name: str) -> str:
        return f"{self._camera.name} has no {_words(name)} control"


def full_mode_offer(camera: LiveSource, in_view: Size, shown: Size) -> str | None:
    """Once the picture has more pixels than the camera gives it, and the sensor has more to give."""
    finer, detail = camera.status.finer_mode, camera.status.detail
    if not (finer and detail) or in_view[0] >= shown[0]:
        return None
    return f"Every pixel (Shift+P): {finer.size[0] / detail[0]:.2g}x as fine at {finer.rate:.3g} fps"


def _words(name: str) -> str:
    return name.replace("_", " ")
