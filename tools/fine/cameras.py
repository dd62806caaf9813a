"""The ways in which training pictures are halved. A network that has seen only one kind fails on the others."""

import io
from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from PIL import Image

from edge.sources.sim.camera import DEMOSAICS, CameraModel
from edge.sources.sim.codecs import through_h264, through_jpeg
from tools.fine.pictures import colored, log_uniform

Grey = NDArray[np.uint8]

SHARES = {"averaged": 0.61, "bicubic": 0.17, "blurred": 0.14, "jpeg": 0.08}
SHARPENED, UNSHARPENED = (0.35, 1.0), (-0.2, 0.3)
"""Ranges of the unsharp mask's amount. Below 0 there is none."""
_DEMOSAIC_SHARES = 0.5, 0.1, 0.3, 0.1
_NOISE_AT_UNIT_GAIN = 1.3


class Pair(NamedTuple):
    small: Grey
    truth: Grey
    deviation: float
    """Of the white noise that is as strong in the means of 2×2 pixels."""


def halved(picture: Grey, camera: str, noise: float, rng: Generator, blur: float = 1.0, quality: int = 80) -> Grey:
    large, size = picture.astype(np.float32), (picture.shape[1] // 2, picture.shape[0] // 2)
    if camera == "bicubic":
        small = np.asarray(Image.fromarray(large).resize(size, Image.Resampling.BICUBIC))
    else:
        large = cv2.GaussianBlur(large, (0, 0), blur) if camera == "blurred" else large
        small = cv2.resize(large, size, interpolation=cv2.INTER_AREA)
    result = np.rint(small + noise * rng.standard_normal(small.shape)).clip(0, 255).astype(np.uint8)
    if camera == "jpeg":
        Image.fromarray(result).save(file := io.BytesIO(), "JPEG", quality=quality)
        return np.asarray(Image.open(file))
    return result


def resized(truths: list[Grey], rng: Generator, noise: Callable[[Generator], float]) -> list[Pair]:
    """As a program would halve them, with white noise."""
    pairs = []
    for truth, deviation in zip(truths, [noise(rng) for _ in truths], strict=True):
        camera = rng.choice(list(SHARES), p=list(SHARES.values()))
        small = halved(truth.copy(), camera, deviation, rng, rng.uniform(0.6, 1.1), int(rng.integers(75, 96)))
        pairs.append(Pair(small, truth, deviation))
    return pairs


def photographed(truths: list[Grey], rng: Generator, sharpening: tuple[float, float]) -> list[Pair]:
    """Each by another simulated camera, whose sharpening lies in this range."""
    return [_photograph(truth, rng.uniform(*sharpening), rng) for truth in truths]


def any_camera(sharpening: float, rng: Generator) -> tuple[CameraModel, float]:
    """A camera and its gain."""
    gain = float(log_uniform(rng, 0.15, 150))
    # An ISP's threshold is fixed, or follows the gain.
    thresholds = 0, rng.uniform(2, 8), rng.uniform(0.5, 3.5) * _NOISE_AT_UNIT_GAIN * gain**0.5
    camera = CameraModel(
        blur=rng.uniform(0.25, 0.55),
        demosaic=rng.choice(DEMOSAICS, p=_DEMOSAIC_SHARES),
        color_correction=rng.random() * (rng.random() < 0.4),
        denoising=rng.choice(thresholds, p=[0.2, 0.45, 0.35]),
        sharpening=max(sharpening, 0),
        radius=rng.uniform(0.8, 1.7),
    )
    return camera, gain


def _photograph(truth: Grey, sharpening: float, rng: Generator) -> Pair:
    scene, (camera, gain) = colored(truth, rng), any_camera(sharpening, rng)
    exposure, codec = camera.expose(scene), rng.choice(["none", "jpeg", "h264"], p=[0.65, 0.25, 0.1])
    frames = [_luma(camera.develop(exposure, scene, gain, seed)) for seed in rng.integers(1 << 32, size=2)]
    if codec == "jpeg":
        quality = int(rng.integers(70, 98))
        frames = [through_jpeg(frame, quality) for frame in frames]
    deviation = 2 * deviation_between(*frames, 2)
    if codec == "h264":  # It repeats noise from frame to frame, so the change would not show it.
        frames = list(through_h264(frames, int(rng.integers(14, 25))))
    return Pair(frames[1], _luma(scene), deviation)


def deviation_between(first: Grey, second: Grey, scale: int) -> float:
    """Of the noise in the means of squares of this side, from two pictures of one scene."""
    change = np.subtract(first, second, dtype=np.float32)
    return float(cv2.resize(change, None, fx=1 / scale, fy=1 / scale, interpolation=cv2.INTER_AREA).std()) / 2**0.5


def _luma(picture: NDArray[np.uint8]) -> Grey:
    return cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY)
