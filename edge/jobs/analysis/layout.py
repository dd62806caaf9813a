"""Puts labels and pictures together on white. Everything here is 8-bit RGB."""

from collections.abc import Sequence

import numpy as np

from edge.core.types import Image
from edge.frames.drawing import put_text, text_width

INK = (33, 37, 41)
FAINT_INK = (95, 103, 112)
GAP = 8
_WHITE = 255


def label(text: str, height: int = 17, color: Sequence[int] = FAINT_INK) -> Image:
    result = np.full((height, text_width(text, height), 3), _WHITE, np.uint8)
    put_text(result, text, (0, 0), height, color)
    return result


def spread(left: Image, right: Image, width: int) -> Image:
    """Two labels at the ends of a line."""
    return row([left, right], max(GAP, width - left.shape[1] - right.shape[1]))


def widened(image: Image, width: int) -> Image:
    return _pad(image, (0, 0), (0, width - image.shape[1]))


def column(parts: Sequence[Image], gap: int = GAP) -> Image:
    width = max(part.shape[1] for part in parts)
    return np.concatenate([_pad(widened(part, width), (gap, 0), (0, 0)) for part in parts])[gap:]


def row(parts: Sequence[Image], gap: int = GAP) -> Image:
    return column([part.swapaxes(0, 1) for part in parts], gap).swapaxes(0, 1)


def page(parts: Sequence[Image]) -> Image:
    return _pad(column(parts), (GAP, GAP), (GAP, GAP))


def _pad(image: Image, down: tuple[int, int], across: tuple[int, int]) -> Image:
    return np.pad(image, (down, across, (0, 0)), constant_values=_WHITE)
