"""Brightness and white balance. A camera does them itself where it can, and otherwise they are gains in software."""

import re
from dataclasses import dataclass
from typing import Any, Self

from edge.errors import InputError
from edge.options import values
from edge.options.schema import Options, option

ONCE, LOCK = "once", "lock"
"""Actions: they stand for the numbers that they resolve into."""
WHITE_BALANCES = ("incandescent", "tungsten", "fluorescent", "indoor", "daylight", "cloudy")
EV_LIMITS, GAIN_LIMITS = (-8.0, 8.0), (0.1, 32.0)


class _Once(str):
    """Equal to ONCE, but a new object each time that it is asked for, which tells a view to measure again."""


def kelvins(white_balance: object) -> int | None:
    """Of a white balance such as 4600K."""
    found = re.fullmatch(r"([0-9]{1,2})[,. ]?([0-9]{3}) ?k", values.plain_text(white_balance))
    return int(found[1] + found[2]) if found else None


def _ev(value: object) -> float:
    text = re.sub(r" ?(ev|stops?)$", "", values.plain_text(value))
    above, slash, below = ("0" if text in ("none", "auto") else text).partition("/")
    stops = values.number(*EV_LIMITS)
    try:
        return stops(values.number(-99, 99)(above) / values.integer(1, 99)(below) if slash else above) + 0.0
    except ValueError:
        raise ValueError("give stops from {:g} to {:g}, such as 1, -0.5 or 2/3".format(*EV_LIMITS)) from None


def _white_balance(value: object) -> str | tuple[float, ...] | None:
    text = values.plain_text(value)
    if text in ("auto", "none"):
        return None
    if text == ONCE:
        return _Once(ONCE)
    if temperature := kelvins(text):
        return f"{temperature}K"
    if text.isdecimal() and kelvins(f"{text}K"):
        raise ValueError(f"for a colour temperature, write {text}K; or give once, or gains as RED,BLUE")
    try:
        if text.isalpha():
            return values.choice((ONCE, LOCK, *WHITE_BALANCES))(value)
        return values.numbers(2, *GAIN_LIMITS, "1.8,1.5")(text.split(";") if ";" in text else value)
    except ValueError as error:
        raise ValueError(f"{error} (or give auto)") from None


@dataclass(frozen=True)
class BalanceOptions(Options):
    ev: float = option(0.0, _ev, "brighter or darker by so many stops, such as 1 or -0.5 (default 0)", "STOPS")
    white_balance: str | tuple[float, ...] | None = option(
        None,
        _white_balance,
        "once, to make the middle of the view neutral and hold that, or gains as RED,BLUE. "
        f"A camera also takes auto, lock, {', '.join(WHITE_BALANCES)}; a USB camera also kelvins, as in 5000K",
        "WB",
    )


@dataclass(frozen=True)
class SoftwareBalance(BalanceOptions):
    """What can be done without a camera."""

    def _with(self, parsed: dict[str, Any]) -> Self:
        if isinstance(balance := parsed.get("white_balance"), str) and balance != ONCE:
            raise InputError(f"white_balance: {balance} is a camera's own setting; give once, or gains as RED,BLUE")
        return super()._with(parsed)
