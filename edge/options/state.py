"""Where a live command keeps what outlasts it."""

from dataclasses import dataclass

from edge.options import values
from edge.options.schema import Options, option

NOWHERE = "none"


def _folder(value: object) -> str:
    return NOWHERE if values.plain_text(value) in (NOWHERE, "off", "false", "no") else values.string(value)


@dataclass(frozen=True)
class StateOptions(Options):
    state: str | None = option(
        None,
        _folder,
        "folder for kept changes, presets, flats and darks, or none (default: systemd's, else ~/.local/state/edge)",
        "DIR",
    )
