"""Shares a fixed amount of memory between the views, and the pictures that are being saved."""

import contextlib
import math
import threading
import time
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from edge.device.memory import memory_limits
from edge.errors import EdgeError

# Left for Python, the libraries that are loaded later, and a camera's process: in all, and beyond what is in use.
_LEAST_RESERVE, _RESERVE_TO_GROW = 160e6, 80e6
# Enough for the shared view at 1080p, so that a machine which is full for a moment still gets a service.
_LEAST_BUDGET = 120e6

GIVING_WAY_SECONDS, POLL_SECONDS = 3, 0.02
"""How long views may take to give back what they merely borrowed, and how often to look."""


class NoRoom(EdgeError):
    """Another view or picture would be over a limit."""

    def __init__(self, cause: str, advice: str) -> None:
        super().__init__(f"{cause}: {advice}")
        self.cause = cause


@dataclass(eq=False)
class Claim:
    """One user's part of the budget, in bytes."""

    need: float = 0
    """What it has been promised. It may take more while nobody else needs that."""
    held: float = 0
    """What it may be using now. A view that is closing needs nothing, and holds its memory until it has gone."""
    gives_way: bool = True
    """A view can end for an older one. A piece of work that has begun cannot."""


class MemoryBudget:
    """It counts estimates, made before the memory is taken. Safe from any thread."""

    def __init__(self, total: float = math.inf) -> None:
        self.total = total
        self._claims: tuple[Claim, ...] = ()
        """The oldest first."""
        self._lock = threading.Lock()

    @property
    def used(self) -> float:
        """Promised or held."""
        return min(sum(max(claim.need, claim.held) for claim in self._claims), self.total)

    def open(self) -> Claim:
        with self._lock:
            self._claims += (claim := Claim(),)
        return claim

    def close(self, claim: Claim) -> None:
        with self._lock:
            self._claims = tuple(each for each in self._claims if each is not claim)

    def admit(self, what: str, need: float, replacing: Collection[Claim] = ()) -> None:
        """Raises NoRoom unless so much can be promised without breaking another promise."""
        left = max(self.total - sum(claim.need for claim in self._claims if claim not in replacing), 0)
        if need > left:
            raise NoRoom(
                f"{what} needs {math.ceil(need / 1e6)} MB of memory, and {left // 1e6:.0f} of the service's "
                f"{self.total / 1e6:.0f} MB are left",
                "ask for a smaller size, or try again later",
            )

    def admit_by_age(self, what: str, need: float, claim: Claim) -> None:
        """As `admit`, but at the cost of younger claims. So when a source grows, the newest views give way."""
        claims = self._claims
        self.admit(what, need, [each for each in claims[claims.index(claim) :] if each.gives_way])

    def room(self, claim: Claim) -> float:
        """The most that it should hold."""
        others = sum(max(each.need, each.held) for each in self._claims if each is not claim)
        return max(self.total - others, claim.need)

    def take(self, claim: Claim, amount: float) -> bool:
        """Let it hold at least so much. False while others have yet to give that back."""
        with self._lock:
            if amount > claim.held:
                if sum(each.held for each in self._claims) - claim.held + amount > self.total:
                    return False
                claim.held = amount
            return True

    def wait_for(self, claim: Claim) -> bool:
        """Until it holds what it has been promised. False if that does not come free in time."""
        deadline = time.monotonic() + GIVING_WAY_SECONDS
        while not (is_held := self.take(claim, claim.need)) and time.monotonic() < deadline:
            time.sleep(POLL_SECONDS)
        return is_held

    @contextlib.contextmanager
    def promised(self, what: str, need: float) -> Iterator[Claim]:
        """Raises NoRoom."""
        self.admit(what, need)
        claim = self.open()
        claim.need, claim.gives_way = need, False
        try:
            yield claim
        finally:
            self.close(claim)


def default_budget() -> float:
    """What the tightest limit on this process leaves for views and encoders."""
    rooms = (most - max(used + _RESERVE_TO_GROW, _LEAST_RESERVE) for most, used in memory_limits())
    return max(min(rooms, default=math.inf), _LEAST_BUDGET)
