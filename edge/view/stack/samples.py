"""Gathers the frames' own pixels on a finer grid. Only sums are kept, so memory does not grow with the frames."""

import cv2
import numpy as np

from edge.view.stack.filters import Floats

WEIGHT, VALUE, ACROSS, DOWN, ACROSS_SQUARED, DOWN_SQUARED = range(6)
"""A node's sums: its samples' weight and, weighted, their values and how far they lie from it, in nodes."""
SUMS = 6

_STRIP_PIXELS = 1 << 15


class SampleGrid:
    """It has `factor` nodes to a pixel, and the first frame's pixels lie on nodes. Samples go to the nearest."""

    def __init__(self, shape: tuple[int, ...], factor: int) -> None:
        self.factor = factor
        self.lead = factor // 2
        """The nodes before the first pixel's."""
        self.sums = np.zeros((*((side - 1) * factor + 2 * self.lead + 1 for side in shape), SUMS), np.float32)
        # A node's sums as one item, which NumPy moves several times faster than a row.
        self._nodes = self.sums.view(f"V{4 * SUMS}").ravel()

    def add(self, plane: Floats, x: Floats, y: Floats, turn: Floats, weights: Floats) -> None:
        """Each of the first frame's pixels lies at `x`, `y` in `plane`, and takes the sample nearest to that.

        `turn` is the 2×2 matrix that brings a short step in `plane` back to the first frame.
        """
        height, width = plane.shape
        (xx, xy), (yx, yy) = (turn * self.factor).tolist()
        count, pitch = max(1, _STRIP_PIXELS // width), self.sums.shape[1]
        homes = self.lead * (pitch + 1) + self.factor * np.add.outer(np.arange(count) * pitch, np.arange(width))
        for top in range(0, height, count):
            rows = slice(top, top + count)
            column, row, weight = np.rint(x[rows]), np.rint(y[rows]), weights[rows]
            values = cv2.remap(plane, column, row, cv2.INTER_NEAREST, borderMode=cv2.BORDER_REPLICATE)
            dx, dy = column - x[rows], row - y[rows]
            across, down = xx * dx + xy * dy, yx * dx + yy * dy
            right, below = (np.rint(each).clip(-self.lead, self.lead) for each in (across, down))
            across -= right
            down -= below
            nodes = homes[: len(values)] + (below * pitch + right).astype(np.intp) + top * self.factor * pitch
            by_across, by_down = weight * across, weight * down
            sums = cv2.merge([weight, weight * values, by_across, by_down, by_across * across, by_down * down])
            sums += self._nodes.take(nodes).view(np.float32).reshape(sums.shape)
            self._nodes[nodes] = sums.view(self._nodes.dtype)[..., 0]
