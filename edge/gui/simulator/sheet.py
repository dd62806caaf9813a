"""The simulator's picture: six captioned panels over a line of figures."""

from collections.abc import Sequence
from typing import NamedTuple

from edge.core.types import Color, Image, Point, Size
from edge.frames.drawing import put_text, text_width
from edge.gui import cards

_COLUMNS, _ROWS = 3, 2

Caption = Sequence[tuple[str, Color]]


class Panel(NamedTuple):
    image: Image
    """RGB. It is centred if it is smaller than the sheet's `panel_size`."""
    caption: Caption


class Sheet:
    def __init__(self, size: Size) -> None:
        self._size = width, height = size
        self._text = max(10, min(width // 72, height // 30))
        self._gap = self._text // 2
        self._line = self._text * 3 // 2
        self.panel_size = (
            max(2, (width - self._gap) // _COLUMNS - self._gap),
            max(2, (height - self._line - self._gap) // _ROWS - self._line),
        )

    def origin_nearest(self, point: Point) -> tuple[int, int]:
        """The top left corner of the panel under a point, or else of the nearest."""
        column = min(max(int(point[0] * _COLUMNS / self._size[0]), 0), _COLUMNS - 1)
        return self._origin(column + _COLUMNS * (point[1] >= self._origin(_COLUMNS)[1] - self._line))

    def draw(self, panels: Sequence[Panel], footer: Caption, *, labelled: bool) -> Image:
        sheet = cards.canvas(self._size)
        width, height = self.panel_size
        for index, (image, caption) in enumerate(panels):
            x, y = self._origin(index)
            left, top = x + (width - image.shape[1]) // 2, y + (height - image.shape[0]) // 2
            room = sheet[top : top + image.shape[0], left : left + image.shape[1]]
            room[...] = image[: room.shape[0], : room.shape[1]]
            if labelled:
                self._write(sheet[y - self._line : y, x : x + width], caption)
        if labelled:
            self._write(sheet[-self._line - self._gap // 2 :, self._gap :], footer)
        return sheet

    def _origin(self, index: int) -> tuple[int, int]:
        row, column = divmod(index, _COLUMNS)
        width, height = self.panel_size
        return self._gap + column * (width + self._gap), self._line + row * (height + self._line)

    def _write(self, strip: Image, caption: Caption) -> None:
        x = 0
        for text, color in caption:
            put_text(strip, text, (x, self._text // 3), self._text, color)
            x += text_width(text, self._text) + self._gap
