"""Chooses a colour frame's tone curve. Its range counts in levels of 0 to 255, at any depth and in any coding."""

from functools import cached_property
from typing import TYPE_CHECKING

from edge.frames.frame import Frame
from edge.measure.noise import NoiseMeter
from edge.options.view import ViewOptions
from edge.view.curve import ToneCurve

if TYPE_CHECKING:
    from edge.view.contrast import AutoContrast

WHITE = 255


class ColorTone:
    def __init__(self, noise: NoiseMeter, *, range_lags: bool) -> None:
        self.shown_range: tuple[float, float] | None = None
        """Of the last frame, if it was toned."""
        self._noise, self._lags = noise, range_lags

    def __call__(self, frame: Frame, options: ViewOptions) -> ToneCurve | None:
        """None if it would change nothing. A range that does not suit colour is passed over."""
        if not changes_color(options):
            self.shown_range = None
            return None
        low, high = 0.0, float(WHITE)
        if options.range == "auto":
            low, high = self._contrast.of_color(frame, options)
        elif isinstance(options.range, tuple) and suits_color(options):
            low, high = options.range
        curve = ToneCurve.between(low / WHITE, high / WHITE, options.gamma, options.saturation)
        self.shown_range = low, high
        return None if curve == ToneCurve() else curve

    @cached_property
    def _contrast(self) -> "AutoContrast":
        from edge.view.contrast import AutoContrast  # It brings in OpenCV.

        return AutoContrast(self._noise, lags=self._lags)


def changes_color(options: ViewOptions) -> bool:
    return options.range not in (None, "full") or options.gamma != 1 or options.saturation != 1


def suits_color(options: ViewOptions) -> bool:
    """Degrees, and the values of a deep grey camera, do not."""
    wanted = options.range
    return not isinstance(wanted, tuple) or (not options.temperature and wanted[0] >= 0 and wanted[1] <= WHITE)
