"""What a raw picture says of itself in its description: the unit of its samples, and its time in a recording.

It reads like `unit: centikelvin; Celsius = -273.15 + 0.01 * sample; time: 0.111111111 s`, for people and for us.
"""

import re
from datetime import datetime
from fractions import Fraction

from edge.core.coding import Coding
from edge.frames.tags import SECOND_NS
from edge.frames.units import TEMPERATURE_UNITS

PNG_KEY = "Description"

_NUMBER = r"(-?[0-9]{1,10}(?:\.[0-9]{1,30})?(?:e-[0-9]{1,2})?)"
_UNIT = re.compile(rf"(?:unit: [a-z]+; )?Celsius = {_NUMBER} \+ {_NUMBER} \* sample")
_TAKEN = "taken: "
_TIME = re.compile(r"(?:^|; )time: ([0-9]{1,10}\.[0-9]{9}) s")


def unit_text(temperature: Coding) -> str:
    names = (f"unit: {name}; " for name, coding in TEMPERATURE_UNITS.items() if coding == temperature)
    return f"{next(names, '')}Celsius = {float(temperature.offset)!r} + {float(temperature.gain)!r} * sample"


def described(temperature: Coding | None, timestamp_ns: int | None = None, *more: str) -> str:
    """Empty if there is nothing to say."""
    unit = [unit_text(temperature)] if temperature else []
    time = [] if timestamp_ns is None else ["time: {}.{:09} s".format(*divmod(timestamp_ns, SECOND_NS))]
    return "; ".join((*unit, *time, *more))


def taken_text(moment: datetime) -> str:
    """For the pages of a recording. `moment` is in UTC."""
    return f"{_TAKEN}{moment:%Y-%m-%dT%H:%M:%S.%fZ}"


def is_recorded(description: str) -> bool:
    return _TAKEN in description and stated_time_ns(description) is not None


def stated_unit(description: str) -> Coding | None:
    found = _UNIT.search(description)
    return Coding(float(found[1]), float(found[2])) if found and float(found[2]) > 0 else None


def stated_time_ns(description: str) -> int | None:
    found = _TIME.search(description)
    return int(Fraction(found[1]) * SECOND_NS) if found else None
