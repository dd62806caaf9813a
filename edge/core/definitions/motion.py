"""The kernels that follow motion. See fixedpoint.py.

`vectors` is a table for across above one for down. Each entry says how far off a block lies in the past.
"""

import numpy as np

from edge.core.definitions.fixedpoint import BLOCK, Box, around, blocks, doubled_box, mean_of_four, part, times, white
from edge.core.definitions.integers import Integers

PHASE_BITS = 6
PIXEL = 1 << PHASE_BITS
"""A vector of one pixel."""
MATCH_SUMS = 6

_STEP_GAIN = 112  # 7/8 of the step that the slopes suggest, since they are too gentle for fine texture.
_DAMPING, _LONGEST_STEP, _LEAST_DOUBT = 180, 96, 256


def halve_fixed(source: Integers, out: Integers, box: Box) -> None:
    """The mean of each 2×2 block."""
    part(out, box)[...] = mean_of_four(around(source, doubled_box(box), 0)).clip(0, white(out))


def _moved(source: Integers, box: Box, vectors: Integers, weights: Integers, factor: int = 1) -> Integers:
    """`weights` has a row for each phase. They weigh the steps between taps, which leaves a flat picture as it is."""
    side, steps = factor * BLOCK, weights.shape[1]
    xs, ys = (factor * blocks(table, box)[..., None, None] for table in np.split(vectors, 2))
    run = np.arange(side + steps) - steps // 2
    columns = factor * np.arange(box[0], box[2], BLOCK)[:, None, None] + (xs >> PHASE_BITS) + run
    rows = factor * np.arange(box[1], box[3], BLOCK)[:, None, None, None] + (ys >> PHASE_BITS) + run[:, None]
    squares = source[rows.clip(0, source.shape[0] - 1), columns.clip(0, source.shape[1] - 1)]
    for phases in xs % PIXEL, ys % PIXEL:
        total, differences = squares[..., steps // 2 :][..., :side], np.diff(squares)
        for step in range(steps):
            total = total + times(differences[..., step : step + side], weights[phases, step])
        squares = total.swapaxes(2, 3)
    squares = np.where((xs | ys) % PIXEL, squares.clip(0, white(source)), squares)
    result: Integers = squares.swapaxes(1, 2).reshape(len(squares) * side, -1)
    return result


def move_blocks(source: Integers, out: Integers, box: Box, vectors: Integers, weights: Integers) -> None:
    """Fetch each block from where its vector points, through six taps each way."""
    part(out, box)[...] = _moved(source, box, vectors, weights)


def move_doubled(
    source: Integers, out: Integers, halved: Integers, box: Box, vectors: Integers, weights: Integers
) -> None:
    """The same for a picture of twice the size that the box and the vectors count in. The result is also halved."""
    part(out, box, 2)[...] = _moved(source, box, vectors, weights, 2)
    halve_fixed(out, halved, box)


def match_blocks(past: Integers, current: Integers, box: Box, vectors: Integers, scale: int, sums: Integers) -> None:
    """Each block's sums for Lucas-Kanade, as six tables one below the other. The past is moved bilinearly.

    Differences are multiplied by `scale`, which in 8 bits must be about a quarter at most. Slopes span two pixels.
    """
    window, bilinear = around(current, box, 1), np.arange(PIXEL)[:, None] << 15 - PHASE_BITS
    differences = (
        window[1:-1, 2:] - window[1:-1, :-2],
        window[2:, 1:-1] - window[:-2, 1:-1],
        window[1:-1, 1:-1] - _moved(past, box, vectors, bilinear),
    )
    across, down, change = (times(values, scale).clip(-4095, 4095).astype(np.int32) for values in differences)
    products = across * across, across * down, down * down, across * change, down * change, change * change
    for table, product in zip(np.split(sums, MATCH_SUMS), products, strict=True):
        blocks(table, box)[...] = product.reshape(len(product) // BLOCK, BLOCK, -1, BLOCK).sum(axis=(1, 3))


def refine_vectors(sums: Integers, vectors: Integers, least: int) -> None:
    """Improve the vectors from the sums that were found at them. One that explains less than `least` becomes zero."""
    sums = sums.reshape(MATCH_SUMS, -1, sums.shape[1]).astype(np.int64)
    x, y = old = vectors.reshape(2, -1, vectors.shape[1]).astype(np.int64)
    # A block counts for less the worse it matches, so that what moves another way does not drag its neighbours along.
    terms = sums[:5] * ((1 << 40) // (sums[5] + ((sums[0] + sums[2]) >> 9) + _LEAST_DOUBT)) >> 32
    terms[3:] = _STEP_GAIN * terms[3:] + terms[:2] * x + terms[1:3] * y
    terms = np.pad(terms, ((0, 0), (1, 1), (1, 1)))
    terms = terms[:, :-2] + 3 * terms[:, 1:-1] + terms[:, 2:]
    terms = terms[..., :-2] + 3 * terms[..., 1:-1] + terms[..., 2:]

    across, down = terms[3:] - terms[:2] * x - terms[1:3] * y
    xx, xy, yy = terms[0] + _DAMPING, terms[1], terms[2] + _DAMPING
    determinant, steps = xx * yy - xy * xy, np.stack([yy * across - xy * down, xx * down - xy * across])
    x, y = new = old + np.sign(steps) * np.minimum(
        (2 * np.abs(steps) + determinant) // (2 * determinant), _LONGEST_STEP
    )
    vectors[...] = (new * (x * (xx * x + 2 * xy * y) + yy * y * y >= least)).reshape(vectors.shape)
