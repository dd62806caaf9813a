"""A small window of the output, as the core made it and as the reference would have."""

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np

from edge.core.directions import Direction, direction_map
from edge.core.grids import Axis
from edge.core.noise.picture import examine
from edge.core.types import Image, Size
from edge.frames.color import to_rgb
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.geometry.navigation import visible
from edge.geometry.placement import Placement
from edge.options.scaling import ScaleOptions
from edge.reference.resizing import resample

DIRECTIONS = {
    Direction.RISING: ("/", (255, 110, 90)),
    Direction.FALLING: ("\\", (80, 220, 130)),
    Direction.HORIZONTAL: ("--", (255, 210, 60)),
    Direction.VERTICAL: ("|", (100, 160, 255)),
    Direction.BLEND: ("blend", (150, 150, 150)),
}
"""The legend and colour of each. Source pixels are black."""

_PALETTE = np.array([DIRECTIONS[code][1] if code in DIRECTIONS else (0, 0, 0) for code in Direction], np.float32)
# No method reads further than this many pixels, of the source or of the output, whichever are larger.
_HALO = 16
# Directions are dimmed where the picture is flat, since there they make no difference.
_DIMMEST, _FULLY_LIT_CONTRAST = 0.15, 40


@dataclass(frozen=True)
class Loupe:
    """Output columns and rows, each shown as a square of `magnification` pixels in a panel."""

    columns: range
    rows: range
    magnification: int
    panel: Size

    @classmethod
    def aim(cls, options: ScaleOptions, out_size: Size, panel: Size) -> "Loupe":
        magnification = _least_magnification(out_size, panel) * round(options.zoom)
        corner = visible(options, widest_span(out_size, panel))[:2]
        ranges = []
        for edge, length, side in zip(corner, out_size, panel, strict=True):
            count = -(-side // magnification)
            start = min(round(edge * length), length - count)
            ranges.append(range(start, start + count))
        return cls(ranges[0], ranges[1], magnification, panel)

    def luma(self, output: Frame) -> Image:
        return output.planes[0][self.rows.start : self.rows.stop, self.columns.start : self.columns.stop]

    def in_color(self, output: Frame, luma: Image | None = None) -> Image:
        """The window of a YUV420 output as RGB, if need be with other luma."""
        chroma = np.ix_(np.array(self.rows) // 2, np.array(self.columns) // 2)
        planes = self.luma(output) if luma is None else luma, *(plane[chroma] for plane in output.planes[1:])
        return to_rgb(replace(output, planes=planes, format=PixelFormat.YUV444))

    def magnified(self, image: Image) -> Image:
        width, height = self.panel
        return image.repeat(self.magnification, 1)[:, :width].repeat(self.magnification, 0)[:height]

    def source_patch(self, upright: Image, placement: Placement) -> "Patch":
        """All that the window depends on, cut from luma that is already cropped and turned."""
        _, across, down = placement
        (columns, across), (rows, down) = _narrowed(across, self.columns), _narrowed(down, self.rows)
        return Patch(np.ascontiguousarray(upright[rows, columns]), across, down, upright)


@dataclass(frozen=True)
class Patch:
    """Source luma, and where each of a loupe's pixels reads it."""

    luma: Image
    across: Axis
    down: Axis
    whole: Image
    """What the patch was cut from, in which the core measures noise."""

    def reference(self, options: ScaleOptions) -> Image:
        """The float reference, rounded."""
        exact = resample(
            self.luma,
            self.across,
            self.down,
            method=options.method,
            a=options.a,
            antialias=options.antialias,
            crossed=options.crossed,
            overshoot=options.overshoot is not False,
            denoise=examine(self.whole).condition() if options.denoise == "auto" else options.denoise,
        )
        result: Image = np.floor(exact + 0.5).clip(0, 255).astype(np.uint8)
        return result

    def directions(self) -> Image:
        """DCCI's choice at each pixel, in RGB."""
        rows, columns = _doubled_indices(self.down), _doubled_indices(self.across)
        codes = direction_map(self.luma)[np.ix_(rows, columns)]
        contrast = cv2.morphologyEx(self.luma, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
        light = (contrast[np.ix_(rows // 2, columns // 2)] / np.float32(_FULLY_LIT_CONTRAST)).clip(_DIMMEST, 1)
        result: Image = (_PALETTE[codes] * light[..., np.newaxis]).astype(np.uint8)
        return result


def widest_span(out_size: Size, panel: Size) -> tuple[float, float]:
    """The part of the output that a panel holds at a zoom of 1."""
    least = _least_magnification(out_size, panel)
    return panel[0] / least / out_size[0], panel[1] / least / out_size[1]


def _least_magnification(out_size: Size, panel: Size) -> int:
    """A small output is magnified until it covers the panel."""
    return max(-(-side // length) for side, length in zip(panel, out_size, strict=True))


def _narrowed(axis: Axis, outputs: range) -> tuple[slice, Axis]:
    first, last = (axis.start + index * axis.step for index in (outputs[0], outputs[-1]))
    halo = _HALO * math.ceil(axis.footprint)
    low, high = max(math.floor(first - halo), 0), min(math.ceil(last + halo) + 1, axis.source)
    return slice(low, high), axis._replace(source=high - low, target=len(outputs), start=first - low)


def _doubled_indices(axis: Axis) -> Image:
    positions = float(axis.start) + float(axis.step) * np.arange(axis.target)
    result: Image = np.floor(2 * positions + 0.5).clip(0, 2 * axis.source - 2).astype(np.intp)
    return result
