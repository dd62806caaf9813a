"""Scenes as thermal cameras give them."""

import numpy as np

from edge.correct.stage import CorrectionStage
from edge.frames.frame import Frame
from edge.measure.thermometer import temperatures
from edge.options.view import ViewOptions


def disc(size=(32, 24)):
    """35 °C on -5 °C."""
    y, x = np.mgrid[: size[1], : size[0]]
    return np.where(np.hypot(x - size[0] / 2 + 0.5, y - size[1] / 2 + 0.5) < size[1] / 4, 35, -5).astype(np.float32)


def centikelvin(celsius):
    return np.rint((celsius.astype(float) + 273.15) * 100).astype(np.uint16)


def ramp(size=(32, 24), noise=0, seed=0):
    levels = np.linspace(29000, 30000, size[0]) + np.random.default_rng(seed).normal(0, noise, size[::-1])
    return np.rint(levels).astype(np.uint16)


def corrected(frame):
    """As a live source's views and measurements get it."""
    return CorrectionStage()(frame, ViewOptions(), shown=True)


def read(*planes, **options):
    """The readings of the last of them."""
    correct, options = CorrectionStage(), ViewOptions().given({"temperature": "centikelvin", **options})
    return temperatures([correct(Frame.from_array(plane), options, shown=True) for plane in planes][-1], options)


HOT, COLD = 42.5, 7.2


def room(hot=(8, 20), cold=(15, 6), blur=0):
    """32×24 at 22 °C, with two objects whose middle pixels are HOT and COLD."""
    y, x = np.mgrid[:24, :32]
    scene = np.full((24, 32), 22.0)
    for (row, column), degrees in (hot, HOT), (cold, COLD):
        squared = (y - row) ** 2 + (x - column) ** 2
        scene += (degrees - 22) * (np.exp(-squared / 2 / blur**2) if blur else squared == 0)
    return scene


def filmed(scene, count, noise=0.1, seed=0):
    """In float degrees."""
    return np.random.default_rng(seed).normal(scene, noise, (count, *scene.shape)).astype(np.float32)
