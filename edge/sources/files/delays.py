"""The timing of an animation, as a browser plays it."""

import itertools
import math
import statistics
from collections.abc import Sequence
from fractions import Fraction

from edge.frames.tags import SHORTEST_DELAY, note

_SLOWED_DELAY = Fraction(1, 10)
_FINEST_STEP = Fraction(1, 100)
"""GIF's unit, to which it rounds the times of an even animation."""


def played_delay(stated_ms: float | None, name: str) -> Fraction:
    """In seconds."""
    delay = Fraction((stated_ms or 0) / 1000).limit_denominator(65535)
    if delay >= SHORTEST_DELAY:
        return delay
    if delay:
        note(name, "its delays of 10 ms or less are taken as 100 ms, as browsers play them")
    return _SLOWED_DELAY


def usual_rate(delays: Sequence[Fraction]) -> Fraction:
    rate = 1 / (statistics.mean(delays) if _is_even(delays) else statistics.median_low(delays))
    return rate.limit_denominator(1001) or rate


def steady_rate(delays: Sequence[Fraction]) -> Fraction | None:
    """The lowest rate that has a frame at each change, to within 10 ms. None if `usual_rate` has."""
    if _is_even(delays):
        return None
    common = math.lcm(*(delay.denominator for delay in delays))
    return 1 / max(Fraction(math.gcd(*(int(delay * common) for delay in delays)), common), _FINEST_STEP)


def _is_even(delays: Sequence[Fraction]) -> bool:
    mean = statistics.mean(delays)
    ends = enumerate(itertools.accumulate(delays), 1)
    return all(abs(end - count * mean) < min(_FINEST_STEP, mean / 2) for count, end in ends)
