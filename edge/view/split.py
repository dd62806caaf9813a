"""Two methods side by side in one frame."""

from dataclasses import replace

from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.options.scaling import ScaleOptions
from edge.view.scaler import FrameScaler


class SplitScaler:
    """Shows `options.method` on the left and `rival`, if any, on the right. Any thread may replace either."""

    def __init__(self, options: ScaleOptions, rival: str | None = None) -> None:
        self.options = options
        self.rival = rival
        self._left, self._right = FrameScaler(options), FrameScaler(options)

    def __call__(self, frame: Frame) -> Frame:
        options, rival = self.options, self.rival
        self._left.options = options
        result = self._left(frame)
        if rival is not None:
            self._right.options = replace(options, method=rival)
            _join(result, self._right(frame))
        return result


def _join(left: Frame, right: Frame) -> None:
    """Overwrite the right half of `left`, and draw a dark and a light line, so that one shows on any picture."""
    middle = left.size[0] // 4 * 2
    across = left.format.subsampling[0]
    for plane, other, start in zip(left.planes, right.planes, (middle, *[middle // across] * 2), strict=False):
        plane[:, start:] = other[:, start:]
    if middle:
        first = left.planes[0]
        # A grey frame may get an automatic range later, which black and white would stretch.
        dark, light = (first.min(), first.max()) if left.format is PixelFormat.GRAY else (0, left.peak)
        first[:, middle - 1], first[:, middle] = dark, light
