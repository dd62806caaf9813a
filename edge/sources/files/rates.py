"""Tells a frame rate from the tick of a clock, which streams often state in its place."""

import itertools
import statistics
from collections.abc import Sequence
from fractions import Fraction

from edge.frames.tags import DEFAULT_RATE, note

FASTEST_USUAL = 240
"""A rate above this is checked against the timestamps, where there are any."""
FASTEST = 10_000

_SLOW_CLOCKS = (500, 600)
_MILLISECONDS = 1000
_CLOSE = Fraction(1, 50)


def is_clock(stated: Fraction) -> bool:
    """For a codec's own timing, which encoders fill in with whatever clock they were given."""
    return stated >= _MILLISECONDS or stated in _SLOW_CLOCKS


def instead_of_clock(name: str, stated: Fraction, wanted: Fraction | None) -> Fraction:
    if not wanted:
        cause = f"its {float(stated):,.0f} ticks a second are a clock and not a frame rate"
        note(name, f"{cause}, so it is timed at {DEFAULT_RATE} frames a second; --fps gives another rate")
    return wanted or DEFAULT_RATE


def measured_rate(times: Sequence[Fraction]) -> Fraction | None:
    """The rate of frames with these times in seconds, or None if they only count ticks or stand still."""
    steps = [later - earlier for earlier, later in itertools.pairwise(sorted(times))]
    if not steps or (usual := statistics.median(steps)) * FASTEST < 1:
        return None
    # The mean evens out a coarse clock, and leaving out the long steps evens out pauses.
    rate = 1 / statistics.mean(step for step in steps if step <= 2 * usual)
    return Fraction(round(rate)) if abs(round(rate) - rate) <= _CLOSE * rate else rate.limit_denominator(1001)
