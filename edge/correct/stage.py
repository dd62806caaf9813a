"""The one place where a source's corrections are put together."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from edge.frames.defects import Defects
from edge.frames.deferred import is_coded, relabeled
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.geometry.sizes import roi_slices
from edge.options.view import ViewOptions
from edge.streaming.meter import Meter

if TYPE_CHECKING:
    from edge.correct.badpixels import BadPixelCorrector


class CorrectionStage:
    """Corrects one stream of one source, and learns from its frames. Its `finer` stream gets a stage of its own."""

    def __init__(self) -> None:
        self.meter = Meter()

    def __call__(self, frame: Frame, options: ViewOptions, *, shown: bool) -> Frame:
        """Unless a frame is `shown` through a range, its values are changed only on request."""
        if frame.format is not PixelFormat.GRAY or not (shown or frame.signed or options.mend):
            return frame
        mends = shown and frame.bits > 8 if options.mend is None else options.mend
        if is_coded(frame) and not mends:  # A JPEG has no gaps, and need not be decoded to learn that.
            return relabeled(frame, defects=Defects(range(frame.size[1])))
        from edge.correct.badpixels import without_gaps

        with self.meter.timing():
            (plane,) = frame.planes
            plane, defects = self._bad_pixels(plane, roi_slices(options, frame)) if mends else without_gaps(plane)
            finer = frame.finer and self._finer(replace(frame.finer, nominal_size=frame.nominal), options, shown=shown)
            return replace(frame, planes=(plane,), defects=defects, finer=finer)

    @cached_property
    def _bad_pixels(self) -> "BadPixelCorrector":
        from edge.correct.badpixels import BadPixelCorrector  # It brings in OpenCV, which most views can do without.

        return BadPixelCorrector()

    @cached_property
    def _finer(self) -> "CorrectionStage":
        return CorrectionStage()
