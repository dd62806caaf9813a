"""SOAP (Vyas and others, 2024): Adam in the eigenbases of the gradient's row and column covariances.

Neighbouring pixels are so alike that plain Adam crawls, and for matrices this small the bases cost little.
"""

import torch
from torch import Tensor

_MOMENTUM, _MEMORY = 0.95, 0.99
_STEPS_FOR_A_BASIS = 20


class Soap:
    """The state for one matrix."""

    def __init__(self, matrix: Tensor) -> None:
        self._mean, self._square = torch.zeros(matrix.shape), torch.zeros(matrix.shape)
        self._covariances = [torch.zeros(side, side) for side in matrix.shape]
        self._bases = [torch.eye(side) for side in matrix.shape]
        self._steps = 0

    def direction(self, gradient: Tensor) -> Tensor:
        """What to subtract from the matrix, at a learning rate of 1."""
        for covariance, side in zip(self._covariances, (gradient, gradient.T), strict=True):
            covariance.addmm_(side, side.T, beta=_MEMORY, alpha=1 - _MEMORY)
        if self._steps % _STEPS_FOR_A_BASIS == 0:
            self._turn_bases()
        self._steps += 1
        rows, columns = self._bases
        self._mean.lerp_(gradient, 1 - _MOMENTUM)
        self._square.lerp_((rows.T @ gradient @ columns).square_(), 1 - _MEMORY)
        unbiasing = (1 - _MEMORY**self._steps) ** 0.5 / (1 - _MOMENTUM**self._steps)
        return rows @ (rows.T @ self._mean @ columns).div_(self._square.sqrt().add_(1e-8)) @ columns.T * unbiasing

    def _turn_bases(self) -> None:
        bases = [torch.linalg.eigh(covariance.double())[1].float() for covariance in self._covariances]
        rows, columns = ((new.T @ old).square() for new, old in zip(bases, self._bases, strict=True))
        self._square, self._bases = rows @ self._square @ columns.T, bases
