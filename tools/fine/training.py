"""The training loop, and the first phase, in floats."""

from collections.abc import Callable, Iterator, Sequence

import torch
from numpy.random import Generator
from torch import Tensor
from tqdm import trange

from tools.fine.examples import Examples
from tools.fine.network import Expanded, correction
from tools.fine.optimiser import Soap

_RATE, _DECAY = 0.003, 0.015
_WARM_UP_STEPS = 200
# The loss is in decibels, as the method is judged, but patches with less squared error than this count for less.
ERROR_FLOOR = 10


def updates(
    parameters: Sequence[Tensor],
    predict: Callable[[Tensor, Tensor], Tensor],
    examples: Examples,
    steps: int,
    rng: Generator,
    trainable: Callable[[int, Tensor], Tensor] = lambda _, change: change,
) -> Iterator[tuple[float, list[Tensor]]]:
    """For each step, the share of the steps that is done, and what to subtract from each parameter at a rate of 1."""
    optimisers, mean_loss = [Soap(parameter) for parameter in parameters], 0.0
    for step in (bar := trange(steps, mininterval=5)):
        blocks, deviations, wanted = examples.batch(rng)
        # With the channels last, as they lie in memory, the gradients need no copying.
        errors = (predict(blocks, deviations) - wanted).permute(0, 2, 3, 1).flatten(1).square().mean(1)
        loss = 10 * (errors + ERROR_FLOOR).log10().mean()
        gradients = enumerate(torch.autograd.grad(loss, parameters))
        directions = [trainable(i, optimisers[i].direction(trainable(i, gradient))) for i, gradient in gradients]
        mean_loss += (loss.item() - mean_loss) / min(step + 1, 2000)
        bar.set_postfix_str(f"{mean_loss:.3f} dB", refresh=False)
        yield step / steps, [direction * min(1, (step + 1) / _WARM_UP_STEPS) for direction in directions]


def train(start: list[Tensor] | None, examples: Examples, steps: int, rng: Generator) -> list[Tensor]:
    """The folded matrices."""
    torch.manual_seed(rng.integers(1 << 32))
    network = Expanded(start)

    def predict(blocks: Tensor, deviations: Tensor) -> Tensor:
        return correction(network.matrices(), blocks, deviations)

    for done, directions in updates(network.parameters, predict, examples, steps, rng):
        rate = _RATE * min(1, (1 - done) / 0.85)
        for parameter, direction in zip(network.parameters, directions, strict=True):
            parameter.detach().mul_(1 - rate * _DECAY).sub_(direction, alpha=rate)
    return [matrix.detach() for matrix in network.matrices()]
