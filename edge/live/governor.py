"""Picks the best algorithm and size that hold the camera's rate, and notices when a named one does not."""

import math
import statistics
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from edge.live.costs import Algorithm, Workload

_VERDICT_SECONDS = 0.5
_FEWEST_SAMPLES = 3
# The parts of the time between frames that a stage may take. What goes beyond sharp leaves a margin, and leaves half
# to a window or an encoder whose time is not known.
_PLAIN_SHARE, _COSTLY_SHARE, _COSTLY_SHARE_BLIND = 0.9, 0.7, 0.5
_SMALLER_SIZES = (0.75, 0.5)
# Of the real pixels in view, across. A colour sensor resolves about so much, and merging is not worth any of that.
_LEAST_DETAIL = 0.7
# The gaps between these loads keep the choice from flipping: at 1 an algorithm is left.
_ROOM_TO_CLIMB, _ROOM_TO_LAND, _FAR_OVER, _HOPELESS = 0.7, 0.85, 1.2, 1.5
# Even with a slow camera, a zoom has to answer at once.
_RESPONSIVE_RATE = 10
_MOST_UNENCODED = 0.1
# There has to be room for this long before a better algorithm is tried.
_CALM_SECONDS = 2.0
_TRIAL_SECONDS, _LONGEST_BACKOFF_SECONDS = 10.0, 300.0


class Conditions(NamedTuple):
    """What the hub tells its views."""

    rate: float = 0.0
    """The camera's frames a second, or 0 while that is unknown."""
    views: int = 1
    """How many share the processor."""
    unencoded: int = 0
    """A running count of the frames that the encoders were too slow for."""
    cores: int = 1
    encoding: float = 0.0
    """Seconds that this view's encoders take for an output pixel, or 0 if there are none or that is unknown."""


class _Backoff(NamedTuple):
    seconds: float = _CALM_SECONDS
    until: float = 0.0


def ladder(method: str, merge: str, workload: Workload, *, resizes: bool = False) -> tuple[Algorithm, ...]:
    """The algorithms that the options allow, best first. Under noise, merging gains more than fine, and costs less.

    Where the view `resizes`, it gives up size before merging, since most of a frame's cost is the encoder's.
    """
    if method != "auto":
        return (Algorithm(method, merge == "on"),)
    shares, least = (1, *_SMALLER_SIZES * resizes), _LEAST_DETAIL**2 * workload.source_pixels
    steps = [Algorithm("fine", merge != "off")] * workload.enlarges
    if merge != "off":
        steps += [
            Algorithm("sharp", True, each) for each in shares if each == 1 or workload.at(each).output_pixels >= least
        ]
    if merge != "on":
        steps += [Algorithm("sharp", share=each) for each in shares]
        steps += [Algorithm(each, share=shares[-1]) for each in ("bicubic", "bilinear")]
    return tuple(steps)


class Governor:
    """Times the algorithm in use and the encoders, and predicts the others, so that it seldom tries one in vain.

    It judges half a second of frames at a time, by the median, so that one hiccup changes nothing.
    """

    def __init__(self) -> None:
        self.algorithm = Algorithm("sharp")
        self.too_slow = False
        """Even the cheapest algorithm that is allowed cannot hold the rate."""
        self._ladder: Sequence[Algorithm] = ()
        self._workload, self._conditions = Workload(1, 1), Conditions()
        self._usual_cost = 0.0
        """When the workload has moved far from this, earlier failures say nothing about it."""
        self._pace = 0.0
        """Seconds for a unit of cost."""
        self._paces: list[float] = []
        self._since, self._unencoded = 0.0, 0
        self._climb_at, self._climbed_at = 0.0, -math.inf
        self._before_climbing = self.algorithm, self._pace
        self._backoffs: defaultdict[Algorithm, _Backoff] = defaultdict(_Backoff)

    def choose(self, algorithms: Sequence[Algorithm], workload: Workload, conditions: Conditions) -> Algorithm:
        """Call it before each frame. After a zoom outwards it steps down at once, without waiting for a verdict."""
        cost = workload.cost(algorithms[0])
        if algorithms != self._ladder or not 0.7 * self._usual_cost < cost < 1.4 * self._usual_cost:
            self._backoffs.clear()
            self._usual_cost, self._climb_at, self.too_slow = cost, 0.0, False
        self._ladder, self._workload, self._conditions = algorithms, workload, conditions
        if self.algorithm not in algorithms:
            nearest = self.algorithm._replace(method="sharp")
            plain = (each for each in algorithms if not each.is_costly)
            self._take(nearest if nearest in algorithms else next(plain, algorithms[-1]))
        if self._load(self.algorithm) > (_FAR_OVER if self._is_optional(self.algorithm) else _HOPELESS):
            self._descend()
        return self.algorithm

    def observe(self, seconds: float, now: float) -> None:
        """Call it after each frame, with the time that the algorithm took."""
        if not self._paces or seconds > _VERDICT_SECONDS:  # A frame as slow as that is a verdict by itself.
            self._paces, self._since, self._unencoded = [], now - seconds, self._conditions.unencoded
        self._paces.append(seconds / self._workload.cost(self.algorithm))
        if seconds > _VERDICT_SECONDS or (
            now - self._since >= _VERDICT_SECONDS and len(self._paces) >= _FEWEST_SAMPLES
        ):
            unencoded = (self._conditions.unencoded - self._unencoded) / len(self._paces)
            self._pace, self._paces = statistics.median(self._paces), []
            self._judge(now, encoders_lag=unencoded > _MOST_UNENCODED)

    def _judge(self, now: float, encoders_lag: bool) -> None:
        is_last, is_optional = self.algorithm == self._ladder[-1], self._is_optional(self.algorithm)
        scaling, encoding = (seconds * self._conditions.rate for seconds in self._seconds(self.algorithm))
        self.too_slow = (is_last and scaling > 1) or ((is_last or not is_optional) and encoding > 1)
        if not is_last and (self._load(self.algorithm) > 1 or (encoders_lag and is_optional)):
            self._retreat(now)
            self._climb_at = now + _CALM_SECONDS
            return
        better = self._ladder[: self._ladder.index(self.algorithm)] if self._conditions.rate else ()
        due = (each for each in better if now >= self._backoffs[each].until)
        allowed = (each for each in due if not (encoders_lag and self._is_optional(each)))
        best = next((each for each in allowed if self._load(each) < _ROOM_TO_CLIMB), None)
        if best is None:
            self._climb_at = now + _CALM_SECONDS
        elif now >= self._climb_at:
            self._climbed_at, self._before_climbing = now, (self.algorithm, self._pace)
            self._take(best)

    def _retreat(self, now: float) -> None:
        """An algorithm that fails soon after it was taken is put off, each time for four times as long, and undone."""
        failed_trial = now - self._climbed_at < _TRIAL_SECONDS
        seconds = (
            min(4 * self._backoffs[self.algorithm].seconds, _LONGEST_BACKOFF_SECONDS) if failed_trial else _CALM_SECONDS
        )
        self._backoffs[self.algorithm], self._climbed_at = _Backoff(seconds, now + seconds), -math.inf
        if failed_trial and self._before_climbing[0] in self._ladder:
            algorithm, self._pace = self._before_climbing
            self._take(algorithm)
        else:
            self._descend()

    def _descend(self) -> None:
        """Sharp is not passed over on a mere forecast, unless that is hopeless."""
        lower = self._ladder[self._ladder.index(self.algorithm) + 1 :]
        fitting = (
            each for each in lower if self._load(each) < (_ROOM_TO_LAND if self._is_optional(each) else _HOPELESS)
        )
        self._take(next(fitting, self._ladder[-1]))

    def _take(self, algorithm: Algorithm) -> None:
        if algorithm != self.algorithm:
            self.algorithm, self._paces = algorithm, []

    def _load(self, algorithm: Algorithm) -> float:
        """The algorithm's predicted time, as a part of what it may take."""
        (scaling, encoding), (rate, views, _, cores, _) = self._seconds(algorithm), self._conditions
        load = scaling * rate / _PLAIN_SHARE
        if algorithm.is_costly:
            share = _COSTLY_SHARE if encoding else _COSTLY_SHARE_BLIND
            load = scaling * max(rate, _RESPONSIVE_RATE) * views / share
        if not self._is_optional(algorithm):
            return load
        # The stages overlap, but each is already spread over the cores, so more cores help less than in proportion.
        whole = (scaling + encoding) * views / math.sqrt(cores)
        encoder_alone = encoding if algorithm.share > self._ladder[-1].share else 0  # Only a smaller size helps it.
        return max(load, max(whole, encoder_alone) * rate / _PLAIN_SHARE)

    def _seconds(self, algorithm: Algorithm) -> tuple[float, float]:
        """Predicted, for scaling a frame and for encoding it."""
        pixels = self._workload.at(algorithm.share).output_pixels
        return self._pace * self._workload.cost(algorithm), self._conditions.encoding * pixels

    def _is_optional(self, algorithm: Algorithm) -> bool:
        """Whether it is more than sharp at the least size. Below that, there is little to gain and much to lose."""
        return algorithm.is_costly or algorithm.share > self._ladder[-1].share
