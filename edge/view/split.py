"""Two pictures side by side in one frame."""

from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame


def joined(left: Frame, right: Frame) -> Frame:
    """Overwrite the left half of `right`, and draw a dark and a light line, so that one shows on any picture."""
    middle = left.size[0] // 4 * 2
    across = left.format.subsampling[0]
    for plane, other, end in zip(right.planes, left.planes, (middle, *[middle // across] * 2), strict=False):
        plane[:, :end] = other[:, :end]
    if middle:
        first = right.planes[0]
        # A grey frame may get an automatic range later, which black and white would stretch.
        dark, light = (first.min(), first.max()) if right.format is PixelFormat.GRAY else (0, right.peak)
        first[:, middle - 1], first[:, middle] = dark, light
    return right
