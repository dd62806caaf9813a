"""Prints what each step of the live default gains over Lanczos, in dB, through the simulated camera.

python -m tools.benchmark.ladder FOLDER --gain 1 16 64

The camera films each picture, still or shaking. The last frame is doubled, and its luma is held against the scene's.
"""

import argparse
import itertools
from collections.abc import Sequence

import numpy as np

import edge
from edge.core.types import Image
from edge.frames.color import convert
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.jobs.analysis.report import table
from edge.live.costs import Algorithm
from edge.options import values
from edge.sources.sim.camera import CameraModel
from edge.sources.sim.codecs import through_h264
from tools.benchmark.quality import read

FRAMES, SHAKE, BORDER = 24, 0.8, 12
STEPS = [
    *(Algorithm(method, merged=True) for method in ("fine", "sharp", "dcci")),
    *map(Algorithm, ("fine", "sharp", "dcci", "bicubic", "bilinear")),
]


def as_filmed(picture: Image, number: int = 0) -> Frame:
    return convert(Frame.from_array(picture, timestamp_ns=number * 10**9 // 30), PixelFormat.YUV420, full_range=True)


def film(scene: Image, camera: CameraModel, gain: float, shake: float) -> list[Image]:
    """The last frame lies where the scene does."""
    shifts = [*np.random.default_rng(0).normal(0, shake, (FRAMES - 1, 2)), (0, 0)]
    return [camera.capture(scene, gain, (x, y), seed) for seed, (x, y) in enumerate(shifts)]


def psnr(algorithm: Algorithm, frames: Sequence[Frame], scene: Image) -> float:
    view = edge.View(method=algorithm.method, merge="on" if algorithm.merged else "off", denoise="auto", threads=1)
    for frame in frames if algorithm.is_costly else frames[-1:]:
        result = view(frame)
    inside = (slice(BORDER, -BORDER),) * 2
    return edge.psnr(result.planes[0][inside], as_filmed(scene).planes[0][inside])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder")
    parser.add_argument("--gain", nargs="+", type=values.number(1, 256), default=[1.0, 16.0, 64.0])
    parser.add_argument("--every", type=values.integer(1, 1000), default=2, help="take one picture in so many")
    parser.add_argument("--sharpening", type=values.number(0, 4), default=CameraModel.sharpening)
    parser.add_argument("--h264", action="store_true", help="pass the frames through H.264 at CRF 23")
    arguments, rows = parser.parse_args(), []
    pictures = read(arguments.folder, color=True)[:: arguments.every]
    scenes = [each[: len(each) // 4 * 4, : each.shape[1] // 4 * 4] for each in pictures]
    for shake, gain in itertools.product((0, SHAKE), arguments.gain):
        scores = []
        for scene in scenes:
            taken = film(scene, CameraModel(sharpening=arguments.sharpening), gain, shake)
            frames = list(map(as_filmed, through_h264(taken) if arguments.h264 else taken, itertools.count()))
            scores.append([psnr(step, frames, scene) for step in (Algorithm("lanczos"), *STEPS)])
        lanczos, *others = np.mean(scores, axis=0)
        name = f"{'shaking' if shake else 'still'}, gain {gain:g}"
        rows.append([name, f"{lanczos:.2f}", *(f"{each - lanczos:+.2f}" for each in others)])
    print(table(["camera", "lanczos", *map(str, STEPS)], rows))


if __name__ == "__main__":
    main()
