"""Pyramid decimation: filter, then keep the even rows and columns."""

from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from edge.core.checks import MAX_LEVELS, check_choice, check_count, check_image, check_input_size, check_kernel
from edge.core.grids import Axis
from edge.core.plans import recent_plan
from edge.core.stages import Filter, Halving, Stage
from edge.core.tiling import StageChain
from edge.core.types import Image, Size, size_of
from edge.core.weights import Kernel, kernel_for

KERNELS = {"binomial3": (2, 1), "burt5": (8, 5, 1)}
"""The built-in kernels: one axis's weights, from the middle outwards."""


def _level(size: Size, kernel: str | ArrayLike) -> Stage:
    if not isinstance(kernel, str):
        return Halving(size, check_kernel(kernel))
    check_choice("kernel", kernel, tuple(KERNELS))
    weights = np.array(KERNELS[kernel], np.float64)
    shape = Kernel(Fraction(len(weights)), lambda distance: weights[distance.astype(int)])
    across, down = (Axis(length, (length + 1) // 2, Fraction(0), Fraction(2), Fraction(2)) for length in size)
    return Filter((across, down), (shape, shape))


class Decimator(StageChain):
    """`decimate`, planned once for images of one size."""

    def __init__(self, size: Size, levels: int = 1, kernel: str | ArrayLike = "binomial3") -> None:
        check_input_size(size)
        stages: list[Stage] = []
        for _ in range(check_count("levels", levels, 0, MAX_LEVELS)):
            stages.append(_level(stages[-1].out_size if stages else size, kernel))
        super().__init__(stages or [_unchanged(size, kernel)])


def _unchanged(size: Size, kernel: str | ArrayLike) -> Stage:
    _level(size, kernel)  # A bad kernel is refused even when no level would use it.
    across, down = (Axis.on_grid("center", length, length, "nearest") for length in size)
    nearest = kernel_for("nearest", across, 0, antialias=False)
    return Filter((across, down), (nearest, nearest))


def decimate(image: Image, levels: int = 1, kernel: str | ArrayLike = "binomial3") -> Image:
    """Halve an image `levels` times, each to ceil(w/2) × ceil(h/2). The border repeats.

    kernel: "binomial3", "burt5", or a square array of odd side that sums to 1. [[1]] is plain subsampling.
    """
    return recent_plan(Decimator, size_of(check_image(image)), levels, kernel)(image)
