"""The fine method. It shares the trained weights with the core, and rounds nothing."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edge.core.definitions.learned import FINE_REACH, GAIN_BITS
from edge.core.network import MAX_DEVIATION, trained
from edge.core.types import Condition
from edge.reference.borders import Floats, extend


def _correction(blocks: Floats, peak: int, condition: Condition) -> Floats:
    """What the network adds to blocks of shape (h, w, 4), less the margin that it uses up."""
    origin, deviation, _ = condition
    weights, gains, slopes = (trained(part, deviation, origin) for part in ("weights", "gains", "slopes"))

    def layer(number: int, inputs: Floats, bias: Floats | float) -> Floats:
        sums = np.einsum("hwiyx,oyxi->hwo", sliding_window_view(inputs, (3, 3), (0, 1)), weights[number], optimize=True)
        result: Floats = (sums + bias) * gains[number] / 2**GAIN_BITS
        return result

    features = blocks
    for number, slope in enumerate(slopes):
        features = layer(number, features, slope * float(min(deviation, MAX_DEVIATION * peak / 255))).clip(0, peak)
        blocks = blocks[1:-1, 1:-1]
    return layer(len(slopes), np.dstack([features, blocks]), 0)


def refine(doubled: Floats, peak: int, condition: Condition) -> Floats:
    """Correct a picture that sharp has doubled."""
    if doubled.ndim == 3:
        return np.dstack([refine(channel, peak, condition) for channel in np.moveaxis(doubled, 2, 0)])
    extended, phases = extend(doubled, 2 * FINE_REACH), list(np.ndindex(2, 2))
    flat = np.zeros((2 * FINE_REACH + 1, 2 * FINE_REACH + 1, len(phases)))
    blocks = np.dstack([extended[y::2, x::2] for y, x in phases])
    correction = _correction(blocks, peak, condition) - _correction(flat, peak, condition)
    result = doubled.copy()
    for phase, (y, x) in enumerate(phases):
        result[y::2, x::2] += correction[..., phase].clip(-(peak + 1) / 2, (peak - 1) / 2)
    return result.clip(0, peak)
