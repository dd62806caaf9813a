"""Resolves the actions among a source's controls, `once` and `lock`, into numbers."""

import contextlib
import threading
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Protocol

from edge.correct.balance import NOT_FOR_MEASUREMENTS, MeanColor, software_gains
from edge.correct.stage import CorrectionStage
from edge.errors import InputError
from edge.frames.deferred import relabeled
from edge.frames.frame import Frame
from edge.frames.still import Still
from edge.geometry.streams import cheapest_stream
from edge.live.locks import lock
from edge.live.neutral import make_neutral
from edge.options.balance import LOCK, ONCE, BalanceOptions
from edge.options.source import CameraControls
from edge.options.view import ViewOptions
from edge.sources.livesource import LiveSource


class Corrector(Protocol):
    """As a hub is."""

    @property
    def view(self) -> ViewOptions: ...

    def unbalanced(self, frame: Frame) -> Frame:
        """With the flat and the dark, but without gains."""


class LoneCorrector:
    """For a source that is read without a hub. Any thread may use it."""

    def __init__(self, view: ViewOptions | None = None) -> None:
        self.view = view or ViewOptions()
        self._stage, self._lock = CorrectionStage(), threading.Lock()

    def unbalanced(self, frame: Frame) -> Frame:
        return self._corrected(relabeled(frame, finer=None), BalanceOptions())

    def balanced(self, frame: Frame, source: LiveSource) -> Frame:
        """With the gains that the source leaves to software."""
        balance = source.software_balance
        return frame if balance == BalanceOptions() else self._corrected(frame, balance)

    def _corrected(self, frame: Frame, balance: BalanceOptions) -> Frame:
        with self._lock:
            self._stage.gains = software_gains(balance)
            return self._stage(frame, self.view, shown=False)


def resolved(
    controls: CameraControls, hub: Corrector, source: LiveSource, view: ViewOptions | None = None
) -> CameraControls:
    """The controls with numbers for their actions. `once` measures the middle of `view`, or else of the hub's.

    An action takes some frames, and leaves the source with the result. If it raises EdgeError, nothing has changed.
    """
    view = view or hub.view
    changes = {name: value for name, value in vars(controls).items() if value != getattr(source.controls, name)}
    is_grey = "white_balance" not in source.abilities.software
    if changes.get("ev") and view.temperature and is_grey and source.abilities.in_software("ev"):
        raise InputError(NOT_FOR_MEASUREMENTS)
    with source.adjusting:  # Another action may be under way, and what it finds must not be undone.
        controls = replace(source.controls, **changes)
        if not (actions := controls.actions):
            return controls
        source.newest()  # Only a source with frames knows what it can do.
        source.check_controls(controls)
        with undone_on_failure(source):
            source.set_controls(controls.without_actions(source.controls))
            if actions.get("white_balance") == ONCE:
                make_neutral(source, partial(_middle_color, hub, view))
            if locks := [name for name, action in actions.items() if action == LOCK]:
                lock(source, locks, view)
        return source.controls


def resolve_pending(hub: Corrector, source: LiveSource, *names: str) -> None:
    """These of the actions that the source was opened with, unless their controls have been set since."""
    with source.adjusting:
        actions = {name: source.pending.pop(name, None) for name in names}
        wanted = {name: action for name, action in actions.items() if action and not getattr(source.controls, name)}
        resolved(source.controls.updated(wanted), hub, source)


def balanced_capture(source: LiveSource, may_switch: bool) -> Still:
    """`source.capture`, with every control in effect, whether the camera or software applies it."""
    still = source.capture(may_switch)
    return replace(still, frame=LoneCorrector().balanced(still.frame, source))


def with_balance_of(source: LiveSource, view: ViewOptions) -> ViewOptions:
    """For a job: resolves the source's actions, and gives the view the gains that are left to software."""
    if source.pending or source.controls.ev or source.controls.white_balance:
        resolve_pending(LoneCorrector(view), source, *source.pending)
        source.settled()
    return replace(view, **vars(source.software_balance))


@contextlib.contextmanager
def undone_on_failure(source: LiveSource) -> Iterator[None]:
    before = source.controls
    try:
        yield
    except BaseException:
        if source.controls != before:
            source.set_controls(before)
        raise


def _middle_color(hub: Corrector, view: ViewOptions, frame: Frame) -> MeanColor:
    return MeanColor.in_middle(hub.unbalanced(cheapest_stream(view, frame)), view)
