"""Trains the network of the fine method on generated pictures, and writes the weights that edge ships.

It needs PyTorch, and about 15 minutes of one core. With the same libraries and processor, a seed gives the same file.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import cv2
import numpy as np
import torch
from numpy.random import Generator
from tqdm import trange

from edge.core.network import NOISY_FROM, WEIGHTS_FILE
from tools.fine.cameras import Grey
from tools.fine.examples import Examples
from tools.fine.pictures import picture, textures
from tools.fine.quantising import quantise
from tools.fine.training import train

Result = TypeVar("Result")

# For each set of weights, the deviation of an example's noise, and the steps in floats. Each begins from the last.
SETS: dict[str, tuple[Callable[[Generator], float], int]] = {
    "clean": (lambda rng: rng.uniform(0, NOISY_FROM) if rng.random() < 0.15 else 0, 50_000),
    "noisy": (lambda rng: np.exp(rng.uniform(np.log(1.5), np.log(16))), 25_000),
}
QUANTISING_STEPS = 3_000


def generate(count: int, rng: Generator) -> Grey:
    atlas = textures(rng)
    return np.array([picture(rng, atlas) for _ in trange(count, mininterval=5)])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.fine", description=__doc__)
    parser.add_argument("--output", type=Path, default=WEIGHTS_FILE)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--pictures", type=int, default=700)
    parser.add_argument("--effort", type=float, default=1, help="a factor on the number of steps")
    parser.add_argument("--keep", type=Path, help="a folder to keep the pictures and float weights in, and resume from")
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    cv2.setNumThreads(1)

    def seeded(phase: str) -> Generator:
        return np.random.default_rng([arguments.seed, *phase.encode()])

    def kept(name: str, make: Callable[..., Result], *parameters: object) -> Result:
        path = arguments.keep and arguments.keep / f"{name}-{arguments.seed}-{arguments.pictures}-{arguments.effort:g}"
        if path and path.exists():
            return torch.load(path)
        result = make(*parameters, seeded(name))
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)
            torch.save(result, path)
        return result

    pictures = kept("pictures", lambda rng: torch.from_numpy(generate(arguments.pictures, rng))).numpy()
    arrays, matrices = {}, None
    for name, (noise, steps) in SETS.items():
        examples = Examples(pictures, noise, seeded(f"{name} examples"))
        matrices = kept(name, train, matrices, examples, round(steps * arguments.effort))
        layers = quantise(matrices, examples, round(QUANTISING_STEPS * arguments.effort), seeded(f"{name} integers"))
        arrays |= {f"{name}.{i}.{part}": array for i, layer in enumerate(layers) for part, array in layer.items()}
    np.savez_compressed(arguments.output, **arrays)


if __name__ == "__main__":
    main()
