"""Prints the fine method's mean PSNR in dB on a folder of pictures, in grey, for each kind of camera.

python -m tools.fine.measure FOLDER
"""

import argparse
from pathlib import Path

import numpy as np
from PIL import Image

import edge
from edge.core.types import Denoise
from edge.jobs.analysis.report import table
from tools.benchmark.quality import BORDER
from tools.fine.cameras import SHARES, Grey, halved

INPUTS = [*((camera, 0) for camera in SHARES), *(("averaged", noise) for noise in (3, 5, 8))]


def row(pictures: list[Grey], camera: str, noise: int) -> list[str]:
    rng, inside = np.random.default_rng(0), (slice(BORDER, -BORDER),) * 2
    pairs = [(halved(picture, camera, noise, rng), picture) for picture in pictures]

    def psnr(method: str, denoise: Denoise) -> str:
        results = ((edge.resize(small, 2, method=method, denoise=denoise), truth) for small, truth in pairs)
        return f"{np.mean([edge.psnr(result[inside], truth[inside]) for result, truth in results]):.2f}"

    name = camera + (f", noise {noise}" if noise else "")
    return [name, psnr("sharp", 0), psnr("fine", noise), psnr("fine", "auto")]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="of PNG files")
    greys = [np.asarray(Image.open(path).convert("L")) for path in sorted(parser.parse_args().folder.glob("*.png"))]
    if not greys:
        parser.error("the folder holds no PNG files")
    pictures = [grey[: grey.shape[0] // 2 * 2, : grey.shape[1] // 2 * 2] for grey in greys]
    print(table(["input", "sharp", "fine", "fine, auto"], [row(pictures, *setting) for setting in INPUTS]))


if __name__ == "__main__":
    main()
