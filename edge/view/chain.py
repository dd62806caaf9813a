"""The one chain that every command and the library use: crop, turn, zoom, scale, compare and colour."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Self, overload

from edge.core.checks import Image, Size
from edge.errors import InputError
from edge.frames.alpha import premultiplied
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.options.tone import ToneOptions
from edge.options.view import ViewOptions
from edge.streaming.meter import Meter
from edge.view.geometry import cheapest_stream
from edge.view.scaler import FrameScaler
from edge.view.split import join

log = logging.getLogger(__name__)


class View:
    """Turns a source's frames into the picture that is shown: `View(scale=2, zoom=4)(frame)`.

    It takes the options of `edge scale`, by the same names and as values or text. A view remembers what it has seen,
    so give each stream its own, and call it from one thread at a time. Any thread may `update` it.
    """

    def __init__(self, **options: object) -> None:
        self.options = ViewOptions().given(options)
        self.meters = {"scale": Meter(), "color": Meter()}
        self._live = False
        self._scaler, self._rival = FrameScaler(self.options), FrameScaler(self.options)
        self._basis: Size | None = None
        self._warned = False

    @classmethod
    def of(cls, options: ViewOptions, *, live: bool = False) -> Self:
        """For the commands. A `live` view is for a screen, so it brings all grey to 8 bits, and lets colour pass."""
        view = cls()
        view.options, view._live = options, live
        return view

    def update(self, **options: object) -> None:
        """Change some options from the next frame on; None restores a default. If one is wrong, none changes."""
        self.options = self.options.given(options)

    def __repr__(self) -> str:
        defaults = vars(ViewOptions())
        changed = (f"{name}={value!r}" for name, value in vars(self.options).items() if value != defaults[name])
        return f"View({', '.join(changed)})"

    @overload
    def __call__(self, frame: Frame) -> Frame: ...
    @overload
    def __call__(self, frame: Image) -> Image: ...
    def __call__(self, frame: Frame | Image) -> Frame | Image:
        """A new frame, with memory of its own. A grey, RGB or RGBA array gives an array."""
        if not isinstance(frame, Frame):
            return self(Frame.from_array(frame)).planes[0]
        options = self.options
        if frame.fault:
            return self._card(frame, frame.fault, options)
        with self.meters["scale"].timing():
            result = self._scale(cheapest_stream(options, frame), options)
        self._basis = frame.basis
        return self._color(result, options)

    def _scale(self, frame: Frame, options: ViewOptions) -> Frame:
        result = _scaled(self._scaler, frame, options)
        if options.rival:
            join(result, _scaled(self._rival, frame, replace(options, method=options.rival)))
        return result

    def _color(self, frame: Frame, options: ViewOptions) -> Frame:
        asked = options.range or options.colormap
        if frame.format is PixelFormat.GRAY and (asked or self._live):
            with self.meters["color"].timing():
                return self._tone(frame, options)
        problem = f"--range and --colormap need grey frames, and these are {frame.format.value}"
        if asked and not self._live:
            raise InputError(problem)
        if asked and not self._warned:
            log.warning("%s; --capture-format gray makes them grey", problem)
            self._warned = True
        return frame

    @cached_property
    def _tone(self) -> Callable[[Frame, ToneOptions], Frame]:
        from edge.view.tone import ToneMapper  # Brings in OpenCV, which most views can do without.

        return ToneMapper()

    def _card(self, frame: Frame, fault: str, options: ViewOptions) -> Frame:
        """Drawn afresh at the size that the camera's frames had, since a small card has no room for the cause."""
        from edge.frames.nosignal import no_signal

        try:
            size = options.output_size(self._basis or frame.basis)
        except InputError:  # The roi is meant for frames of another size than this stand-in.
            size = replace(options, roi=None).output_size(frame.basis)
        return replace(no_signal(size, fault), timestamp_ns=frame.timestamp_ns)


def _scaled(scaler: FrameScaler, frame: Frame, options: ViewOptions) -> Frame:
    scaler.options = options
    return scaler(frame) if options.method == "nearest" else premultiplied(scaler)(frame)
