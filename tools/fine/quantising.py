"""The second phase: features are rounded as the kernels round them, and the weights become integers a few at a time.

The weights that are still free make up for each rounding, at once by least squares, and then by learning.
"""

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from edge.core.definitions.integers import Integers
from edge.core.definitions.learned import GAIN_BITS, MAX_GAIN, MAX_WEIGHT_SUM, MIN_GAIN, PHASES, SHAPES
from tools.fine.examples import Examples
from tools.fine.network import LAST, correction, sees_pixels, weights_of
from tools.fine.training import ERROR_FLOOR, updates

_PEAK = 255
_SATURATED_SHARE = 3e-4
_RATE = 0.0006
_ROOM_TO_GROW = 1.04


def _feature_scales(matrices: list[Tensor], examples: Examples, rng: Generator) -> list[Tensor]:
    """For each hidden layer, the factors that make its features fill a byte."""
    seen: list[list[Tensor]] = [[] for _ in range(LAST)]

    def watch(number: int, sums: Tensor) -> Tensor:
        seen[number].append(sums.transpose(0, 1).flatten(1))
        return sums.relu()

    for _ in range(200):
        correction(matrices, *examples.batch(rng)[:2], watch)
    return [_PEAK / torch.cat(sums, 1).quantile(1 - _SATURATED_SHARE, 1).clamp(min=1) for sums in seen]


def _moments(matrices: list[Tensor], examples: Examples, rng: Generator) -> list[Tensor]:
    """For each layer, the mean products of what its weights multiply. Patches count as they do in the loss."""
    moments = [torch.zeros(2 * [matrix.shape[1] - 1], dtype=torch.float64) for matrix in matrices]
    inputs: list[Tensor] = []

    def watch(_: int, sums: Tensor) -> Tensor:
        inputs.append(sums.relu())
        return inputs[-1]

    for _ in range(100):
        blocks, deviations, wanted = examples.batch(rng)
        inputs[:] = [blocks]
        errors = (correction(matrices, blocks, deviations, watch) - wanted).square().mean((1, 2, 3), keepdim=True)
        inputs[LAST] = torch.cat([inputs[LAST], blocks[..., LAST:-LAST, LAST:-LAST]], 1)
        for moment, seen in zip(moments, inputs, strict=True):
            windows = (seen / (errors + ERROR_FLOOR).sqrt()).unfold(2, 3, 2).unfold(3, 3, 2)
            samples = windows.permute(0, 2, 3, 4, 5, 1).reshape(-1, len(moment)).double()
            moment += samples.T @ samples
    return moments


def _heavier_side(weights: Tensor) -> Tensor:
    return torch.maximum(weights.relu().sum(-1), (-weights).relu().sum(-1))


class _Layer:
    """A matrix in the units in which it was trained, and the size of an integer's step for each of its entries."""

    def __init__(
        self, number: int, matrix: Tensor, moments: Tensor, input_scales: Tensor, output_scales: Tensor
    ) -> None:
        self.matrix = matrix.clone().requires_grad_()
        self._number, self._pixels = number, sees_pixels(number)
        factors = output_scales[:, None] / torch.cat([input_scales.repeat(9), torch.ones(1)])
        needed = _heavier_side((matrix * factors)[:, :-1]) * _ROOM_TO_GROW / MAX_WEIGHT_SUM
        self._gains = (needed * (1 << GAIN_BITS)).ceil().clamp(MIN_GAIN, MAX_GAIN)
        self._steps = self._gains[:, None] / (1 << GAIN_BITS) / factors
        scales = input_scales.repeat(9).double()
        self._moments = moments * torch.outer(scales, scales)
        self._moments += torch.eye(len(scales)) * self._moments.diagonal().mean() * 1e-5
        self._free = torch.ones_like(matrix)
        self._fixed_count = 0

    def trainable(self, change: Tensor) -> Tensor:
        """The part of a change that leaves the fixed weights, and the sum of those for pixels, as they are."""
        pixels = self._free * self._pixels
        mean = (change * pixels).sum(1, keepdim=True) / pixels.sum(1, keepdim=True).clamp(min=1)
        return change * self._free - mean * pixels

    def fix(self, share: float) -> None:
        """Round weights until this share of each row is fixed, those that are nearest to an integer first."""
        while self._fixed_count < share * (self.matrix.shape[1] - 1):
            self._fixed_count += 1
            for row, steps, free in zip(self.matrix.detach(), self._steps, self._free, strict=True):
                values = row / steps
                self._fix_one(values[:-1], free[:-1])
                row.copy_(values * steps)

    def _fix_one(self, values: Tensor, free: Tensor) -> None:
        columns = free.nonzero()[:, 0]
        inverse = torch.linalg.inv(self._moments[columns][:, columns])
        chosen = (values - values.round())[columns].abs().argmin()
        column = int(columns[chosen])
        sign = 1 if values[column] > 0 else -1
        room = MAX_WEIGHT_SUM - (sign * values * (1 - free)).relu().sum().round()
        whole = sign * values[column].abs().round().clamp(max=room)
        values[columns] += ((whole - values[column]) * inverse[chosen] / inverse[chosen, chosen]).float()
        values[column], free[column] = whole, 0
        for side in (1, -1):  # Shrink the free weights of a side that has grown past the limit.
            sizes = (side * values).relu()
            if (excess := sizes.sum() - MAX_WEIGHT_SUM) > 0:
                values -= side * sizes * free * (excess / (sizes * free).sum().clamp(min=1e-6)).clamp(max=1)
        pixels = self._pixels[:-1]
        values -= free * pixels * values[pixels].sum() / free[pixels].sum().clamp(min=1)

    def integers(self) -> dict[str, Integers]:
        whole = (self.matrix.detach() / self._steps).round()
        if (whole * self._pixels).sum(1).any() or _heavier_side(whole[:, :-1]).max() > MAX_WEIGHT_SUM:
            raise ArithmeticError(f"layer {self._number} broke the kernels' limits; train with another seed")
        arrays = {
            "weights": weights_of(whole).reshape(SHAPES[self._number]).numpy().astype(np.int16),
            "gains": self._gains.numpy().astype(np.int16),
        }
        return arrays if self._number == LAST else {**arrays, "slopes": whole[:, -1].numpy().astype(np.int16)}


def quantise(matrices: list[Tensor], examples: Examples, steps: int, rng: Generator) -> list[dict[str, Integers]]:
    """Each layer's arrays, as edge.core.network reads them."""
    scales, unscaled = _feature_scales(matrices, examples, rng), torch.ones(PHASES)
    inputs, outputs = [unscaled, *scales[:-1], torch.cat([scales[-1], unscaled])], [*scales, unscaled]
    layers = [
        _Layer(number, *parts)
        for number, parts in enumerate(zip(matrices, _moments(matrices, examples, rng), inputs, outputs, strict=True))
    ]
    parameters = [layer.matrix for layer in layers]

    def activate(number: int, sums: Tensor) -> Tensor:
        scale = scales[number][:, None, None]
        features = sums * scale
        # Every other patch stands for a deep picture of narrow range, whose features never saturate.
        features = features.relu() - (features - _PEAK).relu() * (torch.arange(len(sums)) % 2)[:, None, None, None]
        return (features + (features.round() - features).detach()) / scale

    def predict(blocks: Tensor, deviations: Tensor) -> Tensor:
        return correction(parameters, blocks, deviations, activate)

    def trainable(number: int, change: Tensor) -> Tensor:
        return layers[number].trainable(change)

    for done, directions in updates(parameters, predict, examples, steps, rng, trainable):
        for layer, direction in zip(layers, directions, strict=True):
            layer.matrix.detach().sub_(direction, alpha=_RATE * (1 - done))
            layer.fix(1 - (1 - done) ** 1.5)
    for layer in layers:
        layer.fix(1)
    return [layer.integers() for layer in layers]
