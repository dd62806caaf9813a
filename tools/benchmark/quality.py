"""Prints the quality table for a folder or a video: mean PSNR in dB after shrinking and enlarging again.

python -m tools.benchmark.quality FOLDER --scale 2 1.5 3 4
python -m tools.benchmark.quality FOLDER --shrink drop average --noise 0 3 8
python -m tools.benchmark.quality VIDEO --noise 0 5 --merge    # each frame merged with those before it, too
"""

import argparse
import itertools
import statistics
from collections.abc import Iterable, Sequence

from tqdm import tqdm

import edge
from edge.core.types import Image
from edge.errors import EdgeError
from edge.frames.color import convert
from edge.frames.formats import PixelFormat
from edge.jobs.analysis.report import table
from edge.jobs.analysis.trial import MergedTrials, Trial, opaque_image
from edge.options import values
from edge.options.analysis import COMPARED_METHODS
from edge.sources.files.opening import open_file

BORDER = 6
METHODS = ("bilinear", "bicubic", "lanczos", "opencv-lanczos", "dcci", "sharp", "fine")
LEADER, RIVAL, MERGED = "sharp", "opencv-lanczos", "merged"


def scores(trial: Trial, methods: Iterable[str], merging: MergedTrials | None = None) -> dict[str, float]:
    """PSNR by method, leaving out the border, where libraries differ in how they extend a picture."""
    assert trial.original is not None
    inside = (slice(BORDER, -BORDER),) * 2
    results = ((name, merging.add(trial) if merging and name == MERGED else trial.enlarger(name)()) for name in methods)
    return {name: edge.psnr(result[inside], trial.original[inside]) for name, result in results}


def row(images: Sequence[Image], shrink: str, scale: float, noise: float, methods: Sequence[str]) -> list[str]:
    # One pattern of noise in every frame of a video would be part of its scene.
    seeds = itertools.count() if MERGED in methods else itertools.repeat(0)
    trials = (Trial.by_shrinking(image, (scale, scale), shrink).with_noise(noise, next(seeds)) for image in images)
    merging = MergedTrials()
    results = [scores(trial, {*methods, LEADER, RIVAL}, merging) for trial in trials]
    leads = [result[LEADER] - result[RIVAL] for result in results]
    return [
        f"{shrink}, {scale:g}×" + (f", noise {noise:g}" if noise else ""),
        *(f"{statistics.mean(result[method] for result in results):.2f}" for method in methods),
        f"{statistics.mean(leads):+.2f}",
        f"{sum(lead > 0 for lead in leads)} of {len(leads)}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder")
    parser.add_argument("--scale", nargs="+", type=values.factor, default=[2.0])
    parser.add_argument("--shrink", nargs="+", choices=("average", "drop"), default=["average"])
    parser.add_argument("--noise", nargs="+", type=values.number(0, 255), default=[0.0], help="deviation, in 255ths")
    parser.add_argument("--methods", nargs="+", choices=COMPARED_METHODS, default=METHODS)
    parser.add_argument("--color", action="store_true", help="measure RGB instead of grey")
    parser.add_argument("--merge", action="store_true", help="the pictures are a video: add sharp with merging")
    arguments = parser.parse_args()
    methods = [*arguments.methods, MERGED] if arguments.merge else arguments.methods
    try:
        with open_file(arguments.folder) as source:
            images = [opaque_image(frame if arguments.color else convert(frame, PixelFormat.GRAY)) for frame in source]
        settings = list(itertools.product(arguments.shrink, arguments.scale, arguments.noise))
        rows = [row(images, *setting, methods) for setting in tqdm(settings, leave=False, disable=None)]
    except (EdgeError, OSError, ValueError) as error:
        parser.error(str(error))
    print(table(["input", *methods, "sharp's lead", "sharp wins"], rows))


if __name__ == "__main__":
    main()
