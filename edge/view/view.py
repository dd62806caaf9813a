"""`edge.View`: the correction stage and the view chain in a line, for programs and for `edge scale`."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Self, Unpack, overload

from edge.core.types import Image
from edge.correct.stage import CorrectionStage
from edge.frames.frame import Frame
from edge.geometry.streams import cheapest_stream
from edge.options.keywords import ViewKeywords
from edge.options.view import ViewOptions
from edge.streaming.meter import Meter
from edge.view.chain import Status, ViewChain
from edge.view.steady import at_rest

if TYPE_CHECKING:
    from edge.measure.report import Report
    from edge.view.measuring import ViewMeter


class View:
    """Turns a source's frames into the picture that is shown: `View(scale=2, zoom=4)(frame)`.

    It takes the options of `edge scale`, by the same names and as values or text. A view remembers what it has seen,
    so give each stream its own, and call it from one thread at a time. Any thread may `update` it.
    """

    def __init__(self, **options: Unpack[ViewKeywords]) -> None:
        self.options = ViewOptions().given(options)
        self._correct, self._chain = CorrectionStage(), ViewChain()
        self._keeps_last = True
        self._last: tuple[Frame, ViewOptions] | None = None
        self._readings: Report | None = None

    @classmethod
    def of(
        cls, options: ViewOptions, stage: CorrectionStage | None = None, *, live: bool = False, range_lags: bool = True
    ) -> Self:
        """For the commands, which take no readings. The keywords are those of `ViewChain`."""
        view = cls()
        view._correct = stage or view._correct
        view.options, view._chain = at_rest(options), ViewChain(live=live, range_lags=range_lags)
        view._keeps_last = False
        return view

    @property
    def status(self) -> Status:
        return self._chain.status or Status(self.options.method)

    @property
    def shown_range(self) -> tuple[float, float] | None:
        """What the last frame's ends of grey or of the colour map stand for, in the units of `range`."""
        return self._chain.shown_range

    @property
    def readings(self) -> "Report":
        """The `temperature`, `focus`, `histogram` and `field` of the last frame's pixels in view, as /state has them.

        They are measured when first asked for, so ask before that frame's memory is reused.
        Before the first frame, and for a no-signal picture, each is None.
        """
        from edge.measure.report import empty_report

        if self._last:
            (frame, options), self._last = self._last, None
            shown = self._chain.live or options.tones
            self._readings = self._meter(frame, self._chain.moved(options, frame), shown=shown)
        return self._readings or empty_report()

    @property
    def meters(self) -> dict[str, Meter]:
        return {"mend": self._correct.meter, **self._chain.meters}

    def update(self, **options: Unpack[ViewKeywords]) -> None:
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
        if frame.finer and not options.peaking:  # Only that reads another stream, so none is corrected in vain.
            frame = replace(cheapest_stream(at_rest(options), frame), finer=None)
        self._last = self._readings = None
        frame = self._correct(frame, options, shown=self._chain.live or options.tones)
        picture = self._chain(frame, options)
        self._last = (frame, options) if self._keeps_last and not frame.fault else None
        return picture

    @cached_property
    def _meter(self) -> "ViewMeter":
        from edge.view.measuring import ViewMeter  # It brings in OpenCV.

        return ViewMeter()
