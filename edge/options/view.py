"""The one table of what a view can do. Every command that scales, and `edge.View`, takes all of it."""

import reprlib
from dataclasses import dataclass, field, replace
from typing import Any, Final, Self

from edge.core.checks import METHODS
from edge.core.types import Denoise
from edge.options import values
from edge.options.balance import BalanceOptions
from edge.options.correction import CorrectionOptions
from edge.options.marks import MarkOptions
from edge.options.scaling import ScaleOptions
from edge.options.schema import SWITCH, Spec, option
from edge.options.tone import ToneOptions

AUTO: Final = "auto"
LIVE_METHODS = (*METHODS, AUTO)
_BALANCE = frozenset(BalanceOptions.specs())


def _switch(value: object) -> str:
    try:
        return "on" if values.boolean(value) else "off"
    except ValueError:
        raise ValueError(f"{reprlib.repr(value)} is not on or off") from None


def _switch_or_auto(value: object) -> str:
    try:
        return AUTO if values.plain_text(value) == AUTO else _switch(value)
    except ValueError as error:
        raise ValueError(f"{error}, or auto") from None


@dataclass(frozen=True)
class ViewOptions(CorrectionOptions, MarkOptions, ToneOptions, ScaleOptions):
    merge: str = option("off", _switch, "merge each frame with those before it: on or off (default off)", SWITCH)
    steady: bool = option(False, values.boolean, "hold a shaking picture still; the zoom is then at least 1.1")
    rival: str | None = option(
        None,
        values.optional(values.choice(METHODS)),
        "show this method, unmerged, in the right half (default none)",
        "M",
    )

    @property
    def tones(self) -> bool:
        """Whether they ask for a range of grey to be shown, in place of the frame's own values."""
        return bool(self.range or self.colormap or self.legend or self.gamma != 1)


@dataclass(frozen=True)
class LiveViewOptions(ViewOptions):
    """With a camera's rate to go by, the governor can choose."""

    method: str = option(
        AUTO,
        values.choice(LIVE_METHODS),
        f"{', '.join(METHODS)}, or auto for the best that holds the frame rate (default auto; in simulate, sharp)",
        "M",
    )
    merge: str = option(
        AUTO,
        _switch_or_auto,
        "merge each frame with those before it: on, off, or auto, which leaves it to --method auto (the default)",
        SWITCH,
    )
    denoise: Denoise = option(
        AUTO, ScaleOptions.specs()["denoise"].parse, "for fine: the deviation of the noise, or auto (the default)", "N"
    )
    method_named: bool = field(default=False, compare=False)

    @classmethod
    def specs(cls) -> dict[str, Spec]:
        """With a live source, the balance is among the camera's controls."""
        return {name: spec for name, spec in super().specs().items() if name not in _BALANCE}

    def _with(self, parsed: dict[str, Any]) -> Self:
        return super()._with(parsed | {"method_named": True} if "method" in parsed else parsed)

    def by_default(self, method: str) -> Self:
        """With this method, unless the user has named one."""
        return self if self.method_named else replace(self, method=method)
