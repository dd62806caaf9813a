"""The fine method's network. It corrects sharp's doubling, and sees each 2×2 block as one pixel of four channels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edge.core.definitions.integers import Integers, extended, shift_rounded, to_pixels
from edge.core.types import Image

PHASES = 4
FEATURES = 8
SHAPES = tuple(
    (outputs, 3, 3, inputs)
    for inputs, outputs in [(PHASES, FEATURES), (FEATURES, FEATURES), (FEATURES, FEATURES), (FEATURES + PHASES, PHASES)]
)
"""Of each layer's weights. The last layer sees the blocks again, after the features."""
FINE_REACH = len(SHAPES)
"""How far, in blocks, a result can be from a block that affects it."""

# Within these limits the twins cannot overflow lanes of twice a pixel's width, whatever the picture.
MAX_WEIGHT_SUM = 128
"""For one output's positive weights, and for its negative ones. Its bias may be as many times the peak level."""
GAIN_BITS = 10
MIN_GAIN, MAX_GAIN = 8, 127


class ConvLayer(NamedTuple):
    """A 3×3 convolution. Each output is (its weighted sum + its bias) · its gain / 2^GAIN_BITS."""

    weights: Integers
    biases: Integers
    gains: Integers


def tabulated(layers: Sequence[ConvLayer]) -> Integers:
    """The network as the kernels take it. Each output of each layer has a row: its bias, its gain, then its weights."""
    rows = [[bias, gain, *weights.flat] for layer in layers for weights, bias, gain in zip(*layer, strict=True)]
    return np.array([row + [0] * (len(rows[-1]) - len(row)) for row in rows], np.int32)


def layers_of(network: Integers) -> list[ConvLayer]:
    parts = np.split(network, np.cumsum([shape[0] for shape in SHAPES[:-1]]))
    return [
        ConvLayer(rows[:, 2 : 2 + 9 * shape[-1]].reshape(shape), rows[:, 0], rows[:, 1])
        for rows, shape in zip(parts, SHAPES, strict=True)
    ]


def _convolved(inputs: Integers, layer: ConvLayer) -> Integers:
    """Channels come first, and the result is a pixel smaller on each side."""
    _, height, width = inputs.shape
    # Floats hold these whole numbers exactly, and NumPy multiplies them several times as fast.
    values, weights = inputs.reshape(len(inputs), -1).astype(np.float32), layer.weights.astype(np.float32)
    sums = np.zeros((len(weights), (height - 2) * width), np.float32)
    for y, x in np.ndindex(3, 3):
        sums[:, :-2] += weights[:, y, x] @ values[:, y * width + x :][:, : sums.shape[1] - 2]
    scaled: Integers = (sums.astype(np.int32) + layer.biases[:, None]) * layer.gains[:, None]
    return scaled.reshape(-1, height - 2, width)[..., :-2]


def _refined(window: Integers, layers: Sequence[ConvLayer], like: Image) -> Integers:
    height, width = window.shape[0] // 2, window.shape[1] // 2
    features = blocks = window.reshape(height, 2, width, 2).transpose(1, 3, 0, 2).reshape(PHASES, height, width)
    for layer in layers[:-1]:
        features = to_pixels(_convolved(features, layer), GAIN_BITS, like)
        blocks = blocks[:, 1:-1, 1:-1]
    half = 1 << 8 * like.itemsize - 1
    correction = shift_rounded(_convolved(np.concatenate([features, blocks]), layers[-1]), GAIN_BITS)
    blocks = to_pixels(blocks[:, 1:-1, 1:-1] + correction.clip(-half, half - 1), 0, like)
    return blocks.reshape(2, 2, *blocks.shape[1:]).transpose(2, 0, 3, 1).reshape(2 * blocks.shape[1], -1)


def refine(source: Image, out: Image, left: int, top: int, network: Integers) -> None:
    """Correct a picture that sharp has doubled. The source must begin at the corner of a block."""
    height, width = out.shape[:2]
    corner = (2 * (start // 2 - FINE_REACH) for start in (left, top))
    size = (2 * (length // 2 + 1 + 2 * FINE_REACH) for length in (width, height))
    window = np.atleast_3d(extended(source, *corner, *size))
    for channel in range(window.shape[2]):
        refined = _refined(window[..., channel], layers_of(network), out)
        np.atleast_3d(out)[..., channel] = refined[top % 2 :, left % 2 :][:height, :width]
