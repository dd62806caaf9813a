"""Merging in float64, for one grey plane that is doubled by sharp. Deviations and differences are in levels.

It is told of white noise in a scene that moves, and leaves out what the core learns from a whole frame's statistics:
noise by shade and scale, the wider limits for a still scene, and those on trust at a cut or while focus or exposure
changes. The sides must be multiples of 32.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.core.types import Image
from edge.reference.borders import Floats, extend
from edge.reference.directed import double_sharp

_BLOCK = 8
_MOST_TRUST = 16 / 17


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
    """A vector for each block. One that explains less than two variances of what is left is zero."""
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
    vectors[_BLOCK**2 * np.einsum("...i,...ij,...j", vectors, damped, vectors) < 13 / 6] = 0
    return vectors


def _mean_of_nine(values: Floats) -> Floats:
    """Nothing lies beyond the picture."""
    result: Floats = _around(np.pad(values, 1), 3, 3).mean(axis=-1)
    return result


def _neighbours(image: Floats) -> Floats:
    return _around(extend(image, 1), 3, 3)[..., 1::2]


def _moved_trust(trust: Floats, vectors: Floats) -> Floats:
    """Trust is by quad. What has come into the picture keeps 4/5 at most if by one pixel, and none if by more."""
    xs, ys = np.moveaxis(_repeat(np.floor(vectors + 0.5), _BLOCK // 2), -1, 0)
    for rim, inward in (trust[0], -ys[0]), (trust[-1], ys[-1]), (trust[:, 0], -xs[:, 0]), (trust[:, -1], xs[:, -1]):
        np.minimum(rim, np.interp(inward, [0, 1, 2], [1, 0.8, 0]), out=rim)
    return _move(trust, np.floor(vectors[::2, ::2] / 2 + 0.5), _BLOCK, bilinear=True)


def _smoothed(means: Floats, reach: Floats) -> Floats:
    steps = _neighbours(means) - means[..., None]
    sizes = np.minimum(np.abs(steps), np.maximum(2 * reach[..., None] - np.abs(steps), 0))
    result: Floats = means + 0.2 * (np.sign(steps) * sizes).sum(axis=-1)
    return result


def merge(frames: Iterable[Image], noise: float) -> Iterator[Floats]:
    """Each frame, merged with those before it and doubled."""
    believed = noise**5 / (noise**4 + 1)
    aliased = 0.51 + 0.2 / (1 + noise**2 / 4)
    noise, usual_trust = float(np.hypot(believed, 0.18)), 0.5
    for index, image in enumerate(frames):
        frame, peak = image.astype(np.float64), np.iinfo(image.dtype).max
        if not index:
            means, trust, doubled = frame, np.full(frame[::2, ::2].shape, 0.5), double_sharp(frame, peak, False)
            yield doubled
            continue
        vectors = _motion(means, frame)
        doubled, trust = _move(doubled, 2 * vectors, 2 * _BLOCK).clip(0, peak), _moved_trust(trust, vectors)
        change = frame - _halve(doubled)

        bends = np.abs(frame - _neighbours(frame).mean(axis=-1))
        roughness = (bends[::2, 1::2] + bends[1::2, ::2]) / 2
        roughness[:, [0, -1]] = 0
        moving = _repeat(np.abs(vectors).sum(axis=-1) > 0, _BLOCK // 2)
        aliasing = aliased * moving * np.maximum(_mean_of_nine(roughness) - 1.125 * noise, 0)
        lowered = 0.45 * noise * (2 * (usual_trust - trust)).clip(0, 1)
        raised = 1 + 2.2 * (1 - usual_trust)
        point = _around(np.abs(change), 2, 2)[::2, ::2].max(axis=-1) / (3 * raised)
        quad = np.abs(_halve(change)) / (1.1 * raised)
        spread = _mean_of_nine(_halve(np.abs(change))) / (1.28 * (1.4 - 0.4 * usual_trust)) - 2 * lowered
        wide = _around(np.abs(_mean_of_nine(np.pad(_halve(change), 1))), 3, 3).max(axis=-1)
        misfit = np.maximum(
            np.maximum.reduce([point, quad, spread]) / (noise - lowered + 0.75 * aliasing),
            wide / (2.3 / 6 * raised * (noise - lowered) + 0.75 * aliasing),
        )
        trust = np.minimum(trust, _MOST_TRUST) * (1 - (misfit - 1).clip(0, 1))

        fine_trust = np.maximum(trust - 32 * (1 - trust) * aliasing / (aliasing + 2 * noise), 0)
        kept, blotch = _repeat(trust, 2), _mean_of_nine(change)
        pull = (kept * blotch).clip(-noise / 2, noise / 2) + _repeat(fine_trust, 2) * (change - blotch)
        means = frame - pull.clip(np.minimum(change, 0), np.maximum(change, 0))

        single = double_sharp(_smoothed(means, 3 * believed * (1 - 0.93 * kept**2)), peak, False)
        detail = (doubled - single - _repeat(_halve(doubled - single), 2)) * _repeat(kept, 2)
        doubled = single + detail + _repeat(means - _halve(single), 2)
        trust, usual_trust = 1 / (2 - trust), min(1 / (2 - usual_trust), _MOST_TRUST)
        yield (single + detail).clip(0, peak)
