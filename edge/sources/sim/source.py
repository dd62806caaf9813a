"""The simulated camera."""

import itertools
import time
from dataclasses import replace

import cv2

from edge.core.checks import Size
from edge.frames.frame import Frame
from edge.options.source import DEFAULT_CAPTURE_SIZE, DEFAULT_FPS
from edge.sources.livesource import LiveSource, Pacer
from edge.sources.sim.scene import Scene
from edge.sources.status import SourceStatus

_AUTOMATIC_EXPOSURE_MS = 10
_DISPLAY_GAMMA = 2.2


class SimSource(LiveSource):
    """Films `Scene`. Exposure and gain change its brightness. Unpaced, it gives frames as fast as they are read."""

    def __init__(self, size: Size = DEFAULT_CAPTURE_SIZE, fps: float = DEFAULT_FPS, *, paced: bool = True) -> None:
        limits = {"exposure": (0.1, 100.0), "gain": (1.0, 16.0)}
        super().__init__("sim", SourceStatus("simulated camera", size=size, rate=fps, controls=limits))
        self._frames = map(Scene(size).frame, itertools.count())
        self._pacer = Pacer(fps) if paced else None

    def _capture(self, timeout: float) -> Frame | None:
        if self._pacer and not self._pacer.wait(timeout):
            return None
        frame = replace(next(self._frames), timestamp_ns=time.monotonic_ns())
        light = (self.controls.exposure or _AUTOMATIC_EXPOSURE_MS) / _AUTOMATIC_EXPOSURE_MS * (self.controls.gain or 1)
        if light != 1:
            factor = light ** (1 / _DISPLAY_GAMMA)
            for plane, neutral in zip(frame.planes, (0, 128, 128), strict=True):
                plane[...] = cv2.addWeighted(plane, factor, plane, 0, neutral * (1 - factor))
        return frame
