"""Fits a caption into the top left of a picture, clear of the other marks."""

import functools
from typing import NamedTuple

import numpy as np

from edge.core.types import Image, Rect, Size
from edge.view.overlays.lettering import Lettering

_SMALLEST_TEXT, _SHRINKING = 10, 0.85
# It shrinks rather than cover more of the picture's height than this, for as long as it stays legible.
_TALLEST_SHARE = 1 / 4
_CUT = "..."

_lettering = functools.lru_cache(maxsize=16)(Lettering)


class Caption(NamedTuple):
    letters: Image
    """How much of each pixel they cover, with a border around them."""
    origin: tuple[int, int]
    is_cut: bool = False


class _Try(NamedTuple):
    room: Rect
    lines: list[str]
    most_lines: int


@functools.lru_cache(maxsize=16)
def laid_out(text: str, size: Size, height: int, margin: int, taken: tuple[Rect, ...]) -> Caption:
    """In lines of at most this `height`. What does not fit even in the smallest is cut off, visibly."""
    lettering, gap, rooms = _lettering(text), height // 4, _rooms(size, margin, taken)
    while True:
        tallest = size[1] if height <= _SMALLEST_TEXT else max(int(_TALLEST_SHARE * size[1]), height + gap)
        tries = (
            _Try(room, lettering.wrapped(room[2] - 2 * gap, height), (min(room[3], tallest) - gap) // height)
            for room in rooms
        )
        best = max(tries, key=_merit)
        if len(best.lines) <= best.most_lines or height <= _SMALLEST_TEXT:
            break
        height = max(int(height * _SHRINKING), _SMALLEST_TEXT)
    (left, top, width, _), lines, most_lines = best
    if is_cut := len(lines) > most_lines:
        *lines, last = lines[: max(most_lines, 1)]
        while last and lettering.width(last + _CUT, height) > width - 2 * gap:
            last = last[:-1]
        lines.append(last + _CUT)
    return Caption(_stacked([lettering.mask(line, height) for line in lines], gap), (left, top), is_cut)


def _merit(each: _Try) -> tuple[float, int, int]:
    """As much of the text as can be, then in as few lines, then as high up."""
    return min(each.most_lines / len(each.lines), 1), -len(each.lines), -each.room[1]


def _rooms(size: Size, margin: int, taken: tuple[Rect, ...]) -> list[Rect]:
    """Free rectangles against the left margin: at the top or under a mark there, and as wide as each mark allows."""
    tops = {margin, *(y + height + 1 for _, y, _, height in taken if y <= margin)}
    rights = {size[0] - margin, *(x - 1 for x, *_ in taken if x > 4 * margin)}
    rooms = []
    for top in tops:
        for right in rights:
            bottom = min([size[1] - margin, *(y - 1 for x, y, _, height in taken if x < right and y + height > top)])
            rooms.append((margin, top, right - margin, bottom - top))
    return rooms


def _stacked(masks: list[Image], gap: int) -> Image:
    height = masks[0].shape[0]
    letters = np.zeros((len(masks) * height + gap, max(mask.shape[1] for mask in masks) + 2 * gap), np.uint8)
    for row, mask in enumerate(masks):
        letters[gap * 3 // 4 + row * height :, gap:][:height, : mask.shape[1]] = mask
    return letters
