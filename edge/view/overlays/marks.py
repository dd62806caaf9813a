"""What is drawn into a finished picture: crosshair, legend, scale bar, time and caption."""

import functools
import math

import numpy as np

from edge.core.types import Color, Point, Rect
from edge.frames.clock import capture_time
from edge.frames.drawing import text_mask
from edge.frames.frame import Frame
from edge.geometry.transform import ViewTransform, length_text
from edge.measure.thermometer import Temperatures
from edge.view.contrast import Range
from edge.view.overlays.painting import BLACK, WHITE, fill, paint
from edge.view.palettes import colors

_HOT, _COLD = (255, 110, 90), (120, 200, 255)
_PLATE_COVER = 220  # The hottest reading lies on white, and must be legible there.
_LONGEST_BAR_SHARE = 1 / 4

_letters = functools.lru_cache(maxsize=64)(text_mask)


class Canvas:
    """Everything is sized by the picture, so that it reads the same however large that is shown."""

    def __init__(self, picture: Frame) -> None:
        self._picture, (self._width, self._height) = picture, picture.size
        self._text = max(14, min(max(picture.size) // 32, min(picture.size) // 26))
        self._gap, self._line = self._text // 4, max(1, self._text // 18)
        self._margin = self._text // 2
        self._taken: list[Rect] = []
        self._figures: list[Rect] = []
        """Marks that a short label may touch, and a caption may not."""
        self.crowded = False
        """Some text is cut off, or lies on other text."""

    def crosshair(self) -> None:
        reach = min(self._picture.size) // 12
        self._cross((0.5, 0.5), reach, WHITE)
        reach += self._line + 1
        self._figures.append((self._width // 2 - reach, self._height // 2 - reach, 2 * reach, 2 * reach))

    def caption(self, text: str) -> None:
        from edge.view.overlays.caption import laid_out  # It brings in Pillow.

        taken = *self._taken, *self._figures
        letters, origin, is_cut = laid_out(text, self._picture.size, self._text, self._margin, taken)
        self._plate((*origin, letters.shape[1], letters.shape[0]))
        paint(self._picture, letters, origin, WHITE)
        self.crowded |= is_cut

    def scale_bar(self, transform: ViewTransform) -> None:
        """The longest of 1, 2 or 5 times a power of ten that takes up to a quarter of the width."""
        most = transform.width * _LONGEST_BAR_SHARE * (1 + 1e-9)
        decade = 10.0 ** math.floor(math.log10(most))
        length = next(decade * digit for digit in (5, 2, 1) if decade * digit <= most * (1 + 1e-9))
        bar = round(length / transform.width * self._width)
        letters = _letters(length_text(length, transform.unit), self._text)
        gap, inner = self._gap, max(bar, letters.shape[1])
        left, height = self._margin + 2 * gap, self._text + 4 * gap
        top = self._height - self._margin - height
        self._plate((self._margin, top, inner + 4 * gap, height))
        paint(self._picture, letters, (left + (inner - letters.shape[1]) // 2, top + gap), WHITE)
        fill(self._picture, (left + (inner - bar) // 2, top + self._text + gap * 3 // 2, bar, gap), WHITE)

    def timestamp(self, frame: Frame) -> None:
        if frame.live:
            text = f"{capture_time(frame).astimezone():%Y-%m-%d %H:%M:%S %Z}"
        else:
            minutes, milliseconds = divmod(max(round(frame.timestamp_ns / 1e6), 0), 60_000)
            text = f"{minutes // 60}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"
        self._label(text, (self._width, 0), (1, 0), WHITE)

    def color_bar(self, colormap: str | None, gamma: float, shown: Range, unit: str) -> None:
        """For the 8-bit grey or RGB picture that the colour map has made."""
        width, height, line = self._text * 2 // 3, self._height // 2, self._line
        left, top = self._width - self._margin - width, self._height // 4
        if left < line or top < line:
            return
        self._figures.append(border := (left - line, top - line, width + 2 * line, height + 2 * line))
        fill(self._picture, border, WHITE)
        column = colors(colormap, gamma)[np.rint(np.linspace(255, 0, height)).astype(np.intp)]
        plane = self._picture.planes[0]
        plane[top : top + height, left : left + width] = column if plane.ndim == 3 else column[..., 0]
        low, high = (f"{end:z.1f} {unit}" if unit else _plain(end, shown) for end in shown)
        self._label(high, (self._width, top - self._gap), (1, 1), WHITE)
        self._label(low, (self._width, top + height + self._gap), (1, 0), WHITE)

    def extremes(self, readings: Temperatures) -> None:
        reach = self._text // 2
        for point, degrees, color in (readings.coldest, readings.min, _COLD), (readings.hottest, readings.max, _HOT):
            self._cross(point, reach, color)
            # On the side towards the middle, where there is room.
            leftwards = point[0] > 0.5
            place = round(point[0] * self._width) + (reach + self._gap) * (-1 if leftwards else 1)
            self._label(f"{degrees:z.1f} °C", (place, round(point[1] * self._height)), (leftwards, 0.5), color)

    def _cross(self, point: Point, reach: int, color: Color) -> None:
        """Open in the middle, so that it does not hide what it points at."""
        line, hole = self._line, reach // 3
        x, y = (
            math.floor(share * side - line / 2 + 0.5) for share, side in zip(point, self._picture.size, strict=True)
        )
        arms = [(x + offset, y, reach - hole, line) for offset in (-reach, line + hole)]
        arms += [(x, y + offset, line, reach - hole) for offset in (-reach, line + hole)]
        for left, top, width, height in arms:
            fill(self._picture, (left - 1, top - 1, width + 2, height + 2), BLACK, _PLATE_COVER)
            fill(self._picture, (left, top, width, height), color)

    def _label(self, text: str, place: tuple[int, int], anchor: Point, color: Color) -> None:
        """`anchor` is the point of the label that lies at `place`, unless the margin or a label is in the way."""
        letters, gap = _letters(text, self._text), self._gap
        size = letters.shape[1] + 2 * gap, self._text + gap
        left, top = (
            max(min(round(at - share * side), room - self._margin - side), self._margin)
            for at, share, side, room in zip(place, anchor, size, self._picture.size, strict=True)
        )
        rows = (top + steps * (size[1] + gap) for steps in (0, 1, -1, 2, -2))
        top = next((row for row in rows if self._is_free((left, row, *size))), top)
        self._plate((left, top, *size))
        paint(self._picture, letters, (left + gap, top + gap * 3 // 4), color)

    def _is_free(self, box: Rect) -> bool:
        x, y, width, height = box
        meets = (x < a + w and a < x + width and y < b + h and b < y + height for a, b, w, h in self._taken)
        return 0 <= y <= self._height - height and not any(meets)

    def _plate(self, box: Rect) -> None:
        fill(self._picture, box, BLACK, _PLATE_COVER)
        self.crowded |= box[0] + box[2] > self._width or not self._is_free(box)
        self._taken.append(box)


def _plain(value: float, shown: Range) -> str:
    """To about a hundredth of the range."""
    decimals = 2 - math.floor(math.log10(shown[1] - shown[0] or 1))
    return f"{value:z.{max(decimals, 0)}f}" if decimals < 7 and abs(value) < 1e7 else f"{value:.4g}"
