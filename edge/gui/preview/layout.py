"""Where the preview's cards go, clear of one another and of the marks that are drawn into the picture."""

import math
from collections.abc import Iterable, Sequence

import cv2

from edge.core.types import Color, Point, Size
from edge.frames.drawing import text_width
from edge.frames.frame import Frame
from edge.geometry.sizes import fit
from edge.gui import cards
from edge.options.view import ViewOptions
from edge.sinks.display.display import Layer, Line, Overlay
from edge.view.overlays.caption import laid_out

_LONGEST_TIME = "0000-00-00 00:00:00 WWWW"


class CardLayout:
    """The picture has its caption and time along the top, its legend down the right, and its scale bar bottom left."""

    def __init__(self, area: Size, picture: Layer, options: ViewOptions, bar: Sequence[Layer] = ()) -> None:
        self._bar = bar
        self.text = cards.text_height(area)
        self._margin = self.text // 2
        self._area, self._picture, self._options = area, picture, options
        self._mark_text = max(14, min(picture.frame.size) // 26)  # No mark's text is taller.

    @property
    def below_the_time(self) -> int:
        return self._picture.y + self._mark_text * 7 // 4 if self._options.timestamp else 0

    @property
    def bar_width(self) -> int:
        return max(self._area[0] * 9 // 20, 16 * self.text)

    @property
    def locator_size(self) -> Size:
        width, height = size = self._picture.frame.size
        below_the_legend = self._picture.y + height // 4 - self._mark_text * 3 // 2 - self._margin
        tallest = min(7 * self.text, below_the_legend) if self._options.legend else 7 * self.text
        return fit(size, (min(9 * self.text, max(width, height) // 3), max(tallest, 2 * self.text)))

    def column(self, stack: Sequence[Frame]) -> list[Layer]:
        """Down from the top left. If there is no room for all, they go on beside the last."""
        layers: list[Layer] = []
        x = y = self._margin
        picture, lowest = self._picture, self._area[1]
        time_left = picture.x + picture.frame.size[0] - text_width(_LONGEST_TIME, self._mark_text) - self._mark_text
        if "scale_bar" in self._options.marks:
            lowest = picture.y + picture.frame.size[1] - self._mark_text * 5 // 2
        for card in stack:
            if self._options.caption and y + card.size[1] > picture.y:
                y = max(y, self._below(self._options.caption) + self._margin // 2)
            if layers and y + card.size[1] > lowest:
                x, y = layers[-1].x + layers[-1].frame.size[0] + self._margin // 2, layers[-1].y
            if x + card.size[0] > time_left and y + card.size[1] > picture.y + self._mark_text // 2:
                y = max(y, self.below_the_time + self._margin // 2)
            layers.append(Layer(card, x, y))
            y += card.size[1] + self._margin // 2
        return layers

    def corner(self, card: Frame) -> Layer:
        return self._clear_of_the_bar(cards.place(card, self._area, (1, 1), self._margin)._replace(solid=True))

    def either_side(self, left: str, right: str) -> list[Layer]:
        """Of the middle, at the bottom."""
        first, second = cards.label(left, self.text), cards.label(right, self.text)
        middle, y = self._area[0] // 2, self._area[1] - self._margin - first.size[1]
        layers = Layer(first, middle - self._margin - first.size[0], y), Layer(second, middle + self._margin, y)
        return [*map(self._clear_of_the_bar, layers)]

    def beside(self, text: str, point: Point, direction: Point, color: Color = cards.TEXT) -> Layer:
        """A label in that direction from a point, or in the opposite one where the window ends."""
        card, corner = cards.label(text, self.text * 5 // 4, color), []
        for at, way, side, room in zip(point, direction, card.size, self._area, strict=True):
            offset = way * (self.text * 3 // 4 + side / 2)
            middle = at + offset if side / 2 <= at + offset <= room - side / 2 else at - offset
            corner.append(min(max(round(middle - side / 2), 0), room - side))
        return Layer(card, corner[0], corner[1])

    def ruler(self, start: Point, end: Point, length: str) -> list[Overlay]:
        """A line with a tick across each end. The length goes by the middle of the part that is in view."""
        span = math.dist(start, end)
        x, y = ((end[1] - start[1]) / span, (start[0] - end[0]) / span) if span else (0, -1)
        x, y = (x, y) if y <= 0 else (-x, -y)
        tick = self.text / 2
        ticks = [((at[0] - tick * x, at[1] - tick * y), (at[0] + tick * x, at[1] + tick * y)) for at in (start, end)]
        shaft = self._clipped([(start, end)])
        strokes, width = shaft + self._clipped(ticks), (self.text + 12) // 30 * 2 + 1
        lines = [Line(*ends, (0, 0, 0), width + 2) for ends in strokes]
        lines += [Line(*ends, cards.ACCENT, width) for ends in strokes]
        if not (shaft and span):
            return [*lines]
        (left, top), (right, bottom) = shaft[0]
        away = max(abs(x), abs(y))
        return [
            *lines,
            self.beside(length, ((left + right) / 2, (top + bottom) / 2), (x / away, y / away), cards.ACCENT),
        ]

    def _below(self, caption: str) -> int:
        """It may have had to go under the time."""
        letters, (_, top), _ = laid_out(caption, self._picture.frame.size, self._mark_text, self._mark_text // 2, ())
        return max(self._picture.y, self.below_the_time) + top + len(letters)

    def _clear_of_the_bar(self, layer: Layer) -> Layer:
        return layer._replace(y=min([layer.y, *(bar.y - self._margin // 2 - layer.frame.size[1] for bar in self._bar)]))

    def _clipped(self, lines: Iterable[tuple[Point, Point]]) -> list[tuple[Size, Size]]:
        box = self._picture.x, self._picture.y, *self._picture.frame.size
        cut = (cv2.clipLine(box, *((round(x), round(y)) for x, y in ends)) for ends in lines)
        return [((start[0], start[1]), (end[0], end[1])) for inside, start, end in cut if inside]
