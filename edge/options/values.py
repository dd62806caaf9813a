"""Parsers for values as people type them. Each takes text, or the matching TOML or JSON value."""

import functools
import logging
import math
import os
import re
import reprlib
import sys
import unicodedata
from collections.abc import Callable, Sequence
from typing import TypeVar

from edge.errors import suggestion

log = logging.getLogger(__name__)

Value = TypeVar("Value")

_TIMES = "[x×*]"
BOOLEANS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


def plain_text(value: object) -> str:
    """Lower-case text with full-width digits, hard spaces and the typographic minus made plain."""
    return unicodedata.normalize("NFKC", str(value)).replace("−", "-").strip().lower()


def _refusal(value: object, expected: str) -> ValueError:
    return ValueError(f"{reprlib.repr(value)} is not {expected}")


def _parts(value: object, separator: str) -> list[str]:
    items = value if isinstance(value, list | tuple) else re.split(separator, plain_text(value))
    return [plain_text(item) for item in items]


def _decimal(text: str) -> float:
    """The number written with a decimal point or comma, or NaN, which fails every range check."""
    plain = re.fullmatch(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)(e[-+]?[0-9]+)?", text)
    return float(text.replace(",", ".")) if plain else math.nan


def _is_whole(text: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{1,12}", text))


def number(low: float, high: float) -> Callable[[object], float]:
    def parse(value: object) -> float:
        result = _decimal(plain_text(value))
        if not low <= result <= high:
            raise _refusal(value, f"a number from {low:g} to {high:g}")
        return result

    return parse


def two_readings(text: str) -> tuple[str, str] | None:
    """Of a number whose comma may set off thousands or decimals."""
    is_unclear = re.fullmatch(r"\+?[1-9][0-9]{0,2},[0-9]{3}", text)
    return (text.replace(",", ""), text.replace(",", ".")) if is_unclear else None


@functools.lru_cache(maxsize=16)
def warn_of_comma(text: str) -> None:
    """Once, for an amount that people give in thousands. Released settings files count on the decimal comma."""
    if readings := two_readings(text):
        log.warning("%s is read as %s; if you mean %s, leave out the comma", text, *readings[::-1])


def integer(low: int, high: int) -> Callable[[object], int]:
    def parse(value: object) -> int:
        text = plain_text(value)
        if not (_is_whole(text.removeprefix("-")) and low <= int(text) <= high):
            raise _refusal(value, f"a whole number from {low} to {high}")
        return int(text)

    return parse


def numbers(count: int, low: float, high: float, example: str) -> Callable[[object], tuple[float, ...]]:
    """A comma-separated list of fixed length, such as a point."""

    def parse(value: object) -> tuple[float, ...]:
        result = tuple(_decimal(part) for part in _parts(value, ","))
        if len(result) != count or not all(low <= item <= high for item in result):
            raise _refusal(value, f"{count} numbers from {low:g} to {high:g}, such as {example}")
        return result

    return parse


def pair(value: object) -> tuple[float, float]:
    """Two numbers or ratios, as in -5,37.5 or 1/64,0; with decimal commas, -5;37,5. Otherwise NaN."""
    parts = _parts(value, ";" if ";" in str(value) else ",")
    return (_ratio(parts[0]), _ratio(parts[1])) if len(parts) == 2 else (math.nan, math.nan)


def _ratio(text: str) -> float:
    above, slash, below = text.partition("/")
    return _decimal(above.strip()) / (_decimal(below.strip()) or math.nan) if slash else _decimal(text)


def optional(parse: Callable[[object], Value]) -> Callable[[object], Value | None]:
    """Also takes "none", or JSON's null, so that a running service can be told to do without."""
    return lambda value: None if plain_text(value) == "none" else parse(value)


def boolean(value: object) -> bool:
    if plain_text(value) not in BOOLEANS:
        raise _refusal(value, "true or false")
    return BOOLEANS[plain_text(value)]


def choice(names: Sequence[str]) -> Callable[[object], str]:
    def parse(value: object) -> str:
        text = plain_text(value)
        if text not in names:
            raise _refusal(value, f"known: {suggestion(text, names)}")
        return text

    return parse


def string(value: object) -> str:
    """Text that the system can take, such as a path, kept exactly. It may hold a password, so is never quoted."""
    if not isinstance(value, str):
        raise _refusal(value, "text; in a file, put it in quotes")
    if not value:
        raise ValueError("is empty; give it a value, or leave the setting out")
    if "\0" in value:
        raise ValueError("holds a null character, which no name can")
    try:
        os.fsencode(value)
    except UnicodeEncodeError:
        cause = f"holds a character that cannot be written in this locale's encoding, {sys.getfilesystemencoding()}"
        raise ValueError(f"{cause}; run edge with LC_ALL=C.UTF-8 or PYTHONUTF8=1, or choose another name") from None
    return value


def path(value: object) -> str:
    """With ~/ for the home folder, since no shell reads a settings file."""
    text = string(value)
    return os.path.expanduser(text) if text.partition("/")[0] == "~" else text  # noqa: PTH111


def open_size(value: object) -> tuple[int | None, int | None]:
    """1920x1080, or 1920x or x1080 to leave the other side to the aspect ratio."""
    parts = _parts(value, _TIMES)
    if len(parts) != 2 or not any(parts) or not all(_is_whole(part) and int(part) for part in parts if part):
        raise _refusal(value, "a size such as 1920x1080, or 1920x to keep the aspect ratio")
    width, height = (int(part) if part else None for part in parts)
    return width, height


def size(value: object) -> tuple[int, int]:
    parts = _parts(value, _TIMES)
    if len(parts) != 2 or not all(_is_whole(part) and int(part) for part in parts):
        raise _refusal(value, "a size such as 640x480")
    return int(parts[0]), int(parts[1])


def factor(value: object) -> float:
    """2, 2x, 1.5, 1,5 or 150%."""
    text = re.sub(f"{_TIMES}$", "", plain_text(value)).strip()
    result = _decimal(text[:-1].strip()) / 100 if text.endswith("%") else _decimal(text)
    if not 0 < result < math.inf:
        raise _refusal(value, "a factor above 0, such as 2, 1.5 or 150%")
    return result


def factors(value: object) -> tuple[float, float]:
    """One factor for both axes, or 2x3 for twice the width and three times the height."""
    parts = _parts(value, f"{_TIMES}(?=.)")
    if len(parts) == 2 and parts[0]:
        return factor(parts[0]), factor(parts[1])
    return factor(value), factor(value)


def region(value: object) -> tuple[int, int, int, int]:
    parts = _parts(value, f",|{_TIMES}")
    if len(parts) != 4 or not all(map(_is_whole, parts)) or not (int(parts[2]) and int(parts[3])):
        raise _refusal(value, "a region X,Y,W,H in pixels, such as 75,30,65,50")
    x, y, width, height = map(int, parts)
    return x, y, width, height
