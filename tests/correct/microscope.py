"""Pictures through the simulated microscope, and the files that correct them."""

import functools

import cv2
import numpy as np

import edge
from edge.correct.stage import CorrectionStage
from edge.options.view import ViewOptions
from edge.sources.sim.camera import CameraModel, mosaic_of
from edge.sources.sim.microscope import MicroscopeOptics

SIZE = 192, 128


@functools.cache
def photographed(light=1.0, *, hot=False, gain=0, seed=0, size=SIZE):
    """An empty field in 16-bit RGB. Unless `hot`, the sensor has no hot pixels."""
    optics, camera = MicroscopeOptics(size), CameraModel(oversampling=1)
    exposure = optics.sensed(mosaic_of(np.full((*size[::-1], 3), light, np.float32)))
    if not hot:
        exposure -= optics.sensed(np.zeros_like(exposure))
    return camera.develop(exposure, np.empty((1, 1, 3), np.uint16), gain, seed)


def in_8_bits(pixels):
    return np.rint(pixels / 257).astype(np.uint8)


def saved(path, pixels):
    with edge.create(path) as file:
        file.write(pixels)
    return str(path)


def corrected(frame, gains=(1.0, 1.0, 1.0), **options):
    stage = CorrectionStage()
    stage.gains = gains
    frame = frame if isinstance(frame, edge.Frame) else edge.Frame.from_array(frame)
    return stage(frame, ViewOptions().given(options), shown=False)


def unevenness(pixels, side=5):
    """How far any patch lies from the mean, in the worst channel and as a share of it."""
    patches = cv2.blur(pixels.astype(np.float32), (side, side))
    return float(np.abs(patches / patches.mean((0, 1)) - 1).max())
