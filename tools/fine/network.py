"""The network in PyTorch. A layer is a matrix with a row for each output: its weights, then its bias for noise 1."""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor
from torch.nn.functional import conv2d

from edge.core.definitions.learned import FEATURES, PHASES, SHAPES

LAST = len(SHAPES) - 1
_EXPANSION = 16


def weights_of(matrix: Tensor) -> Tensor:
    """A view of shape (outputs, 9, inputs)."""
    return matrix[:, :-1].unflatten(1, (9, -1))


def sees_pixels(number: int) -> Tensor:
    """Which columns of a layer weigh pixels. Those weights sum to zero, so that the network is blind to brightness."""
    inputs = SHAPES[number][-1]
    pixels = torch.arange(inputs) >= inputs - (PHASES if number in (0, LAST) else 0)
    return torch.cat([pixels.repeat(9), torch.tensor([False])])


def correction(
    matrices: Sequence[Tensor],
    blocks: Tensor,
    deviations: Tensor,
    activate: Callable[[int, Tensor], Tensor] = lambda _, sums: sums.relu_(),
) -> Tensor:
    """What to add to the blocks."""
    features, flat = blocks, torch.zeros(PHASES)
    for number, matrix in enumerate(matrices):
        weights = weights_of(matrix)
        if number == LAST:  # Its bias cancels the answer to a flat picture.
            features = torch.cat([features, blocks[..., LAST:-LAST, LAST:-LAST]], 1)
            bias = -weights.sum(1)[:, :FEATURES] @ flat
        else:
            bias = matrix[:, -1]
            flat = (weights.sum(1) @ flat + bias).relu()
        sums = conv2d(features, weights.unflatten(1, (3, 3)).permute(0, 3, 1, 2))
        sums += torch.outer(deviations, bias)[..., None, None]
        features = sums if number == LAST else activate(number, sums)
    return features


class Expanded:
    """Each layer as a wider convolution, a 1×1 one and a shortcut. All are linear, so they fold into one matrix.

    The shortcut is the identity, where that fits, or else the matrix to start from.
    """

    def __init__(self, start: list[Tensor] | None) -> None:
        self.parameters: list[Tensor] = []
        self._shortcuts, self._centrings = [], []
        for number, (outputs, _, _, inputs) in enumerate(SHAPES):
            columns = 9 * inputs + 1
            size = 0.1 if start or number == LAST else 0.5 if number else 1
            wide, narrow = torch.randn(_EXPANSION, columns) * size / columns**0.5, torch.randn(_EXPANSION, outputs)
            self.parameters += [wide.requires_grad_(), torch.linalg.qr(narrow)[0].T.contiguous().requires_grad_()]
            self._shortcuts.append(start[number] if start else torch.zeros(outputs, columns))
            if inputs == outputs and not start:
                weights_of(self._shortcuts[-1])[:, 4] = torch.eye(outputs)
            pixels = sees_pixels(number).float()
            self._centrings.append(torch.eye(columns) - torch.outer(pixels, pixels) / (9 * PHASES))

    def matrices(self) -> list[Tensor]:
        parts = zip(self.parameters[::2], self.parameters[1::2], self._centrings, self._shortcuts, strict=True)
        return [narrow @ wide @ centring + shortcut for wide, narrow, centring, shortcut in parts]
