"""Merging in float64, for one grey plane that is doubled by sharp. Deviations and differences are in levels.

It is told the noise, and leaves out what the core learns from the statistics of a whole frame: noise by shade, smeared
noise, and the limits on trust at a cut or while focus or exposure changes. The sides must be multiples of 16.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.core.types import Image
from edge.reference.borders import Floats, extend
from edge.reference.directed import double_sharp

_BLOCK = 8
_MOST_TRUST = 15 / 16


def _halve(image: Floats) -> Floats:
    return (image[::2, ::2] + image[::2, 1::2] + image[1::2, ::2] + image[1::2, 1::2]) / 4


def _repeat(image: NDArray[Any], factor: int) -> Floats:
    return image.repeat(factor, 0).repeat(factor, 1)


def _around(image: Floats, rows: int, columns: int) -> Floats:
    """Each neighbourhood that fits, along a last axis."""
    windows = np.lib.stride_tricks.sliding_window_view(image, (rows, columns))
    return windows.reshape(*windows.shape[:2], -1)


def _six_taps(fraction: float) -> Floats:
    """They sum to 1, and err least in shifting what lies below 0.63 of Nyquist's frequency, the lowest above all."""
    frequencies = np.linspace(0, 0.63, 50)[:, None]
    waves = (np.exp(1j * np.pi * frequencies * [-2, -1, 1, 2, 3, fraction]) - 1) / (frequencies + 0.03)
    equations = np.vstack([waves.real, waves.imag])
    others = np.linalg.lstsq(equations[:, :5], equations[:, 5], rcond=None)[0]
    return np.insert(others, 2, 1 - others.sum())


def _move(image: Floats, vectors: Floats, side: int, *, bilinear: bool = False) -> Floats:
    """Each block is read from where its (x, y) points."""
    result = np.empty_like(image)
    for row, column in np.ndindex(vectors.shape[:2]):
        block = image
        for axis, start in enumerate((row * side + vectors[row, column, 1], column * side + vectors[row, column, 0])):
            whole, fraction = divmod(start, 1)
            taps = np.array([0, 0, 1 - fraction, fraction, 0, 0]) if bilinear else _six_taps(fraction)
            reads = int(whole) + np.arange(side)[:, None] + np.arange(-2, 4)
            block = np.tensordot(block.take(reads, axis, mode="clip"), taps, (axis + 1, 0))
        result[row * side : (row + 1) * side, column * side : (column + 1) * side] = block
    return result


def _motion(past: Floats, frame: Floats, levels: int = 6) -> Floats:
    """A vector for each block. One that explains less than ten variances of what is left is zero."""
    shape = len(frame) // _BLOCK, frame.shape[1] // _BLOCK
    vectors: Floats = np.zeros((*shape, 2))
    if min(frame.shape) >= 24 and levels > 1:
        small = (
            np.pad(_halve(image), [(0, -(n // 2) % _BLOCK) for n in image.shape], "edge") for image in (past, frame)
        )
        vectors = 2 * _repeat(_motion(next(small), next(small), levels - 1), 2)[: shape[0], : shape[1]]

    def block_means(values: Floats) -> Floats:
        result: Floats = values.reshape(shape[0], _BLOCK, shape[1], _BLOCK, *values.shape[2:]).mean(axis=(1, 3))
        return result

    def pooled(values: Floats) -> Floats:
        padded, weights = np.pad(values, [(1, 1), (1, 1), (0, 0), (0, 0)]), np.outer([1, 3, 1], [1, 3, 1]) / 9
        return sum(
            (weight * padded[y:, x:][: shape[0], : shape[1]] for (y, x), weight in np.ndenumerate(weights)), 0 * values
        )

    slopes = np.stack([np.gradient(extend(frame, 1), axis=axis) for axis in (1, 0)], -1)[1:-1, 1:-1, :, None]
    change = (frame - _move(past, vectors, _BLOCK, bilinear=True))[..., None, None]
    structure = block_means(slopes * slopes.swapaxes(2, 3))
    doubt = block_means(change**2) + np.trace(structure, axis1=2, axis2=3)[..., None, None] / 128 + 0.25
    wanted = pooled((0.875 * block_means(slopes * change) + structure @ vectors[..., None]) / doubt)
    structure = pooled(structure / doubt)
    damped = structure + 0.02 * np.eye(2)
    vectors += np.linalg.solve(damped, wanted - structure @ vectors[..., None])[..., 0].clip(-1.5, 1.5)
    vectors[_BLOCK**2 * np.einsum("...i,...ij,...j", vectors, damped, vectors) < 10] = 0
    return vectors


def merge(frames: Iterable[Image], noise: float) -> Iterator[Floats]:
    """Each frame, merged with those before it and doubled."""
    noise = float(np.hypot(noise**5 / (noise**4 + 1), 0.16))
    for index, image in enumerate(frames):
        frame, peak = image.astype(np.float64), np.iinfo(image.dtype).max
        if not index:
            means, trust, doubled = frame, np.full(frame.shape, 0.5), double_sharp(frame, peak, False)
            yield doubled
            continue
        vectors = _motion(means, frame)
        moving = np.abs(vectors).sum(axis=-1) > 0
        doubled = _move(doubled, 2 * vectors, 2 * _BLOCK).clip(0, peak)
        nearest = np.floor(vectors + 0.5)
        xs, ys = np.moveaxis(_repeat(nearest, _BLOCK), -1, 0)
        trust[0, ys[0] < 0] = trust[-1, ys[-1] > 0] = trust[xs[:, 0] < 0, 0] = trust[xs[:, -1] > 0, -1] = 0
        trust = _move(trust, nearest, _BLOCK, bilinear=True)

        change = extend(frame - _halve(doubled), 2)
        blotch = _around(change, 3, 3).mean(axis=-1)
        spot = _around(np.maximum(np.abs(blotch), 0.27 * np.abs(change[1:-1, 1:-1])), 3, 3).max(axis=-1)
        distance = _around(np.abs(change), 6, 5)[::2].mean(axis=-1).repeat(2, 0)
        near = _around(extend(frame, 3), 3, 3)[::2]
        slope = np.abs(near[..., 1] - near[..., 7]) + np.abs(near[..., 3] - near[..., 5])
        curve = np.abs(near[..., 4] - near[..., 1::2].mean(axis=-1))
        roughness = _around(curve - 3 / 32 * slope, 3, 5).mean(axis=-1).repeat(2, 0)

        aliasing = np.maximum(roughness - noise, 0) * _repeat(0.8 * moving, _BLOCK)
        usual, youth = noise + aliasing, noise * (1 - trust) / 2
        excess = np.maximum(0.6 * (0.95 * distance - usual) - youth, 0.86 * spot - usual + youth)
        trust = np.minimum(trust, _MOST_TRUST) * (1 - (excess / (usual / 2 + aliasing)).clip(0, 1))
        bonus = (1 - trust) * aliasing / (aliasing + 2 * noise)
        blotch, change = blotch[1:-1, 1:-1], change[2:-2, 2:-2]
        pull = (trust * blotch).clip(-noise, noise) + np.maximum(trust - 16 * bonus, 0) * (change - blotch)
        means = (frame - pull).clip(0, peak)

        single = double_sharp(means, peak, False)
        detail = doubled - single - _repeat(_halve(doubled - single), 2)
        kept: Floats = np.maximum(trust * (1 + bonus * (4 * trust - 3)), 0)
        detail *= _repeat(kept, 2)
        doubled, trust = single + detail + _repeat(means - _halve(single), 2), 1 / (2 - trust)
        yield (single + detail).clip(0, peak)
