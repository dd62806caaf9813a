"""What the network learns from: sharp's doubling of a camera's picture, beside the truth."""

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator
from torch import Tensor

import edge
from edge.core.definitions.learned import FINE_REACH, PHASES
from tools.fine.cameras import Grey, Pair

_PATCHES, _PATCH_SIDE = 8, 34


def _blocks(picture: Grey) -> Grey:
    height, width = picture.shape[0] // 2, picture.shape[1] // 2
    return picture.reshape(height, 2, width, 2).transpose(0, 2, 1, 3).reshape(height, width, PHASES)


def orientations(pictures: Grey) -> list[Grey]:
    return [np.rot90(side, turn) for picture in pictures for side in (picture, picture.T) for turn in range(4)]


class Examples:
    def __init__(self, pairs: list[Pair]) -> None:
        small, truths, deviations = zip(*pairs, strict=True)
        doubled = np.array([_blocks(edge.resize(picture, 2, method="sharp")) for picture in small])
        self._deviations = np.array(deviations, np.float32)
        self._doubled, self._truths = (
            sliding_window_view(blocks, (_PATCH_SIDE, _PATCH_SIDE, PHASES), (1, 2, 3))[:, :, :, 0]
            for blocks in (doubled, np.array([_blocks(truth) for truth in truths]))
        )

    def batch(self, rng: Generator) -> tuple[Tensor, Tensor, Tensor]:
        """Patches of blocks about mid-grey, the deviation of each one's noise, and the corrections that they need."""
        where = tuple(rng.integers(0, length, _PATCHES) for length in self._doubled.shape[:3])
        doubled, truths = (
            torch.from_numpy(a[where]).float().permute(0, 3, 1, 2) for a in (self._doubled, self._truths)
        )
        inside = slice(FINE_REACH, -FINE_REACH)
        return doubled - 128, torch.from_numpy(self._deviations[where[0]]), (truths - doubled)[..., inside, inside]
