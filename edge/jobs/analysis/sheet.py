"""Draws a comparison: one card for each picture, all at the same physical size."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import edge
from edge.core.types import Image
from edge.jobs.analysis import layout
from edge.jobs.analysis.levels import ChannelStatistics, Span, draw_histogram

LARGEST_CROP = 1024

_PANEL_SIDE = 240
_SHEET_WIDTH = 1900
_HISTOGRAM_HEIGHT = 56
_DIFFERENCE_GAIN = 4


class Score(NamedTuple):
    mse: float
    psnr: float
    ssim: float | None
    ms: float
    difference: Image

    def figures(self) -> dict[str, float | None]:
        # The PSNR of equal pictures is infinite, which JSON cannot say.
        return {"mse": self.mse, "psnr": self.psnr if self.mse else None, "ssim": self.ssim, "ms": self.ms}

    def cells(self) -> list[str]:
        return [
            f"{self.mse:.2f}",
            f"{self.psnr:.2f}",
            "-" if self.ssim is None else f"{self.ssim:.4f}",
            f"{self.ms:.2f}",
        ]


class Card(NamedTuple):
    name: str
    crop: Image
    levels: ChannelStatistics
    score: Score | None = None


def draw_sheet(heading: str, cards: Sequence[Card], *, brief: bool) -> Image:
    span = cards[0].levels.span
    drawn = [_draw_card(card, span, brief) for card in cards]
    width = max(card.shape[1] for card in drawn)
    row_count = -(-len(cards) // max(1, _SHEET_WIDTH // (width + layout.GAP)))
    per_row = -(-len(cards) // row_count)
    drawn = [layout.widened(card, width) for card in drawn]
    rows = [layout.row(drawn[first : first + per_row]) for first in range(0, len(drawn), per_row)]
    notes = [f"{heading}. Figures are for the whole picture."]
    if not brief:
        notes.append(
            f"Below each crop: the histogram from {span[0]} to {span[1]}, and the difference x{_DIFFERENCE_GAIN}."
        )
    return layout.page([layout.column(rows, 2 * layout.GAP), *map(layout.label, notes)])


def _draw_card(card: Card, span: Span, brief: bool) -> Image:
    low, high = span
    crop = _panel(card.crop, low, 255 / (high - low))
    width = crop.shape[1]
    psnr = f"{card.score.psnr:.2f} dB" if card.score and card.score.mse else ""
    parts = [layout.spread(layout.label(card.name, 20, layout.INK), layout.label(psnr, 20), width), crop]
    if not brief:
        parts += [
            draw_histogram(card.levels.counts, span, (max(width, _PANEL_SIDE), _HISTOGRAM_HEIGHT), layout.FAINT_INK),
            layout.label("min {}  max {}  mean {}".format(*card.levels.cells()), 15),
        ]
    if card.score and not brief:
        mse, _, ssim, ms = card.score.cells()
        parts += [
            _panel(card.score.difference, 0, _DIFFERENCE_GAIN * 255 / (high - low)),
            layout.label(f"MSE {mse}  SSIM {ssim}  {ms} ms", 15),
        ]
    return layout.column(parts, layout.GAP // 2)


def _panel(image: Image, black: int, gain: float) -> Image:
    """8-bit RGB, magnified by repeating pixels so that the sheet adds no smoothing of its own."""
    shown = ((image.astype(np.float32) - black) * gain).round().clip(0, 255).astype(np.uint8)
    magnified = edge.resize(shown, max(1, round(_PANEL_SIDE / max(image.shape[:2]))), method="nearest")
    return np.broadcast_to(np.atleast_3d(magnified), (*magnified.shape[:2], 3))
