"""The options of `edge decimate` and `edge swirl`."""

import math
import re
import reprlib
from dataclasses import dataclass
from pathlib import Path

from edge.core.checks import MAX_LEVELS, MAX_SIDE, MAX_STRENGTH, check_kernel
from edge.core.decimate import KERNELS
from edge.options import values
from edge.options.schema import Options, option
from edge.options.textfiles import read_text

Kernel = str | tuple[tuple[float, ...], ...]

_DEFAULT: Kernel = "binomial3"
# Weights such as ninths are written rounded.
_SUM_TOLERANCE = 0.011


def kernel(value: object) -> Kernel:
    """A built-in name, a nested list such as [[1]], or a file with a row of weights on each line."""
    text = values.string(value)
    if text.strip().lower() in KERNELS:
        return text.strip().lower()
    if text.lstrip().startswith("[["):
        return parse_kernel(text)
    if not Path(text).exists():
        raise ValueError(f"{text!r} is neither a file nor one of {', '.join(KERNELS)}")
    content = read_text(text)
    try:
        return parse_kernel(content)
    except ValueError as error:
        raise ValueError(f"{text}: {error}") from None


def parse_kernel(text: str) -> Kernel:
    rows = []
    for number, line in enumerate(re.sub(r"\Asep=.", "", text).split("\n"), 1):
        try:
            rows += [row for part in line.partition("#")[0].split("]") if (row := tuple(map(_weight, _cells(part))))]
        except ValueError as error:
            raise ValueError(f"line {number}: {error}") from None
    if not rows:
        raise ValueError("holds no weights")
    if len(rows) % 2 == 0 or any(len(row) != len(rows) for row in rows):
        lengths = " or ".join(map(str, sorted({len(row) for row in rows})))
        raise ValueError(f"a kernel is square and of odd size, but this has {len(rows)} rows of {lengths} weights")
    total = math.fsum(map(math.fsum, rows))
    if abs(total - 1) > _SUM_TOLERANCE:
        raise ValueError(f"the weights must sum to 1, not {total:g}; fractions such as 1/16 are allowed")
    weights = tuple(tuple(weight / total for weight in row) for row in rows)
    check_kernel(weights)
    return weights


def _cells(row: str) -> list[str]:
    """A comma separates cells only where nothing else does; otherwise it is a decimal comma."""
    cells = [cell for part in re.split(r"""[\s;|"'\[]+""", row) if (cell := part.strip(","))]
    return cells[0].split(",") if len(cells) == 1 else cells


def _weight(cell: str) -> float:
    above, slash, below = cell.partition("/")
    try:
        return values.number(-1e9, 1e9)(above) / (values.number(1, 1e9)(below) if slash else 1)
    except ValueError:
        raise ValueError(f"{reprlib.repr(cell)} is not a weight such as 0.25 or 1/16") from None


@dataclass(frozen=True)
class DecimateOptions(Options):
    levels: int = option(1, values.integer(0, MAX_LEVELS), "how many times to halve (default 1)", "N")
    kernel: Kernel = option(_DEFAULT, kernel, "binomial3 (default), burt5, or a text file of weights", "K")


@dataclass(frozen=True)
class SwirlOptions(Options):
    strength: float = option(
        0.002,
        values.number(-MAX_STRENGTH, MAX_STRENGTH),
        "half turns for each pixel from the centre (default 0.002)",
        "S",
    )
    center: tuple[float, ...] | None = option(
        None, values.numbers(2, -MAX_SIDE, MAX_SIDE, "320,240"), "in pixels (default: the middle)", "X,Y"
    )
