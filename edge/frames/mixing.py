"""Weighted sums of planes, and of a picture's channels. In 8 bits, OpenCV does the arithmetic."""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from edge.core.types import Image

Terms = Sequence[tuple[Image, float]]

# Pixels at a time, so that what lies between two steps needs no fresh memory. Each call of OpenCV's costs much.
_STRIP_PIXELS, _STRIP_OF_INTEGERS = 1 << 19, 1 << 15
# OpenCV rounds a half to the even level. This sends it up, as for deeper samples.
_TIE_BREAK = 2.0**-14


def strips(shape: tuple[int, ...], pixels: int = _STRIP_PIXELS) -> Iterator[slice]:
    rows = max(1, pixels // shape[1])
    return (slice(top, top + rows) for top in range(0, shape[0], rows))


def mix(terms: Terms, offset: float, out: Image, bits: int) -> Image:
    """Fill `out` with the offset plus up to three weighted planes, rounded, and clipped to so many bits."""
    if not terms:
        out.fill(round(offset))
    elif bits != 8 or (len(terms) > 1 and terms[0][0].itemsize > 1):
        for rows in strips(out.shape, _STRIP_OF_INTEGERS):
            out[rows] = _in_integers([(plane[rows], weight) for plane, weight in terms], offset, bits)
    else:
        _in_floats(terms, offset + _TIE_BREAK, out)
    return out


def _in_floats(terms: Terms, offset: float, out: Image) -> None:
    (first, weight), (last, last_weight) = terms[0], terms[-1]
    if len(terms) == 3:
        for rows in strips(out.shape):
            some = cv2.addWeighted(first[rows], weight, terms[1][0][rows], terms[1][1], offset, dtype=cv2.CV_32F)
            cv2.addWeighted(some, 1, last[rows], last_weight, 0, out[rows], cv2.CV_8U)
    elif len(terms) == 2:
        cv2.addWeighted(first, weight, last, last_weight, offset, out)
    elif first.itemsize == 1:
        cv2.transform(first, np.array([[weight, offset]]), out)
    else:
        cv2.addWeighted(first, weight, first, 0, offset, out, cv2.CV_8U)


def _in_integers(terms: Terms, offset: float, bits: int) -> Image:
    shift = 36
    total = np.full(terms[0][0].shape, round((offset + 0.5) * 2**shift), np.int64)
    for plane, weight in terms:
        total += np.multiply(plane, round(weight * 2**shift), dtype=np.int64)
    total >>= shift
    return total.clip(np.int64(0), np.int64(2**bits - 1), out=total)


def mix_channels(pixels: Image, rows: Sequence[Sequence[float]], outs: Sequence[Image]) -> None:
    """From three 8-bit channels to three planes. Each row has three weights and an offset.

    OpenCV keeps ten bits of each weight, so a result can be 7/8 of a level off.
    """
    matrix = np.array(rows)
    for strip in strips(pixels.shape):
        cv2.split(cv2.transform(pixels[strip], matrix), [out[strip] for out in outs])


def packed(pixels: Image) -> Image:
    """Interleaved pixels with their channels side by side. To get there, OpenCV and NumPy would copy byte by byte."""
    if pixels[0].flags.c_contiguous:
        return pixels
    if pixels.shape[2] == 3 and pixels[0, :, ::-1].flags.c_contiguous:
        return cv2.cvtColor(pixels[..., ::-1], cv2.COLOR_BGR2RGB)
    result = np.empty(pixels.shape, pixels.dtype)
    for rows in strips(pixels.shape):
        cv2.merge([pixels[rows, :, channel] for channel in range(pixels.shape[2])], result[rows])
    return result
