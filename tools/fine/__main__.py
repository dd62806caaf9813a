"""Trains fine's networks and the estimator of noise on generated pictures, and writes the weights that edge ships.

It needs PyTorch, and a few minutes of one core for each set. With the same libraries and processor, a seed gives
the same file.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

import cv2
import numpy as np
import torch
from numpy.random import Generator
from tqdm import trange

from edge.core.definitions.integers import Integers
from edge.core.network import NOISY_FROM, WEIGHTS_FILE
from edge.core.noise.picture import WEIGHTS_FILE as ESTIMATOR_FILE
from tools.fine.cameras import SHARPENED, UNSHARPENED, Grey, Pair, photographed, resized
from tools.fine.estimator import gather, train_estimator
from tools.fine.examples import Examples, orientations
from tools.fine.pictures import log_uniform, picture, textures
from tools.fine.quantising import quantise
from tools.fine.training import train

Result = TypeVar("Result")

_MISJUDGING = 0.15
"""The spread of the logarithm of a camera's measured noise about the truth."""


def _through_cameras(truths: list[Grey], rng: Generator, sharpening: tuple[float, float]) -> list[Pair]:
    pairs = photographed(truths, rng, sharpening)
    return [pair._replace(deviation=pair.deviation * rng.lognormal(0, _MISJUDGING)) for pair in pairs]


def _faint_noise(rng: Generator) -> float:
    return rng.uniform(0, NOISY_FROM) if rng.random() < 0.15 else 0


# For each set of weights: what makes its pairs, the set that it begins from if that is trained too, and its steps.
SETS: dict[str, tuple[Callable[[list[Grey], Generator], list[Pair]], str, int]] = {
    "clean": (partial(resized, noise=_faint_noise), "", 50_000),
    "noisy": (partial(resized, noise=lambda rng: float(log_uniform(rng, 1.5, 16))), "clean", 25_000),
    "sharpened": (partial(_through_cameras, sharpening=SHARPENED), "", 70_000),
    "camera": (partial(_through_cameras, sharpening=UNSHARPENED), "sharpened", 35_000),
}
QUANTISING_STEPS = 3_000
ESTIMATOR_PICTURES, ESTIMATOR_STEPS = 14_000, 25_000


def generate(count: int, rng: Generator) -> Grey:
    atlas = textures(rng)
    return np.array([picture(rng, atlas) for _ in trange(count, mininterval=5)])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.fine", description=__doc__)
    parser.add_argument("sets", nargs="+", choices=[*SETS, "estimator"], help="the others stay as they are shipped")
    parser.add_argument("--output", type=Path, help="a folder to write to, instead of replacing the shipped weights")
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

    def save(shipped: Path, arrays: dict[str, Integers]) -> None:
        np.savez_compressed(arguments.output / shipped.name if arguments.output else shipped, **arrays)

    pictures = kept("pictures", lambda rng: torch.from_numpy(generate(arguments.pictures, rng))).numpy()
    with np.load(WEIGHTS_FILE) as shipped:
        arrays = dict(shipped)
    floats: dict[str, list[torch.Tensor]] = {}
    if "estimator" in arguments.sets:
        seen = kept("signatures", gather, pictures, round(ESTIMATOR_PICTURES * arguments.effort))
        save(ESTIMATOR_FILE, train_estimator(seen, round(ESTIMATOR_STEPS * arguments.effort), seeded("estimator")))
    for name in (each for each in SETS if each in arguments.sets):
        make_pairs, start, steps = SETS[name]
        examples = Examples(make_pairs(orientations(pictures), seeded(f"{name} examples")))
        floats[name] = matrices = kept(name, train, floats.get(start), examples, round(steps * arguments.effort))
        layers = quantise(matrices, examples, round(QUANTISING_STEPS * arguments.effort), seeded(f"{name} integers"))
        arrays |= {f"{name}.{i}.{part}": array for i, layer in enumerate(layers) for part, array in layer.items()}
        save(WEIGHTS_FILE, arrays)


if __name__ == "__main__":
    main()
