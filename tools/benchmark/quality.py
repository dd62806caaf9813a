"""Prints the quality table for a folder or a video: mean PSNR in dB after shrinking and enlarging again.

python -m tools.benchmark.quality FOLDER --scale 2 1.5 3 4
python -m tools.benchmark.quality FOLDER --shrink drop average --noise 0 3 8
python -m tools.benchmark.quality FOLDER --shrink camera --gain 1 16 64 --codec jpeg
python -m tools.benchmark.quality NOISY --clean CLEAN    # a real camera's pictures, against its clean one
python -m tools.benchmark.quality VIDEO --noise 0 5 --merge    # each frame merged with those before it, too
"""

import argparse
import itertools
import statistics
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from tqdm import tqdm

import edge
from edge.core.types import Image, size_of
from edge.errors import EdgeError
from edge.frames.color import convert
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.jobs.analysis.report import table
from edge.jobs.analysis.trial import MergedTrials, Trial, opaque_image, through_codec
from edge.options import values
from edge.options.analysis import CODECS, COMPARED_METHODS
from edge.sources.files.opening import open_file

BORDER = 6
MIDDLE = 960, 540
METHODS = ("bilinear", "bicubic", "lanczos", "opencv-lanczos", "dcci", "sharp", "fine")
LEADER, RIVAL, MERGED = "sharp", "opencv-lanczos", "merged"


def scores(trial: Trial, methods: Iterable[str], merging: MergedTrials | None = None) -> dict[str, float]:
    """PSNR by method, leaving out the border, where libraries differ in how they extend a picture."""
    assert trial.original is not None
    inside = (slice(BORDER, -BORDER),) * 2
    results = ((name, merging.add(trial) if merging and name == MERGED else trial.enlarger(name)()) for name in methods)
    return {name: edge.psnr(result[inside], trial.original[inside]) for name, result in results}


def in_grey(image: Image) -> Image:
    return opaque_image(convert(Frame.from_array(image), PixelFormat.GRAY))


def shrunk(
    images: Sequence[Image], arguments: argparse.Namespace, shrink: str, scale: float, noise: float, gain: float
) -> Iterator[Trial]:
    # One pattern of noise in every frame of a video would be part of its scene.
    for image, seed in zip(images, itertools.count() if arguments.merge else itertools.repeat(0), strict=False):
        if shrink != "camera":
            trial = Trial.by_shrinking(image, (scale, scale), shrink)
        elif (trial := Trial.by_camera(image, (scale, scale), gain, seed)).original is not None and not arguments.color:
            trial = replace(trial, small=in_grey(trial.small), original=in_grey(trial.original))
        trial = trial.with_noise(noise, seed)
        yield replace(trial, denoise="auto") if arguments.auto else trial


def against_clean(noisy: Image, clean: Image) -> Trial:
    """The middle of a picture, doubled. The truth is the clean picture, doubled by Lanczos."""
    left, top = (max(side - kept, 0) // 2 for side, kept in zip(size_of(clean), MIDDLE, strict=True))
    small, clean = (each[top : top + MIDDLE[1], left : left + MIDDLE[0]] for each in (noisy, clean))
    truth = edge.resize(clean, 2, method="lanczos")
    return Trial(small, size_of(truth), truth, denoise="auto")


def read(name: str, color: bool) -> list[Image]:
    with open_file(name) as source:
        return [opaque_image(frame if color else convert(frame, PixelFormat.GRAY)) for frame in source]


def experiments(arguments: argparse.Namespace) -> Iterator[tuple[str, Iterable[Trial]]]:
    if arguments.clean:
        clean = read(arguments.clean, arguments.color)[0]
        yield "a real camera, 2×", (against_clean(each, clean) for each in read(arguments.folder, arguments.color))
        return
    for shrink in arguments.shrink:
        images = read(arguments.folder, arguments.color or shrink == "camera")  # Its mosaic needs the colours.
        gains = arguments.gain if shrink == "camera" else [0]
        for scale, noise, gain in itertools.product(arguments.scale, arguments.noise, gains):
            parts = [shrink, f"{scale:g}×", noise and f"noise {noise:g}", gain and f"gain {gain:g}", arguments.codec]
            trials = shrunk(images, arguments, shrink, scale, noise, gain)
            clips = [trials] if arguments.merge else ([trial] for trial in trials)
            coded = itertools.chain.from_iterable(through_codec(clip, arguments.codec) for clip in clips)
            yield ", ".join(filter(None, parts)), coded


def row(name: str, trials: Iterable[Trial], methods: Sequence[str]) -> list[str]:
    merging = MergedTrials()
    results = [scores(trial, {*methods, LEADER, RIVAL}, merging) for trial in trials]
    leads = [result[LEADER] - result[RIVAL] for result in results]
    return [
        name,
        *(f"{statistics.mean(result[method] for result in results):.2f}" for method in methods),
        f"{statistics.mean(leads):+.2f}",
        f"{sum(lead > 0 for lead in leads)} of {len(leads)}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder")
    parser.add_argument("--scale", nargs="+", type=values.factor, default=[2.0])
    parser.add_argument("--shrink", nargs="+", choices=("average", "drop", "camera"), default=["average"])
    parser.add_argument("--gain", nargs="+", type=values.number(1, 256), default=[1.0, 16.0, 64.0], help="the camera's")
    parser.add_argument("--codec", choices=CODECS)
    parser.add_argument("--clean", help="the truth for the pictures, which are a real camera's")
    parser.add_argument("--auto", action="store_true", help="tell fine nothing, as with a camera or a codec")
    parser.add_argument("--noise", nargs="+", type=values.number(0, 255), default=[0.0], help="deviation, in 255ths")
    parser.add_argument("--methods", nargs="+", choices=COMPARED_METHODS, default=METHODS)
    parser.add_argument("--color", action="store_true", help="measure RGB instead of grey")
    parser.add_argument("--merge", action="store_true", help="the pictures are a video: add sharp with merging")
    arguments = parser.parse_args()
    methods = [*arguments.methods, MERGED] if arguments.merge else arguments.methods
    try:
        rows = [row(*experiment, methods) for experiment in tqdm(experiments(arguments), leave=False, disable=None)]
    except (EdgeError, OSError, ValueError) as error:
        parser.error(str(error))
    print(table(["input", *methods, "sharp's lead", "sharp wins"], rows))


if __name__ == "__main__":
    main()
