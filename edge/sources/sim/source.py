"""The simulated camera."""

import functools
import itertools
import math
import threading
import time
from dataclasses import replace

import cv2

from edge.core.types import Size
from edge.frames.deferred import DeferredFrame
from edge.frames.frame import Frame
from edge.options.source import DEFAULT_CAPTURE_SIZE, DEFAULT_FPS, CameraControls
from edge.sources.livesource import LiveSource, Pacer
from edge.sources.sim.scene import HarbourRenderer
from edge.sources.sizing import Shown, usual_size
from edge.sources.status import SourceStatus

MODE = (2304, 1296)
# The least even size of the mode's shape. A stream of any other shape would show a cut of the scene.
_SIZE_STEP = (32, 18)
_AUTOMATIC_EXPOSURE_MS = 10.0
_DISPLAY_GAMMA = 2.2


class SimSource(LiveSource):
    """Films the harbour. Exposure and gain change its brightness. Unpaced, it gives frames as fast as they are read.

    Without a size it has two streams, as a Camera Module 3 has. The finer is drawn only when it is read.
    """

    def __init__(
        self, size: Size | None = None, fps: float = DEFAULT_FPS, *, paced: bool = True, shown: Shown | None = None
    ) -> None:
        nominal, self._finest = size or DEFAULT_CAPTURE_SIZE, size or MODE
        limits = {"exposure": (0.1, 100.0), "gain": (1.0, 16.0)}
        status = SourceStatus("simulated camera", size=nominal, rate=fps, controls=limits, detail=self._finest)
        super().__init__("sim", status)
        self._nominal = None if size else nominal
        self._size = size or _in_the_modes_shape(usual_size(nominal, MODE, shown))
        self._renderer = HarbourRenderer(self._size)
        self._finer_renderer = functools.cache(functools.partial(HarbourRenderer, MODE))
        self._drawing = threading.Lock()
        self._numbers = itertools.count()
        self._pacer = Pacer(fps) if paced else None
        self.set_controls(self.controls)

    def set_controls(self, controls: CameraControls) -> None:
        super().set_controls(controls)
        exposure = controls.exposure or _AUTOMATIC_EXPOSURE_MS
        self._update_status(readings={"exposure": exposure, "gain": controls.gain or 1.0})

    def _capture(self, timeout: float) -> Frame | None:
        if self._pacer and not self._pacer.wait(timeout):
            return None
        number, readings = next(self._numbers), self.status.readings
        light = readings["exposure"] / _AUTOMATIC_EXPOSURE_MS * readings["gain"]
        frame = replace(self._renderer.frame(number), timestamp_ns=time.monotonic_ns(), nominal_size=self._nominal)
        if self._size != self._finest:
            finer = DeferredFrame.like(frame, MODE, lambda: self._finer_frame(number, light).planes)
            frame = replace(frame, finer=finer)
        return _lit(frame, light)

    def _finer_frame(self, number: int, light: float) -> Frame:
        with self._drawing:
            return _lit(self._finer_renderer().frame(number), light)


def _in_the_modes_shape(size: Size) -> Size:
    steps = max(math.ceil(side / step) for side, step in zip(size, _SIZE_STEP, strict=True))
    return steps * _SIZE_STEP[0], steps * _SIZE_STEP[1]


def _lit(frame: Frame, light: float) -> Frame:
    if light != 1:
        factor = light ** (1 / _DISPLAY_GAMMA)
        for plane, neutral in zip(frame.planes, (0, 128, 128), strict=True):
            plane[...] = cv2.addWeighted(plane, factor, plane, 0, neutral * (1 - factor))
    return frame
