"""What a source does about a broken frame: refuse the input, or skip the frame and tell."""

import logging
import math
import time
from collections.abc import Callable

from edge.errors import InputError

_CAUSES_NAMED = 5
_REMINDER_SECONDS = 60

log = logging.getLogger(__name__)


class DamageError(InputError):
    """The input is of a known kind, but broken."""


class Damage:
    """Refuses the input."""

    skips = False
    live = False

    def report(self, name: str, cause: str, frames: int = 1) -> None:
        """If this returns, the source goes on without those frames. 0 stands for a loss of unknown size."""
        raise DamageError(f"{name}: {cause}; --skip-damaged keeps the frames that are whole")

    def summarize(self, name: str, kept: int) -> None:
        """Called when a source is closed."""


REFUSE = Damage()


class SkippedDamage(Damage):
    """Says at the end of a file what was lost."""

    skips = True

    def __init__(self) -> None:
        self._losses: list[tuple[str, int]] = []

    def report(self, name: str, cause: str, frames: int = 1) -> None:
        self._losses.append((cause, frames))

    def summarize(self, name: str, kept: int) -> None:
        losses, self._losses = self._losses, []
        if not losses:
            return
        count, unknown = sum(frames for _, frames in losses), any(not frames for _, frames in losses)
        lost = f"{'at least ' * unknown}{count:,} damaged frame{'s' * (count != 1)}" if count else "what is damaged"
        causes = list(dict.fromkeys(cause for cause, _ in losses))
        if len(causes) > _CAUSES_NAMED:
            causes[_CAUSES_NAMED:] = [f"and {len(causes) - _CAUSES_NAMED:,} more"]
        log.warning("%s: skipped %s and kept %s: %s", name, lost, f"{kept:,}", "; ".join(causes))


class LiveDamage(Damage):
    """Counts, and keeps a stream that is always damaged from filling the log."""

    skips = live = True

    def __init__(self, on_count: Callable[[int], None] = lambda _: None) -> None:
        self.count = 0
        self._on_count = on_count
        self._logged_at = -math.inf

    def report(self, name: str, cause: str, frames: int = 1) -> None:
        self.count += max(frames, 1)
        self._on_count(self.count)
        if time.monotonic() - self._logged_at > _REMINDER_SECONDS:
            self._logged_at = time.monotonic()
            log.warning("%s: %s; damaged frames are skipped (%d so far)", name, cause, self.count)
