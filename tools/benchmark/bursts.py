"""Bursts with a known truth: a photograph, shaken before a mono sensor or the simulated colour camera."""

from typing import NamedTuple

import cv2
import numpy as np

import edge
from edge.core.types import Image
from edge.sources.sim.camera import CameraModel

FRAMES, SHAKE, BORDER = 16, 1.5, 16
"""The shake is the farthest that a frame moves each way, in its own pixels. Scores leave out the truth's border."""
BLURRED = (5, 11)
_BLUR, _OBJECT_SIDE = 1.2, 1 / 8


class ShakenBurst(NamedTuple):
    frames: list[Image]
    truth: Image
    """The scene as the first frame saw it."""

    @property
    def factor(self) -> int:
        return len(self.truth) // len(self.frames[0])

    def psnr(self, picture: Image, where: Image | None = None) -> float:
        inner = np.s_[BORDER:-BORDER, BORDER:-BORDER]
        errors = np.square(picture.astype(np.float32) - self.truth)[inner]
        return float(10 * np.log10(255**2 / (errors if where is None else errors[where[inner]]).mean()))

    def lanczos(self) -> Image:
        return edge.resize(self.frames[0], self.factor, method="lanczos")


def shaken_scenes(scene: Image, factor: int, count: int = FRAMES, degrees: float = 0, seed: int = 0) -> list[Image]:
    """In floats. The first has not moved."""
    rng, size = np.random.default_rng(seed), scene.shape[1::-1]
    shifts, turns = rng.uniform(-SHAKE, SHAKE, (count, 2)) * factor, rng.uniform(-degrees, degrees, count)
    scenes = [scene.astype(np.float32)]
    for shift, turn in zip(shifts[1:], turns[1:], strict=True):
        matrix = cv2.getRotationMatrix2D((size[0] / 2, size[1] / 2), turn, 1)
        matrix[:, 2] += shift
        scenes.append(cv2.warpAffine(scenes[0], matrix, size, flags=cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REFLECT))
    return scenes


def sensed(scenes: list[Image], factor: int, noise: float, seed: int = 0) -> list[Image]:
    """Each pixel is the mean over its area, with white noise."""
    rng = np.random.default_rng(seed)
    means = (cv2.resize(scene, None, fx=1 / factor, fy=1 / factor, interpolation=cv2.INTER_AREA) for scene in scenes)
    return [np.rint(rng.normal(mean, noise)).clip(0, 255).astype(np.uint8) for mean in means]


def mono(scene: Image, factor: int = 2, noise: float = 2, seed: int = 0) -> ShakenBurst:
    return ShakenBurst(sensed(shaken_scenes(scene, factor, seed=seed), factor, noise, seed), scene)


def filmed(scene: Image, gain: float, seed: int = 0) -> ShakenBurst:
    """Through a lens, a mosaic, shot noise and an ISP, at half the scene's size."""
    shifts = np.random.default_rng(seed).uniform(-SHAKE, SHAKE, (FRAMES, 2))
    shifts[0] = 0
    frames = [CameraModel().capture(scene, gain, tuple(shift), seed + index) for index, shift in enumerate(shifts)]
    return ShakenBurst(frames, scene)


def troubled(scene: Image, noise: float = 2, seed: int = 0) -> tuple[ShakenBurst, Image, Image]:
    """A mono burst with up to 1° of rotation, two blurred frames, and a square that crosses the scene.

    Also two masks: the background, and the path that the square takes after the first frame.
    """
    scenes, (height, width) = shaken_scenes(scene, 2, degrees=1, seed=seed), scene.shape
    side = round(_OBJECT_SIDE * min(height, width))
    square, top = 255.0 - scene[:side, :side][::-1], (height - side) // 2
    lefts = np.linspace(2 * BORDER, width - side - 2 * BORDER, FRAMES).astype(int) + np.arange(FRAMES) % 2
    for each, left in zip(scenes, lefts, strict=True):
        each[top : top + side, left : left + side] = square
    for index in BLURRED:
        scenes[index] = cv2.GaussianBlur(scenes[index], (0, 0), 2 * _BLUR)
    background, path = np.ones(scene.shape, bool), np.zeros(scene.shape, bool)
    background[top - 8 : top + side + 8, lefts[0] - 8 : lefts[0] + side + 8] = False
    path[top : top + side, lefts[0] : lefts[-1] + side] = True
    return ShakenBurst(sensed(scenes, 2, noise, seed), scenes[0].astype(np.uint8)), background, path & background
