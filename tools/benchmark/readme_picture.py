"""Draws the README's picture: the same noisy frames enlarged by OpenCV's Lanczos, and by fine with merging.

python -m tools.benchmark.readme_picture docs/comparison.jpg
"""

import argparse
from collections.abc import Iterator

import cv2
import numpy as np
import PIL.Image
import skimage.data
from PIL import ImageDraw, ImageFont

import edge
from edge.core.types import Image

FRAMES, NOISE, ZOOM = 16, 8, 4
SIDE = 112
"""Of the part that is shown, in the camera's pixels."""
LEFT, TOP = 56, 8
GAP, CAPTION = 8, 36


def camera_frames() -> Iterator[Image]:
    """A still scene, halved by averaging as a sensor would, with new noise in each frame."""
    scene = cv2.resize(np.float32(skimage.data.astronaut()), None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    random = np.random.default_rng(0)
    for _ in range(FRAMES):
        yield random.normal(scene, NOISE).round().clip(0, 255).astype(np.uint8)


def panels() -> dict[str, Image]:
    view = edge.View(roi=(LEFT, TOP, SIDE, SIDE), scale=ZOOM, method="fine", denoise="auto", merge="on")
    for frame in camera_frames():
        merged = view(frame)
    part = frame[TOP : TOP + SIDE, LEFT : LEFT + SIDE]
    lanczos = cv2.resize(part, None, fx=ZOOM, fy=ZOOM, interpolation=cv2.INTER_LANCZOS4)
    return {"Lanczos: the last frame": lanczos, f"edge: fine, merging {FRAMES} frames": merged}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("output")
    output, side = parser.parse_args().output, SIDE * ZOOM
    sheet = PIL.Image.new("RGB", (2 * side + GAP, side + CAPTION), "white")
    for index, (caption, picture) in enumerate(panels().items()):
        left = index * (side + GAP)
        sheet.paste(PIL.Image.fromarray(picture), (left, CAPTION))
        ImageDraw.Draw(sheet).text((left + 4, 6), caption, "black", ImageFont.load_default(20))
    sheet.save(output, quality=85, subsampling=0, optimize=True)


if __name__ == "__main__":
    main()
