"""Where a window's signs and its message go."""

from collections.abc import Iterable, Sequence

from edge.core.types import Color, Size
from edge.gui import cards
from edge.gui.tools import Sign
from edge.sinks.display.display import Layer


def sign_layers(signs: Iterable[Sign], area: Size, top: int) -> list[Layer]:
    """Down the right side, from this row on."""
    height, layers = cards.text_height(area), []
    top = max(top, height // 2)
    for text, color in signs:
        card = cards.label(text, height, color, area[0] - height)
        layers.append(Layer(card, area[0] - height // 2 - card.size[0], top))
        top += card.size[1] + height // 4
    return layers


def message_layer(text: str, color: Color, area: Size, controls: Sequence[Layer]) -> Layer:
    """Low in the middle, above the bar, and beside the panel if there is room for that."""
    height = cards.text_height(area)
    is_beside = len(controls) > 1 and controls[1].x > 14 * height
    room, below = (controls[1].x, controls[:1]) if is_beside else (area[0], controls)
    lowest = min([area[1] - 4 * height, *(each.y - height // 2 for each in below)])
    card = cards.label(text, height, color, room - height * is_beside)
    return Layer(card, (room - card.size[0]) // 2, max(lowest - card.size[1], 0))
