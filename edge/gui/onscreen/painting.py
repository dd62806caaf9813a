"""Draws a board, in the page's colours. One that looks as it did is not drawn again."""

import functools
from typing import NamedTuple

import cv2
import numpy as np

from edge.core.types import Color, Image, Rect, Size
from edge.frames.frame import Frame
from edge.gui.actions import Readout
from edge.gui.cards import ACCENT, BACKGROUND, DIM, TEXT, canvas
from edge.gui.onscreen.boards import Board, Cell
from edge.gui.onscreen.icons import icon_mask
from edge.sinks.display.display import Layer
from edge.view.overlays.lettering import Lettering

ON = (90, 209, 179)

_BUTTON, _ON_BUTTON, _ASKING_BUTTON = (37, 43, 52), (27, 62, 56), (84, 62, 20)
_HOVERED, _HELD = 14, 36
_SMALLEST_TEXT = 10


class Pointing(NamedTuple):
    """The boxes of the cells that stand out."""

    hovered: Rect | None = None
    held: Rect | None = None
    focused: Rect | None = None
    asking: Rect | None = None


class _Look(NamedTuple):
    box: Rect
    label: str
    value: str | None = None
    icon: str | None = None
    ink: Color = DIM
    fill: Color | None = None
    """None for a readout."""
    is_focused: bool = False


def painted(board: Board, unit: int, pointing: Pointing) -> Layer:
    left, top, width, height = board.box
    looks = tuple(_look(cell, board, pointing) for cell in board.cells)
    return Layer(_paint((width, height), looks, unit, board.is_bar), left, top, solid=True)


def _look(cell: Cell, board: Board, pointing: Pointing) -> _Look:
    (x, y, width, height), item = cell
    box = x - board.box[0], y - board.box[1], width, height
    if isinstance(item, Readout):
        return _Look(box, *item)
    if cell.box == pointing.asking:
        return _Look(box, "Sure?", ink=ACCENT, fill=_ASKING_BUTTON)
    red, green, blue = _ON_BUTTON if item.on else BACKGROUND if board.is_bar else _BUTTON
    lift = _HELD if cell.box == pointing.held else _HOVERED * (cell.box == pointing.hovered)
    ink, fill = ON if item.on else TEXT, (red + lift, green + lift, blue + lift)
    return _Look(box, item.label, None, item.icon, ink, fill, cell.box == pointing.focused)


@functools.lru_cache(maxsize=4)
def _paint(size: Size, looks: tuple[_Look, ...], unit: int, is_bar: bool) -> Frame:
    card = canvas(size)
    for look in looks:
        x, y, width, height = look.box
        card[y : y + height, x : x + width] = _face(look._replace(box=(0, 0, width, height)), unit, is_bar)
    rgba = cv2.cvtColor(card, cv2.COLOR_RGB2RGBA)
    rgba[..., 3] = _rounded(size, unit // 5)
    return Frame.from_array(rgba)


@functools.lru_cache(maxsize=128)
def _face(look: _Look, unit: int, is_bar: bool) -> Image:
    _, _, width, height = look.box
    face = canvas((width, height))
    gap, large, small = unit // 16, round(unit * 0.35), round(unit * 0.29)
    room = width - (2 if is_bar else 4) * gap
    if look.fill:
        edges = [(TEXT, gap - 2)] * look.is_focused + [(look.fill, gap)]
        for color, inset in edges:
            _stamp(face, _rounded((width - 2 * inset, height - 2 * inset), unit // 7), 0.5, color)
    if look.icon and is_bar:
        _stamp(face, icon_mask(look.icon, unit * 12 // 25), 0.37, look.ink)
        _stamp(face, _line(look.label, small, room), 0.78, look.ink)
    elif look.icon:
        _stamp(face, icon_mask(look.icon, unit // 2), 0.5, look.ink)
    elif look.value is not None:
        _stamp(face, _line(look.label, small, room), 0.3, DIM)
        _stamp(face, _line(look.value, large, room), 0.68, TEXT)
    else:
        lines, tall = _wrapped(look.label, large if look.fill else small, room, height - 2 * gap)
        for index, line in enumerate(lines):
            _stamp(face, _line(line, tall, room), 0.5 + (index - (len(lines) - 1) / 2) * tall / height, look.ink)
    return face


def _wrapped(text: str, height: int, room: int, tallest: int) -> tuple[list[str], int]:
    """The lines of a text, and the largest height of letters at which they fit."""
    lettering = Lettering(text)
    while True:
        lines, most = lettering.wrapped(room, height), tallest // height
        has_whole_words = " ".join(lines).split() == lettering.text.split()
        if height <= _SMALLEST_TEXT or (len(lines) <= most and has_whole_words):
            return lines[:most], height
        height -= 1


def _line(text: str, height: int, room: int) -> Image:
    """Smaller if it is too long, and then without its start, since typing goes on at the end."""
    lettering = Lettering(text or " ")
    while lettering.width(lettering.text, height) > room and height > _SMALLEST_TEXT:
        height -= 1
    return lettering.mask(lettering.text, height)[:, -room:]


@functools.lru_cache(maxsize=32)
def _rounded(size: Size, radius: int) -> Image:
    """The mask of a rectangle with round corners."""
    x, y = (np.maximum(np.abs(np.arange(side) - (side - 1) / 2) - (side / 2 - radius), 0) for side in size)
    corners = np.hypot(x.astype(np.float32), y.astype(np.float32)[:, np.newaxis])
    mask: Image = np.rint(255 * np.clip(radius + 0.5 - corners, 0, 1)).astype(np.uint8)
    return mask


def _stamp(image: Image, mask: Image, level: float, color: Color) -> None:
    """In the middle of the width, and with its own middle at this share of the height."""
    top, left = max(round(image.shape[0] * level - mask.shape[0] / 2), 0), (image.shape[1] - mask.shape[1]) // 2
    box = image[top : top + mask.shape[0], left : left + mask.shape[1]]
    cover = mask[: box.shape[0]] / np.float32(255)
    box[...] = cv2.blendLinear(canvas(box.shape[1::-1], color), box, cover, 1 - cover)
