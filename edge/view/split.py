"""Two pictures side by side in one frame."""

from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame


def join(left: Frame, right: Frame) -> None:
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
