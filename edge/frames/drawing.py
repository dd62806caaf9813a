"""Labels that take the same room on OpenCV 4 and 5, whose fonts differ."""

from collections.abc import Sequence

import cv2
import numpy as np

from edge.core.checks import Image

_FONT = cv2.FONT_HERSHEY_SIMPLEX
_LINE_HEIGHT = 32  # At a font scale of 1.
_BASELINE = 0.75
_LOOKALIKES = str.maketrans("×−–·°µ↗↘", "x---ou/\\")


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
    mask = np.zeros((height, width), np.uint8)
    start = 0, round(height * _BASELINE)
    cv2.putText(mask, _drawable(text), start, _FONT, height / _LINE_HEIGHT, (255,), _thickness(height), cv2.LINE_AA)
    mask = mask[top - y :, left - x :][: box.shape[0], : box.shape[1]]
    cover = mask.astype(np.int32).reshape(mask.shape + (1,) * (box.ndim - 2))
    box[...] = (box * (255 - cover) + np.asarray(color, np.int32) * cover + 127) // 255


def _thickness(height: int) -> int:
    return max(1, height // 20)


def _drawable(text: str) -> str:
    """OpenCV 4 has only printable ASCII."""
    return "".join(letter if " " <= letter <= "~" else "?" for letter in text.translate(_LOOKALIKES))
