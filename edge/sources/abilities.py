"""Which controls work on a live source: in its camera, in software, or not at all."""

from typing import NamedTuple

from edge.frames.frame import Frame
from edge.options.balance import EV_LIMITS, GAIN_LIMITS, LOCK, ONCE, WHITE_BALANCES, BalanceOptions, kelvins
from edge.options.source import CameraControls
from edge.sources.status import PRESETS_ONLY, ControlLimits

FOR_COLOR: ControlLimits = {"ev": EV_LIMITS, "white_balance": GAIN_LIMITS}
_FOR_GREY: ControlLimits = {"ev": EV_LIMITS}
_FOR_MEASUREMENTS: ControlLimits = {}


def software_limits(frame: Frame) -> ControlLimits:
    """What gains can do to such frames. Deep grey is shown through a range, and may be temperatures."""
    if not frame.format.is_grey:
        return FOR_COLOR
    return _FOR_GREY if frame.bits <= 8 else _FOR_MEASUREMENTS


class Abilities(NamedTuple):
    source_name: str
    hardware: ControlLimits
    software: ControlLimits
    balances_itself: bool
    """It is a camera, whose white balance moves unless it can be told not to."""

    @property
    def limits(self) -> ControlLimits:
        return {**self.hardware, **{name: limits for name, limits in self.software.items() if self.in_software(name)}}

    @property
    def white_balances(self) -> tuple[str, ...]:
        """The names that `white_balance` takes."""
        return tuple(name for name in (ONCE, LOCK, *WHITE_BALANCES) if not self.problem("white_balance", name))

    def in_software(self, name: str) -> bool:
        """A camera that takes a number itself must not get it in software as well."""
        return name in self.software and self.hardware.get(name, PRESETS_ONLY) == PRESETS_ONLY

    def left_to_software(self, controls: CameraControls) -> BalanceOptions:
        gains = controls.white_balance if isinstance(controls.white_balance, tuple) else None
        return BalanceOptions(
            controls.ev if self.in_software("ev") else 0.0, gains if self.in_software("white_balance") else None
        )

    def problem(self, name: str, value: object) -> str | None:
        """Why the control cannot have that value, if it cannot."""
        cause = None if value == getattr(CameraControls, name) else self._cause(name, value)
        return cause and f"{name}: {self.source_name} {cause}"

    def _cause(self, name: str, value: object) -> str | None:
        if name not in self.limits:
            reason = {"ev": ", since its grey is shown through a range", "white_balance": ", since it gives grey"}
            return f"has no such control{reason.get(name, '')}"
        if name == "white_balance":
            return self._balance_cause(value)
        low, high = self.limits[name]
        if isinstance(value, float | int) and not low <= value <= high:
            return f"takes {low:g} to {high:g}{' ms' * (name == 'exposure')}, not {value:g}"
        return None

    def _balance_cause(self, value: object) -> str | None:
        own, is_grey = self.hardware.get("white_balance"), "white_balance" not in self.software
        if is_grey and (value == ONCE or (isinstance(value, tuple) and own == PRESETS_ONLY)):
            return "gives grey frames, which have no colour to balance"
        if value == LOCK and not own and self.balances_itself:
            return "has no white balance that can be locked from here; once corrects its colours in software"
        if (value in WHITE_BALANCES and not own) or (kelvins(value) and own != PRESETS_ONLY):
            return f"has no setting {value}: give once, or gains as RED,BLUE"
        return None
