"""Halves pictures as different cameras would. A network that has seen only one kind fails on the others."""

import io

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from PIL import Image

Grey = NDArray[np.uint8]

SHARES = {"averaged": 0.61, "bicubic": 0.17, "blurred": 0.14, "jpeg": 0.08}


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


def any_camera(picture: Grey, noise: float, rng: Generator) -> Grey:
    camera = rng.choice(list(SHARES), p=list(SHARES.values()))
    return halved(picture, camera, noise, rng, rng.uniform(0.6, 1.1), int(rng.integers(75, 96)))
