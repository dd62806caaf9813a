"""Takes a moment from a live view, and keeps those of the service's viewers."""

import contextlib
import secrets
import time
from collections.abc import Collection
from dataclasses import dataclass, replace

from edge.errors import EdgeError
from edge.live.hub import Hub
from edge.live.moment import Moment
from edge.live.worker import ViewWorker

ABSENCE_SECONDS = 600
"""What the service keeps for a viewer is let go after so long without a sign of them."""

_PATIENCE_SECONDS = 8


def freeze(hub: Hub, worker: ViewWorker, seen_ns: int | None = None) -> Moment:
    """What the view shows now or, if it still has that, what it showed of the frame captured at `seen_ns`.

    It waits for the view's thread. Raises EdgeError if the view shows no picture.
    """
    if hub.latest.fault:
        raise EdgeError(f"no signal: {hub.latest.fault}")
    if not (moment := None if seen_ns is None else worker.history.nearest(seen_ns)):
        moment = _present(hub, worker)
    moment = moment.detached()
    return replace(moment, noise={moment.frame.size: worker.noise.profile(moment.frame, guess=False)})


def _present(hub: Hub, worker: ViewWorker) -> Moment:
    """The view keeps no frame, so it is given the newest again. That makes an automatic range jump."""
    shown_range = worker.chain.shown_range if worker.wants_frames else None
    answer = worker.ask_for_moment()
    hub.refresh(worker, at_once=True)
    try:
        moment = answer.result(_PATIENCE_SECONDS)
    except TimeoutError:
        raise EdgeError("no frame came in time") from None
    return replace(moment, shown_range=shown_range) if shown_range and moment.shown_range else moment


@dataclass
class _Held:
    moment: Moment
    memory: contextlib.ExitStack
    used_at: float


class MomentStore:
    """Frozen pictures, by names that only their viewers know. Use it on the event loop."""

    def __init__(self) -> None:
        self._held: dict[str, _Held] = {}

    def __len__(self) -> int:
        return len(self._held)

    def __contains__(self, moment: Moment) -> bool:
        return any(each.moment is moment for each in self._held.values())

    def add(self, moment: Moment, memory: contextlib.ExitStack) -> str:
        """`memory` is closed when the moment is let go."""
        self._held[name := secrets.token_hex(8)] = _Held(moment, memory, time.monotonic())
        return name

    def get(self, name: str) -> Moment | None:
        """To ask for it is a sign of its viewer."""
        if held := self._held.get(name):
            held.used_at = time.monotonic()
        return held.moment if held else None

    def remove(self, name: str) -> None:
        if held := self._held.pop(name, None):
            held.memory.close()

    def expire(self, watched: Collection[Moment | None]) -> None:
        for name, held in list(self._held.items()):
            if held.moment in watched:
                held.used_at = time.monotonic()
            elif time.monotonic() - held.used_at > ABSENCE_SECONDS:
                self.remove(name)
