"""The small dark panels that are laid over the picture."""

import functools
import math
import textwrap

import cv2
import numpy as np

from edge.core.types import Color, Image, Point, Size
from edge.frames.drawing import put_text, text_width
from edge.frames.frame import Frame
from edge.sinks.display.display import Layer

Rows = tuple[tuple[str, str], ...]

BACKGROUND = (18, 20, 24)
TEXT = (240, 242, 245)
DIM = (150, 165, 185)
ACCENT = (255, 196, 64)

_SMALLEST_TEXT = 11


def text_height(area: Size) -> int:
    """Grows with the window."""
    width, height = area
    return max(_SMALLEST_TEXT, min(width // 48, height // 22, max(20, height // 46)))


def canvas(size: Size, color: Color = BACKGROUND) -> Image:
    result = np.empty((size[1], size[0], 3), np.uint8)
    cv2.rectangle(result, (0, 0), size, color, cv2.FILLED)
    return result


@functools.lru_cache(maxsize=8)
def table(rows: Rows, height: int, step: int | None = None) -> Frame:
    """Dim names beside bright values. The width moves in steps, so that it does not tremble as figures change."""
    margin, pitch = height * 2 // 3, height * 7 // 6
    column = margin + max(text_width(name, height) for name, _ in rows) + height
    step = step or 2 * height
    width = -(-max(text_width(value, height) for _, value in rows) // step) * step
    card = canvas((column + width + margin, len(rows) * pitch + margin))
    for index, (name, value) in enumerate(rows):
        y = (margin + pitch - height) // 2 + index * pitch
        put_text(card, name, (margin, y), height, DIM)
        put_text(card, value, (column, y), height, TEXT)
    return Frame.from_array(card)


@functools.lru_cache(maxsize=2)
def pages(rows: Rows, area: Size) -> list[Frame]:
    """A long table, in columns. It takes more than one page only if it would not be legible otherwise."""
    for height in range(text_height(area), _SMALLEST_TEXT - 1, -1):
        count = math.ceil(len(rows) / max((area[1] - height) // (height * 7 // 6), 1))
        length = math.ceil(len(rows) / count)
        columns = [table(rows[start : start + length], height, 1) for start in range(0, len(rows), length)]
        if sum(column.size[0] for column in columns) <= area[0]:
            return [_side_by_side(columns)]
    return columns


def _side_by_side(parts: list[Frame]) -> Frame:
    card, left = canvas((sum(part.size[0] for part in parts), parts[0].size[1])), 0
    for part in parts:
        card[: part.size[1], left : left + part.size[0]] = part.planes[0]
        left += part.size[0]
    return Frame.from_array(card)


@functools.lru_cache(maxsize=16)
def label(text: str, height: int, color: Color = TEXT, room: int | None = None) -> Frame:
    """On as many lines as it needs to be no wider than `room`."""
    lines, letters, pitch = [text], len(text), height * 7 // 6
    while (width := max(text_width(line, height) for line in lines) + height) > (room or width) and letters > 1:
        letters = letters * 9 // 10
        lines = textwrap.wrap(text, letters)
    card = canvas((width, height * 3 // 2 + (len(lines) - 1) * pitch))
    for index, line in enumerate(lines):
        put_text(card, line, (height // 2, height // 4 + index * pitch), height, color)
    return Frame.from_array(card)


def outline(image: Image, part: tuple[float, float, float, float], color: Color, thickness: int = 1) -> None:
    """`part` is left, top, width and height, as fractions of the image."""
    (height, width), (left, top, across, down) = image.shape[:2], part
    start, end = (
        (round(x * (width - 1)), round(y * (height - 1))) for x, y in ((left, top), (left + across, top + down))
    )
    cv2.rectangle(image, start, end, color, thickness)


def place(card: Frame, area: Size, where: Point, margin: int = 0) -> Layer:
    """Put a card between the top left, `where` = (0, 0), and the bottom right, (1, 1)."""
    x, y = (
        margin + round((room - 2 * margin - side) * part)
        for room, side, part in zip(area, card.size, where, strict=True)
    )
    return Layer(card, x, y)
