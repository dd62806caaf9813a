"""What every viewer and recording sees: the camera's frames under the current settings."""

import logging
from dataclasses import replace

from edge.core.checks import Size
from edge.errors import InputError
from edge.frames.frame import Frame
from edge.frames.nosignal import no_signal
from edge.service.settings import Settings
from edge.sinks.live.jpeg import in_jpeg_colors
from edge.view.split import SplitScaler
from edge.view.tone import ToneMapper

log = logging.getLogger(__name__)

MAX_SIDE = 16384


def output_size(settings: Settings, frame: Frame) -> Size:
    """Raises ValueError if the settings do not suit frames like this one."""
    scaling = replace(settings.scaling, roi=None) if frame.fault else settings.scaling
    width, height = scaling.output_size(frame.size)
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


class View:
    """The pipeline's transform. Any thread may replace `settings`; a frame sees either the old or the new."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._scale = SplitScaler(settings.scaling)
        self._tone = ToneMapper(settings.tone)
        self._size: Size | None = None
        self._reported: str | None = None

    def __call__(self, frame: Frame) -> Frame:
        settings = self.settings
        try:
            size = output_size(settings, frame)
        except ValueError as error:
            return frame if frame.fault else self._instead_of(frame, str(error))
        if frame.fault:  # Drawn afresh, at the size that the camera's frames had.
            return _card(self._size or size, frame.fault, frame)
        self._size = size
        if frame.format.is_yuv:
            frame = in_jpeg_colors(frame)  # Here there are fewer pixels to convert than after enlarging.
        self._scale.options, self._scale.rival = settings.scaling, settings.stream.rival
        return self._tone(self._scale(frame))

    def _instead_of(self, frame: Frame, problem: str) -> Frame:
        """A camera that turns up with an unsuitable size must not end the service."""
        if problem != self._reported:
            log.warning("%s", problem)
        self._reported = problem
        return _card(frame.size, problem, frame)


def _card(size: Size, fault: str, in_place_of: Frame) -> Frame:
    return replace(no_signal(size, fault), timestamp_ns=in_place_of.timestamp_ns)
