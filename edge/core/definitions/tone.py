"""The kernels that apply a tone curve's tables. A level beyond a table takes its last entry.

The source is as deep as `out`, or is 8-bit pixels with FRACTION more bits, as merging gives them. The C twins of
`tone_chroma` and `tone_rgb` fill 8 bits only.
"""

from collections.abc import Sequence

import numpy as np

from edge.core.definitions.fixedpoint import FRACTION
from edge.core.definitions.integers import Integers, shift_rounded
from edge.core.types import Image

LUMA_WEIGHTS = 77, 150, 29
"""BT.601's, in 256ths."""

_STRIP_PIXELS = 1 << 15


def gain_bits(out: np.dtype[np.generic]) -> int:
    """The fraction bits of a gain."""
    return 10 if out.itemsize == 1 else 18


def look_up(source: Image, out: Image, table: Image) -> None:
    for rows in _strips(out):
        out[rows] = table.take(source[rows], mode="clip")


def tone_chroma(
    source: Sequence[Image], out: Sequence[Image], luma: Image, gains: Integers, pitch: tuple[int, int], peak: int
) -> None:
    """Multiply both planes of chroma by the gain for the mean of the luma that each sample covers."""
    fraction, middle = _fraction(luma, out[0]), (peak + 1) // 2
    ys, xs = (
        [np.minimum(np.arange(count) * step + at, length - 1) for at in (0, step - 1)]
        for count, step, length in zip(out[0].shape, pitch[::-1], luma.shape, strict=True)
    )
    for rows in _strips(out[0]):
        columns = luma[ys[0][rows]].astype(np.int32) + luma[ys[1][rows]]
        gain = gains.take(shift_rounded(columns[:, xs[0]] + columns[:, xs[1]], 2), mode="clip")
        for plane, result in zip(source, out, strict=True):
            color = (plane[rows].astype(np.int64) - (middle << fraction)) * gain
            result[rows] = (middle + shift_rounded(color, gain_bits(result.dtype) + fraction)).clip(0, peak)


def tone_rgb(source: Image, out: Image, lines: Integers, peak: int) -> None:
    """`lines` has an offset and a gain for each level of luma, which hold for all three colours. Alpha stays."""
    fraction = _fraction(source, out)
    for rows in _strips(out):
        colors = source[rows, :, :3].astype(np.int64)
        line = lines.take(shift_rounded(colors @ LUMA_WEIGHTS, 8).astype(np.intp), 0, mode="clip")
        out[rows, :, :3] = (line[..., :1] + line[..., 1:] * colors >> gain_bits(out.dtype) + fraction).clip(0, peak)
        out[rows, :, 3:] = source[rows, :, 3:] >> fraction


def _fraction(source: Image, out: Image) -> int:
    return FRACTION if source.itemsize > out.itemsize else 0


def _strips(out: Image) -> list[slice]:
    """They keep the wide intermediates small."""
    count = max(1, _STRIP_PIXELS // out.shape[1])
    return [slice(top, top + count) for top in range(0, len(out), count)]
