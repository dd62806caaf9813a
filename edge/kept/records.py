"""What is kept, and its form in the state file. Later releases must go on reading this format."""

import json
import reprlib
import unicodedata
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Self

from edge.errors import InputError

FORMAT = 1
MOST_PRESETS, LONGEST_NAME = 50, 64

Values = Mapping[str, Any]
"""By their options' names, as JSON holds them."""


class NewerFormat(Exception):
    pass


@dataclass(frozen=True)
class KeptValue:
    value: Any
    configured: Values
    """What the flags and the settings file gave for its key, and for those that its meaning depends on."""


@dataclass(frozen=True)
class Preset:
    values: Values
    configured: Values
    """What the flags and the settings file gave for the keys that the meaning of its values depends on."""


@dataclass(frozen=True)
class Records:
    kept: Mapping[str, KeptValue] = field(default_factory=dict)
    presets: Mapping[str, Preset] = field(default_factory=dict)
    calibration_is_stale: bool = False
    """The kept one has since been changed, without that being kept."""

    @classmethod
    def parse(cls, data: bytes) -> Self:
        """Raises NewerFormat, or ValueError if it is damaged. The values themselves are checked as they are used."""
        try:
            table = json.loads(data)
            if table["format"] > FORMAT:
                raise NewerFormat
            return cls(
                {key: KeptValue(each["value"], {**each["configured"]}) for key, each in table["kept"].items()},
                {
                    preset_name(name): Preset({**each["values"]}, {**each["configured"]})
                    for name, each in table["presets"].items()
                },
                bool(table.get("calibration_is_stale")),
            )
        except (AttributeError, KeyError, TypeError, RecursionError) as error:
            raise ValueError from error

    def __str__(self) -> str:
        return json.dumps({"format": FORMAT, **asdict(self)}, indent=1) + "\n"


def preset_name(name: object) -> str:
    """Any line of text will do, since it is never part of a path."""
    if not isinstance(name, str):
        raise InputError(f"a preset's name is text in quotes, not {reprlib.repr(name)}")
    name = name.strip()
    if not 0 < len(name) <= LONGEST_NAME:
        raise InputError(f"a preset's name has from 1 to {LONGEST_NAME} characters, not {len(name)}")
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in name):
        raise InputError("a preset's name is one line of text, without control characters")
    return name
