"""The cards that draw a measurement: the focus bar, the histogram and the locator. And a range, in words."""

import functools
import math

import cv2
import numpy as np

from edge.core.types import Color, Image
from edge.frames.drawing import put_text, text_width
from edge.frames.frame import Frame
from edge.gui.cards import ACCENT, DIM, TEXT, canvas, outline
from edge.measure.focus import Focus
from edge.measure.histogram import CLIPPING_SHARE, Histogram

IN_FOCUS = (70, 225, 120)
CLIPPED = (255, 84, 84)

_TRACK = (58, 64, 76)
_NEAR_THE_PEAK = 0.95
# The bar's full length stands for a power of this, so that it can be seen to grow while the peak does.
_RANGE_STEP = 1.5
_SMALLEST_RANGE = 0.5
# Until the peak has been passed, the bar keeps room for a better one.
_ROOM, _ROOM_WHILE_SEARCHING = 1.03, 1.03 * _RANGE_STEP


@functools.lru_cache(maxsize=2)
def focus_bar(focus: Focus, width: int, height: int) -> Frame:
    """Green near the peak, which a white post marks, once the lens has been turned past that."""
    margin, thick = height // 2, 2 * height
    card = canvas((width, thick + 2 * margin))
    color = IN_FOCUS if focus.passed and focus.value >= _NEAR_THE_PEAK * focus.peak else ACCENT
    figure = f"{focus.value:.{(focus.value < 99.95) + (focus.value < 9.995)}f}"
    put_text(card, figure, (width - margin - text_width(figure, thick), margin + height // 8), thick, color)
    length = width - 3 * margin - text_width("88.8", thick)
    room = _ROOM if focus.passed else _ROOM_WHILE_SEARCHING
    full = _RANGE_STEP ** math.ceil(math.log(max(focus.peak * room, _SMALLEST_RANGE), _RANGE_STEP))
    value, peak = (margin + round(length * part / full) for part in (focus.value, focus.peak))
    _fill(card, margin, margin, margin + length, margin + thick, _TRACK)
    _fill(card, margin, margin, value, margin + thick, color)
    put_text(card, "focus", (2 * margin, margin + height // 2), height, (0, 0, 0) if value > 4 * height else TEXT)
    if focus.peak:
        _fill(card, peak, margin // 2, peak + max(2, height // 4), thick + margin * 3 // 2, TEXT)
    return Frame.from_array(card)


@functools.lru_cache(maxsize=2)
def histogram_card(levels: Histogram, height: int) -> Frame:
    """Bars grow with the square root of their share, so that a few clipped pixels show beside a large background."""
    margin, pitch, tall = height // 2, (height + 2) // 5, 3 * height
    width = pitch * len(levels.counts)
    card = canvas((width + 2 * margin, tall + 2 * margin + height * levels.clipping))
    shares = {"black": levels.dark, "white": levels.bright}
    clipped = {name: share for name, share in shares.items() if levels.clipping and share > CLIPPING_SHARE}
    colors = [TEXT] * len(levels.counts)
    colors[0], colors[-1] = (CLIPPED if name in clipped else TEXT for name in shares)
    for index, (share, color) in enumerate(zip(levels.counts, colors, strict=True)):
        left, bar = margin + index * pitch, math.ceil(tall * math.sqrt(share / (max(levels.counts) or 1)))
        _fill(card, left, margin + tall - bar, left + pitch, margin + tall, color)
    _fill(card, margin, margin + tall, margin + width, margin + tall + 1, DIM)
    warning = ", ".join(f"{share:.0%} {name}" for name, share in clipped.items())
    if warning:
        warning = f"clipped: {warning}" if len(clipped) == 1 else warning
        _fill(card, 0, margin * 3 // 2 + tall, card.shape[1], card.shape[0], CLIPPED)
        put_text(card, warning, (margin, margin * 7 // 4 + tall), height, (0, 0, 0))
    return Frame.from_array(card)


@functools.lru_cache(maxsize=2)
def locator(thumbnail: Frame, part: tuple[float, float, float, float]) -> Frame:
    """Where the `part` in view lies in an RGB thumbnail of the whole picture."""
    card = np.array(thumbnail.planes[0])
    outline(card, (0, 0, 1, 1), DIM)
    outline(card, part, (0, 0, 0), 3)
    outline(card, part, ACCENT, 2 if min(thumbnail.size) * part[2] > 20 else 1)
    return Frame.from_array(card)


def _fill(card: Image, left: int, top: int, right: int, bottom: int, color: Color) -> None:
    if right > left and bottom > top:
        cv2.rectangle(card, (left, top), (right - 1, bottom - 1), color, cv2.FILLED)


def range_text(low: float, high: float, unit: str) -> str:
    decimals = range_decimals(low, high)
    return f"{low:z.{decimals}f} to {high:z.{decimals}f} {unit}".strip()


def range_decimals(low: float, high: float) -> int:
    """For about a hundredth of the range's width."""
    return min(max(2 - math.floor(math.log10(high - low or 1)), 0), 9)
