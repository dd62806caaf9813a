"""Draws the README's picture: the simulated camera's frames, enlarged by OpenCV's Lanczos and by fine.

python -m tools.benchmark.readme_picture docs/comparison.jpg
"""

import argparse
from dataclasses import replace

import cv2
import PIL.Image
import skimage.data
from PIL import ImageDraw, ImageFont

import edge
from edge.core.types import Image
from edge.sources.sim.camera import CameraModel
from tools.benchmark.ladder import FRAMES, as_filmed, film

GAIN, ZOOM = 32, 4
LEFT, TOP, WIDTH, HEIGHT = 68, 8, 88, 112
"""The part that is shown, in the camera's pixels."""
GAP, CAPTION = 8, 36


def panels() -> dict[str, Image]:
    frames = list(map(as_filmed, film(skimage.data.astronaut(), CameraModel(), GAIN, shake=0), range(FRAMES)))
    alone, merging = (edge.View(scale=ZOOM, method="fine", denoise="auto", merge=merge) for merge in ("off", "on"))
    *_, merged = map(merging, frames)
    return {
        "Lanczos": cv2.resize(frames[-1].to_array(), None, fx=ZOOM, fy=ZOOM, interpolation=cv2.INTER_LANCZOS4),
        "edge, from that one frame": alone(replace(frames[-1], timestamp_ns=0)).to_array(),
        f"edge, merging {FRAMES} frames": merged.to_array(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("output")
    output, pictures, width, height = parser.parse_args().output, panels(), WIDTH * ZOOM, HEIGHT * ZOOM
    sheet = PIL.Image.new("RGB", (len(pictures) * (width + GAP) - GAP, height + CAPTION), "white")
    for index, (caption, picture) in enumerate(pictures.items()):
        left = index * (width + GAP)
        sheet.paste(PIL.Image.fromarray(picture[TOP * ZOOM :, LEFT * ZOOM :][:height, :width]), (left, CAPTION))
        ImageDraw.Draw(sheet).text((left + 4, 6), caption, "black", ImageFont.load_default(20))
    sheet.save(output, quality=85, subsampling=0, optimize=True)


if __name__ == "__main__":
    main()
