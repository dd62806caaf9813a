"""What a frame costs with each algorithm, so that the governor can predict one's time from another's."""

from typing import NamedTuple

from edge.core.checks import DIRECTED_METHODS

# NEON instructions for a YUV420 frame, fitted to what `tools/check-arm --frames` counts. Only their ratios matter.
_FOR_A_FRAME, _FOR_MERGING_A_FRAME, _FOR_A_FINE_FRAME = 800_000, 7_000_000, 5_000_000
_FOR_DOUBLING_A_PIXEL, _FOR_MERGING_A_PIXEL, _FOR_A_FINE_PIXEL, _FOR_FILTERING_A_PIXEL = 28, 89, 320, 6
# For each output pixel. After an exact doubling, only chroma is left to filter.
_FOR_BILINEAR, _FOR_BICUBIC, _FOR_FINISHING, _FOR_CHROMA, _FOR_ADDING_DETAIL = 1.5, 2.4, 4.2, 1.3, 2.2
# At its own size a frame is at most copied. That waits on memory, so these are fitted to times on a desktop.
_FOR_HANDING_ON, _FOR_A_COPY, _FOR_COPYING_A_PIXEL = 1_000_000, 4_000_000, 1.3
_OF_MERGING_TO_STEADY = 0.75
# From these ratios of areas on, a picture is doubled twice, or three times, or merged detail is added at the end.
_TWICE, _THRICE, _DETAIL_APART = 16, 64, 256


class Algorithm(NamedTuple):
    method: str
    merged: bool = False
    share: float = 1
    """Of each side of the view's size."""

    def __str__(self) -> str:
        return self.method + ", merged" * self.merged

    @property
    def is_costly(self) -> bool:
        return self.merged or self.method == "fine"


class Workload(NamedTuple):
    source_pixels: int
    """In view."""
    output_pixels: int
    passes_through: bool = False
    """Unless it is merged, the frame is handed on as it is."""
    steadies: bool = False
    """That costs most of what merging does, and then merging costs only the rest."""

    @property
    def enlarges(self) -> bool:
        return self.output_pixels > self.source_pixels

    def at(self, share: float) -> "Workload":
        """With this share of each side of the output."""
        if share == 1:
            return self
        return self._replace(output_pixels=round(self.output_pixels * share**2), passes_through=False)

    def cost(self, algorithm: Algorithm) -> float:
        (source, output, passes_through, steadies), (method, merged, _) = self.at(algorithm.share), algorithm
        merging = 1 if merged else steadies * _OF_MERGING_TO_STEADY
        total: float = _FOR_A_FRAME + merging * (_FOR_MERGING_A_FRAME + _FOR_MERGING_A_PIXEL * source)
        if passes_through and not merged:
            return total + _FOR_HANDING_ON
        if source == output:
            return total + _FOR_A_COPY + _FOR_COPYING_A_PIXEL * source
        if method == "bilinear":
            return total + _FOR_BILINEAR * max(source, output)
        if method not in DIRECTED_METHODS or output < source:
            return total + _FOR_FILTERING_A_PIXEL * source + _FOR_BICUBIC * output
        doubled = source * (1 + 4 * (output >= _TWICE * source) + 16 * (output >= _THRICE * source))
        finish = _FOR_CHROMA if output == 4 * source else _FOR_FINISHING
        finish += _FOR_ADDING_DETAIL * (merged and output >= _DETAIL_APART * source)
        total += (method == "fine") * (_FOR_A_FINE_FRAME + _FOR_A_FINE_PIXEL * source)
        return total + _FOR_DOUBLING_A_PIXEL * doubled + finish * output
