"""Times rivals in turn, so that heat and other programs slow them all alike."""

import itertools
import statistics
import time
from collections.abc import Callable, Mapping
from typing import TypeVar

Work = Callable[[], object]
Clock = Callable[[], float]
Key = TypeVar("Key")

_TURN_SECONDS = 0.01
_FEWEST_ROUNDS = 3


def median_times(rivals: Mapping[str, Work], seconds: float, clock: Clock = time.perf_counter) -> dict[str, float]:
    """Each rival's median seconds a call, over rounds that last about `seconds` in all.

    For work on one thread, `time.thread_time` is the steadier clock: it stops while other programs have the core.
    """
    return {name: statistics.median(times) for name, times in interleaved_times(rivals, seconds, clock).items()}


def interleaved_times(rivals: Mapping[Key, Work], seconds: float, clock: Clock) -> dict[Key, list[float]]:
    """Each rival's seconds a call, round by round."""
    turns: dict[Key, list[float]] = {name: [] for name in rivals}
    rounds, deadline = 0, time.perf_counter() + seconds
    while rounds < _FEWEST_ROUNDS or time.perf_counter() < deadline:
        for name, work in rivals.items():
            turns[name].append(_turn(work, clock))
        rounds += 1
    return turns


def _turn(work: Work, clock: Clock) -> float:
    """Several calls in a row, so that the median one finds the caches as a stream would."""
    stamps = [clock()]
    while stamps[-1] - stamps[0] < _TURN_SECONDS:
        work()
        stamps.append(clock())
    return statistics.median(end - start for start, end in itertools.pairwise(stamps))
