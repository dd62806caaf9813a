"""Labels that take the same room on OpenCV 4 and 5, whose fonts differ."""

from collections.abc import Sequence

import cv2
import numpy as np

from edge.core.types import Image

_FONT = cv2.FONT_HERSHEY_SIMPLEX
_LINE_HEIGHT = 32  # At a font scale of 1.
_BASELINE = 0.75
_LOOKALIKES = str.maketrans("×−–·°µ↗↘", "x---*u/\\")


def text_width(text: str, height: int) -> int:
    """The width in pixels of what `put_text` draws."""
    (width, _), _ = cv2.getTextSize(_drawable(text), _FONT, height / _LINE_HEIGHT, _thickness(height))
    return int(width) + 1 if text else 0


def put_text(image: Image, text: str, origin: tuple[int, int], height: int, color: int | Sequence[int]) -> None:
    """Write one line, in place, in a box `height` pixels tall whose top left corner is `origin`, as (x, y).

    The image may have any depth, channels and strides. What falls outside it is cut off.
    """
    x, y = origin
    left, top, width = max(x, 0), max(y, 0), text_width(text, height)
    box = image[top : max(y + height, 0), left : max(x + width, 0)]
    if box.size == 0:
        return
    mask = text_mask(text, height)[top - y :, left - x :][: box.shape[0], : box.shape[1]]
    cover = mask.astype(np.int32).reshape(mask.shape + (1,) * (box.ndim - 2))
    box[...] = (box * (255 - cover) + np.asarray(color, np.int32) * cover + 127) // 255


def text_mask(text: str, height: int) -> Image:
    """How much of each pixel the letters cover, from 0 to 255."""
    mask, thickness = np.zeros((height, text_width(text, height)), np.uint8), _thickness(height)
    baseline = round(height * _BASELINE)
    cv2.putText(mask, _drawable(text), (0, baseline), _FONT, height / _LINE_HEIGHT, (255,), thickness, cv2.LINE_AA)
    for index, letter in enumerate(text):
        if letter in "°µ":
            right = text_width(text[: index + 1] + "|", height) - text_width("|", height) + thickness // 2
            left = text_width(text[:index] + "|", height) - text_width("|", height) + thickness // 2
            if letter == "°":
                mask[:, left:right] = 0
                centre, radius = (8 * (left + right), round(16 * 0.22 * height)), round(16 * 0.11 * height)
                cv2.circle(mask, centre, radius, (255,), thickness, cv2.LINE_AA, shift=4)
            else:  # The left stroke of the u is drawn on down.
                stroke = slice(left, (left + right) // 2)
                mask[height * 5 // 9 : height * 19 // 20, stroke] = mask[height * 4 // 9, stroke]
    return mask


def _thickness(height: int) -> int:
    return max(1, height // 20)


def _drawable(text: str) -> str:
    """OpenCV 4 has only printable ASCII. `text_mask` draws the degree sign, and the tail of the µ."""
    return "".join(letter if " " <= letter <= "~" else "?" for letter in text.translate(_LOOKALIKES))
