"""The fine method's trained weights, made ready for a picture's origin and noise."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from edge.core.definitions.integers import Integers, shift_rounded
from edge.core.definitions.learned import FEATURES, GAIN_BITS, MAX_WEIGHT_SUM, PHASES, SHAPES, ConvLayer, tabulated
from edge.core.types import ORIGINS

WEIGHTS_FILE = Path(__file__).with_name("fine.npz")
NOISY_FROM = 2
"""From this deviation on, a resized picture gets the weights trained on noisy ones. It is in levels at any depth,
because a deep picture may use few of them."""
MAX_DEVIATION = 32
"""In 255ths of the range. More counts as this much."""


@lru_cache(maxsize=1)
def _stored() -> dict[str, Integers]:
    with np.load(WEIGHTS_FILE) as arrays:
        return {name: arrays[name].astype(np.int32) for name in arrays.files}


def trained(part: str, deviation: float, origin: str) -> list[Integers]:
    """Each layer's "weights" or "gains", or each hidden layer's "slopes": its biases for a deviation of 1."""
    kind = origin if origin != ORIGINS[0] else "noisy" if deviation >= NOISY_FROM else "clean"
    return [_stored()[f"{kind}.{number}.{part}"] for number in range(len(SHAPES) - (part == "slopes"))]


@lru_cache(maxsize=16)
def network_for(deviation: float, peak: int, origin: str = ORIGINS[0]) -> Integers:
    """The network for pictures whose levels go up to `peak`, and whose noise has this deviation."""
    weights, gains, slopes = (trained(part, deviation, origin) for part in ("weights", "gains", "slopes"))
    deviation, limit = min(deviation, MAX_DEVIATION * peak / 255), MAX_WEIGHT_SUM * peak
    biases, flat = [], np.zeros(PHASES, np.int32)
    for number, slope in enumerate(slopes):
        biases.append(np.rint(slope * float(deviation)).clip(-limit, limit).astype(np.int32))
        flat = shift_rounded((weights[number].sum((1, 2)) @ flat + biases[-1]) * gains[number], GAIN_BITS).clip(0, peak)
    # The last bias cancels the answer to a flat picture exactly, so that it stays flat.
    biases.append((-weights[-1].sum((1, 2))[:, :FEATURES] @ flat).astype(np.int32))
    return tabulated(list(map(ConvLayer, weights, biases, gains)))
