"""The simulated thermal camera: a person and a hot mug in a room, as a radiometric Lepton would report them."""

import itertools
import math
import time
from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np

from edge.core.types import Image, Size
from edge.frames.frame import Frame
from edge.options.source import THERMAL_SIM
from edge.sources.livesource import LiveSource, Pacer
from edge.sources.status import SourceStatus

SIZE, FPS = (160, 120), 9

_ROOM, _WINDOW, _CLOTHES, _HAIR, _SKIN, _NOSE, _MUG = 21.0, 14.0, 29.0, 30.5, 34.5, 32.0, 61.0
_NOISE = 0.08
_ZERO_CELSIUS = 273.15
_DRAWN_SIZE = (640, 480)
_DEAD_PIXEL = (0.2, 0.15)


def thermal_frames(size: Size, rate: float) -> Iterator[Frame]:
    """16-bit grey in hundredths of a kelvin, with noise and one dead pixel."""
    noise = np.random.default_rng(0)
    for seconds in itertools.count(0, 1 / rate):
        celsius = cv2.GaussianBlur(cv2.resize(_room(seconds), size, interpolation=cv2.INTER_AREA), (3, 3), 0.5)
        samples = np.rint(100 * (noise.normal(celsius, _NOISE) + _ZERO_CELSIUS)).astype(np.uint16)
        samples[int(_DEAD_PIXEL[1] * size[1]), int(_DEAD_PIXEL[0] * size[0])] = 0
        yield Frame.from_array(samples)


class ThermalSimSource(LiveSource):
    def __init__(self, size: Size | None = None, fps: float | None = None) -> None:
        size, rate = size or SIZE, fps or FPS
        super().__init__(THERMAL_SIM, SourceStatus("simulated thermal camera", size=size, rate=rate))
        self._pacer, self._frames = Pacer(rate), thermal_frames(size, rate)

    def _capture(self, timeout: float) -> Frame | None:
        return replace(next(self._frames), timestamp_ns=time.monotonic_ns()) if self._pacer.wait(timeout) else None


def _room(seconds: float) -> Image:
    width, height = _DRAWN_SIZE
    room = np.linspace(_ROOM + 1, _ROOM - 1, height, dtype=np.float32)[:, np.newaxis].repeat(width, axis=1)
    for left, top in itertools.product((400, 480), (50, 130)):
        room[top : top + 70, left : left + 70] = _WINDOW
    x = 220 + round(30 * math.sin(seconds / 2))
    for centre, radii, degrees in (
        ((x, 480), (160, 170), _CLOTHES),
        ((x, 290), (36, 50), _SKIN - 1),
        ((x, 185), (76, 90), _HAIR),
        ((x, 210), (64, 78), _SKIN),
        ((x, 222), (11, 18), _NOSE),
        ((x - 26, 192), (16, 10), _SKIN + 1),
        ((x + 26, 192), (16, 10), _SKIN + 1),
    ):
        cv2.ellipse(room, centre, radii, 0, 0, 360, (degrees,), cv2.FILLED)
    cv2.circle(room, (505, 390), 24, (_SKIN + 5,), 10)
    room[345:440, 425:500] = np.linspace(_MUG - 12, _MUG, 95)[:, np.newaxis]
    return room
