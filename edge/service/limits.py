"""A view within the service's limits."""

import logging
from collections.abc import Callable
from dataclasses import replace

from edge.core.types import Size
from edge.errors import InputError
from edge.frames.frame import Frame
from edge.frames.nosignal import no_signal
from edge.geometry import sizes
from edge.service.settings import Settings
from edge.view.chain import Status, View, free_stale_past
from edge.view.governor import Conditions

log = logging.getLogger(__name__)

MAX_SIDE = 16384


def unchecked_size(settings: Settings, frame: Frame) -> Size:
    """A no-signal picture may have any size, so the roi does not apply to it."""
    return sizes.output_size(replace(settings.view, roi=None) if frame.fault else settings.view, frame.nominal)


def output_size(settings: Settings, frame: Frame) -> Size:
    """Raises ValueError if the settings do not suit frames like this one."""
    width, height = unchecked_size(settings, frame)
    limit = settings.network.max_megapixels
    if width * height > limit * 1e6 or max(width, height) > MAX_SIDE:
        raise InputError(
            f"an output of {width}x{height} is over the limit of {limit:g} megapixels and {MAX_SIDE} pixels a side: "
            "choose a smaller size or scale, or start with a higher max_megapixels"
        )
    return width, height


def misfit(settings: Settings, frame: Frame) -> str | None:
    try:
        output_size(settings, frame)
    except ValueError as error:
        return str(error)
    return None


class LimitedView:
    """Shows a card in place of frames that do not suit it: a camera of the wrong size must not end the service."""

    def __init__(self, settings: Settings, conditions: Callable[[], Conditions]) -> None:
        self.settings = settings
        self._view = View.of(settings.view, live=True, conditions=conditions)
        self._reported: str | None = None

    @property
    def status(self) -> Status:
        return self._view.status

    @property
    def shown_range(self) -> tuple[float, float] | None:
        return self._view.shown_range

    @property
    def seconds(self) -> float:
        """What a frame has taken lately."""
        return sum(meter.seconds for meter in self._view.meters.values())

    def pass_by(self, frame: Frame) -> None:
        free_stale_past(self._view, frame)

    def __call__(self, frame: Frame) -> Frame:
        settings = self.settings  # Any thread may replace them; a frame sees either the old or the new.
        problem = misfit(settings, frame)
        if problem is None:
            self._view.options = settings.view
            return self._view(frame)
        if frame.fault:
            return frame
        if problem != self._reported:
            log.warning("%s", problem)
        self._reported = problem
        return replace(no_signal(frame.nominal, problem), timestamp_ns=frame.timestamp_ns)
