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
    from edge.correct.balance import Balancer
    from edge.correct.flat import FlatCorrector
    from edge.correct.flatfiles import Reference

_NO_GAINS = (1.0, 1.0, 1.0)


def mends(frame: Frame, options: ViewOptions, *, shown: bool) -> bool:
    """Whether bad pixels are looked for in the frames themselves."""
    return frame.format is PixelFormat.GRAY and (shown and frame.bits > 8 if options.mend is None else options.mend)


class CorrectionStage:
    """Corrects the frames of one source, and learns from them."""

    def __init__(self) -> None:
        self.meter = Meter()
        self.gains: tuple[float, float, float] = _NO_GAINS
        """Of red, green and blue, in linear light. Grey takes green's, and temperatures take none.

        They are a live source's. Options with an `ev` or a `white_balance` of their own replace them.
        """
        self._flat: FlatCorrector | None = None

    @property
    def notes(self) -> tuple[str, ...]:
        """Why the last frame's flat or dark was not applied, or may not suit it."""
        return flat.notes if (flat := self._flat) else ()

    @property
    def applied(self) -> tuple[str, ...]:
        """Which of "flat" and "dark" the last frame got."""
        return flat.applied if (flat := self._flat) else ()

    @property
    def dark(self) -> "Reference | None":
        """The one that the last frame got."""
        return flat.dark if (flat := self._flat) else None

    @property
    def memory(self) -> int:
        """In bytes, of the flat, the dark and their maps."""
        return flat.memory if (flat := self._flat) else 0

    def check(self, options: ViewOptions) -> None:
        """Raises InputError if their flat or dark cannot be read. Safe from any thread."""
        if options.flat or options.dark:
            self._flat_corrector().check(options)

    def anew(self) -> "CorrectionStage":
        """For another source, such as a folder's next picture. It shares the flat and the dark, and their maps."""
        stage = CorrectionStage()
        stage._flat = self._flat
        return stage

    def __call__(self, frame: Frame, options: ViewOptions, *, shown: bool) -> Frame:
        """Unless a frame is `shown` through a range, its values are changed only on request.

        Bad pixels are judged by their raw values. The chessboard comes last, since a fixed pattern would hide it.
        """
        if frame.fault:
            return frame
        gains = self._gains_of(frame, options) if options.ev or options.white_balance else self.gains
        evens = options.flat or options.dark or gains != _NO_GAINS
        is_examined = frame.format is PixelFormat.GRAY and (shown or frame.signed or options.mend or options.chessboard)
        if not evens:
            self._flat = None
            if not is_examined:
                return frame
        with self.meter.timing():
            frame = self._mended(frame, options, shown) if is_examined else frame
            frame = self._flat_corrector()(frame, options, gains) if evens else frame
            return _without_chessboard(frame, options) if is_examined and options.chessboard else frame

    def _gains_of(self, frame: Frame, options: ViewOptions) -> tuple[float, float, float]:
        return self._balancer.gains(frame, options, lambda: self._flat_corrector()(frame, options, _NO_GAINS))

    def _mended(self, frame: Frame, options: ViewOptions, shown: bool) -> Frame:
        is_mended = mends(frame, options, shown=shown)
        if is_coded(frame) and not is_mended:  # A JPEG has no gaps, and need not be decoded to learn that.
            return relabeled(frame, defects=Defects(range(frame.size[1])))
        from edge.correct.badpixels import without_gaps

        (plane,) = frame.planes
        plane, defects = self._bad_pixels(plane, roi_slices(options, frame)) if is_mended else without_gaps(plane)
        finer = frame.finer and self._finer._mended(replace(frame.finer, nominal_size=frame.nominal), options, shown)
        return replace(frame, planes=(plane,), defects=defects, finer=finer)

    # These bring in OpenCV, which most views can do without.
    def _flat_corrector(self) -> "FlatCorrector":
        from edge.correct.flat import FlatCorrector

        flat = self._flat = self._flat or FlatCorrector()
        return flat

    @cached_property
    def _bad_pixels(self) -> "BadPixelCorrector":
        from edge.correct.badpixels import BadPixelCorrector

        return BadPixelCorrector()

    @cached_property
    def _balancer(self) -> "Balancer":
        from edge.correct.balance import Balancer

        return Balancer()

    @cached_property
    def _finer(self) -> "CorrectionStage":
        """Each stream has bad pixels of its own."""
        return CorrectionStage()


def _without_chessboard(frame: Frame, options: ViewOptions) -> Frame:
    from edge.correct.chessboard import without_chessboard

    if not (window := frame.defects and frame.defects.scene(roi_slices(options, frame))):
        return frame
    plane = frame.planes[0].copy()
    dead = frame.defects.dead if frame.defects else None
    peak = None if frame.signed else frame.peak
    plane[window] = without_chessboard(plane[window], peak, None if dead is None else dead[window])
    return replace(frame, planes=(plane,))
