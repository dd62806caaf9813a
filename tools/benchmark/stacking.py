"""Measures stacking, and prints each figure beside its target.

python -m tools.benchmark.stacking kodak/*.png     # the table of docs/internals/stacking.md
python -m tools.benchmark.stacking                 # the costs alone
"""

import argparse
import time
import tracemalloc
from collections.abc import Callable, Iterator

import cv2
import numpy as np

import edge
from edge.core.types import Image
from edge.jobs.analysis.report import table
from tools.benchmark import bursts
from tools.benchmark.races import picture
from tools.benchmark.verdicts import verdict

Row = list[str]


def grey(photograph: Image) -> Image:
    return cv2.cvtColor(photograph, cv2.COLOR_RGB2GRAY)


LEADS: dict[str, tuple[Callable[[Image, int], bursts.ShakenBurst], float]] = {
    "mono, 2×, noise 2": (lambda scene, seed: bursts.mono(grey(scene), 2, 2, seed), 7.63),
    "mono, 4×, noise 2": (lambda scene, seed: bursts.mono(grey(scene), 4, 2, seed), 4.14),
    "mono, 2×, noise 8": (lambda scene, seed: bursts.mono(grey(scene), 2, 8, seed), 6.47),
    "colour camera, gain 1": (lambda scene, seed: bursts.filmed(scene, 1, seed), 1.3),
    "colour camera, gain 16": (lambda scene, seed: bursts.filmed(scene, 16, seed), 2.3),
}
"""How to make each burst, and the lead over Lanczos that it should give."""


def merged_fine(frames: list[Image], scale: int = 2) -> Image:
    *_, last = map(edge.View(scale=scale, method="fine", merge="on", denoise="auto", threads=1), frames)
    return last


def quality_rows(photographs: list[Image]) -> Iterator[Row]:
    for name, (make, target) in LEADS.items():
        scores = []
        for seed, photograph in enumerate(photographs):
            burst = make(photograph, seed)
            scores.append([burst.psnr(burst.lanczos()), burst.psnr(edge.stack(burst.frames, burst.factor, threads=1))])
        lanczos, stacked = np.mean(scores, axis=0)
        met = "met" if stacked - lanczos >= target else "MISSED"
        yield [name, *(f"{each:.2f}" for each in (lanczos, stacked, stacked - lanczos)), f"{met}: ≥ {target}"]


def trouble_rows(photographs: list[Image]) -> Iterator[Row]:
    losses = []
    for seed, scene in enumerate(map(grey, photographs)):
        calm, (burst, *masks) = bursts.mono(scene, seed=seed), bursts.troubled(scene, seed=seed)
        before, after = (edge.stack(each.frames, threads=1) for each in (calm, burst))
        losses.append([calm.psnr(before, mask) - burst.psnr(after, mask) for mask in masks])
    background, path = np.mean(losses, axis=0)
    yield ["dB lost to rotation, blur and an object", f"{background:.2f}", verdict(background, 1)]
    yield ["the same, in the object's path", f"{path:.2f}", "none"]


def fixed_rows(photographs: list[Image]) -> Iterator[Row]:
    scores = []
    for scene in photographs:
        frames = [bursts.CameraModel().capture(scene, 16, seed=seed) for seed in range(bursts.FRAMES)]
        pictures = edge.stack(frames, method="fine", denoise="auto"), edge.stack(frames), merged_fine(frames)
        scores.append([bursts.ShakenBurst(frames, scene).psnr(picture) for picture in pictures])
    auto, *others = np.mean(scores, axis=0)
    for name, other in zip(("the plain mean", "merged fine"), others, strict=True):
        yield [f"dB that auto leads {name} by, from a fixed camera", f"{auto - other:.2f}", "none"]


def still_rows(scene: Image) -> Iterator[Row]:
    """Noise is the difference between two stacks of other frames, so that no error of scaling counts."""
    camera, small = bursts.CameraModel(), scene[:216, :384]
    exposure = camera.expose(small)
    films = {
        "mono": bursts.sensed([grey(small).astype(np.float32)] * 200, 2, 5),
        "colour camera": [camera.develop(exposure, small, 16, seed) for seed in range(200)],
    }
    for name, film in films.items():
        halves = film[:100], film[100:]
        stacks = [edge.stack(half, 1, depth=16, threads=1) / 257 for half in halves]
        ratio = np.subtract(*stacks).std() / np.subtract(*(np.mean(half, axis=0) for half in halves)).std()
        yield [f"noise of 100 still frames over their mean's, {name}", f"{ratio:.2f}", verdict(ratio, 1.1)]


def cost_rows(scene: Image) -> Iterator[Row]:
    frames = bursts.filmed(scene, 16).frames
    ways = {"merged": lambda: merged_fine(frames), "stacked": lambda: edge.stack(frames, threads=1)}
    seconds = dict.fromkeys(ways, np.inf)
    for name in [*ways] * 3:
        started = time.process_time()
        ways[name]()
        seconds[name] = min(seconds[name], time.process_time() - started)
    ratio = seconds["stacked"] / seconds["merged"]
    yield ["seconds for 16 colour frames of 576×324", f"{seconds['stacked']:.2f}", "none"]
    yield ["the same, over merged fine's", f"{ratio:.1f}", verdict(ratio, 25)]
    tracemalloc.start()
    edge.stack(frames)
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    yield ["their memory, in MB", f"{megabytes:.0f}", verdict(megabytes, 150)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("photographs", nargs="*", help="colour pictures, whose sides are multiples of 4")
    photographs = [cv2.imread(name)[..., ::-1].copy() for name in parser.parse_args().photographs]
    cv2.setNumThreads(1)
    scene = np.dstack([picture((1152, 648))] * 3) if not photographs else edge.resize(photographs[0], size=(1152, 648))
    rows = [*still_rows(scene), *cost_rows(scene)]
    if photographs:
        print(
            table(["16 shaken frames", "Lanczos", "stacked", "lead", "target"], list(quality_rows(photographs))), "\n"
        )
        rows = [*trouble_rows(photographs), *fixed_rows(photographs), *rows]
    print(table(["measure", "stacked", "target"], rows))


if __name__ == "__main__":
    main()
