"""Measures the frames of an `edge.View`, when a program asks."""

from edge.correct.stage import CorrectionStage
from edge.frames.frame import Frame
from edge.geometry.transform import ViewTransform
from edge.measure.focus import FocusMeter
from edge.measure.histogram import histogram
from edge.measure.noise import NoiseMeter
from edge.measure.report import Report, report
from edge.measure.thermometer import temperatures
from edge.options.view import ViewOptions


class ViewMeter:
    """It shares no state with the view, so asking for readings never changes a picture."""

    def __init__(self) -> None:
        self._focus, self._mend = FocusMeter(NoiseMeter()), CorrectionStage()

    def __call__(self, frame: Frame, options: ViewOptions, *, shown: bool) -> Report:
        """Of a corrected frame. One that was not `shown` still has its dead pixels, which /state never reads."""
        if not shown:
            frame = self._mend(frame, ViewOptions(roi=options.roi, mend=options.mend), shown=True)
        return report(
            temperatures(frame, options),
            self._focus.measure(frame, options),
            histogram(frame, options),
            ViewTransform.of(options, frame),
        )
