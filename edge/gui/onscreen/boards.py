"""Lays rows of controls out on a board, in sizes that suit a finger."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from edge.core.types import Point, Rect, Size
from edge.gui.actions import Action, Readout, Row

_SMALLEST_TARGET = 44
# A label needs a wider button than a finger does.
_BAR_BUTTON, _PANEL_WIDTH, _KEYPAD_KEY, _SHORT_BUTTON = 1.25, 5.8, 1.2, 1.3


class Cell(NamedTuple):
    """Neighbours touch, so that no press falls between them."""

    box: Rect
    """In pixels of the window."""
    item: Action | Readout


class Board(NamedTuple):
    box: Rect
    cells: Sequence[Cell]
    is_bar: bool = False


def holds(box: Rect, point: Point) -> bool:
    return 0 <= point[0] - box[0] < box[2] and 0 <= point[1] - box[1] < box[3]


class BoardLayout:
    """The bar lies at the bottom right, away from the scale bar, and the panel stands on it."""

    def __init__(self, area: Size) -> None:
        self._area = area
        self.unit = _SMALLEST_TARGET + max(min(area) - 320, 0) // 24
        """The height of a row."""
        self._padding = self.unit // 14
        self._margin = (self.unit - _SMALLEST_TARGET) // 2

    def bar(self, actions: Row) -> Board:
        """On two lines, in a narrow window."""
        room = self._area[0] - 2 * (self._margin + self._padding)
        lines = math.ceil(len(actions) / max(room // _SMALLEST_TARGET, 1))
        count = math.ceil(len(actions) / lines)
        rows = [actions[start : start + count] for start in range(0, len(actions), count)]
        width = self._across(9 * _BAR_BUTTON)
        corner = self._area[0] - self._margin, self._area[1] - self._margin
        return self._board(rows, width, corner, self.unit * 11 // 10, even=True)._replace(is_bar=True)

    def rows_above(self, bar: Board) -> int:
        """How many the panel has room for. In a tall window it is not beside the picture, and leaves that a band."""
        width, height = self._area
        band = width * 9 // 16 if height > width else self._margin
        return max((bar.box[1] - band - 2 * self._padding) // self.unit, 2)

    def panel(self, rows: Sequence[Row], bar: Board) -> Board:
        width = self._across(_PANEL_WIDTH)
        return self._board(rows, width, (bar.box[0] + bar.box[2], bar.box[1] - self._padding), self.unit)

    def keypad(self, rows: Sequence[Row]) -> Board:
        width = self._across(max(_PANEL_WIDTH, _KEYPAD_KEY * max(map(len, rows))))
        height = min(self.unit, (self._area[1] - 2 * self._padding) // len(rows))
        corner = (self._area[0] + width) // 2, self._area[1] - self._margin
        return self._board(rows, width, corner, height, even=True)

    def _across(self, units: float) -> int:
        """All of the window's width, if little would be left of it."""
        width, room = round(units * self.unit), self._area[0] - 2 * self._margin
        return width if width < room - 2 * self.unit else room

    def _board(self, rows: Sequence[Row], width: int, corner: Size, pitch: int, *, even: bool = False) -> Board:
        """`corner` is its bottom right one."""
        height, inner = len(rows) * pitch + 2 * self._padding, width - 2 * self._padding
        left, top = corner[0] - width, corner[1] - height
        cells = []
        for index, row in enumerate(rows):
            has_readout = any(isinstance(item, Readout) for item in row)
            fixed = [0 if even and not has_readout else self._fixed_width(item, has_readout) for item in row]
            share, x = (inner - sum(fixed)) / max(fixed.count(0), 1), float(left + self._padding)
            for item, own in zip(row, fixed, strict=True):
                start, x = round(x), x + (own or share)
                cells.append(Cell((start, top + self._padding + index * pitch, round(x) - start, pitch), item))
        return Board((left, top, width, height), cells)

    def _fixed_width(self, item: Action | Readout, has_readout: bool) -> int:
        """0 for those that share what is left."""
        if isinstance(item, Readout):
            return 0
        return self.unit if item.icon else round(_SHORT_BUTTON * self.unit) * has_readout
