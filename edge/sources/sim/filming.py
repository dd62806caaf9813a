"""`sim:camera` and `sim:shaky`: the harbour, filmed through the whole model of a camera."""

import itertools
import time
from dataclasses import replace

import numpy as np

from edge.core.types import Size
from edge.frames.color import convert, to_rgb
from edge.frames.formats import Matrix, PixelFormat
from edge.frames.frame import Frame
from edge.options.files import MAX_SIMULATED_GAIN
from edge.options.source import DEFAULT_CAPTURE_SIZE, DEFAULT_FPS, MICROSCOPE_SIM, SHAKY_SIM, CameraControls
from edge.sources.livesource import LiveSource, Pacer
from edge.sources.sim.camera import USUAL_GAIN, CameraModel
from edge.sources.sim.microscope import EMPTY_FOCUS, SHARPEST_FOCUS, MicroscopeOptics
from edge.sources.sim.scene import HarbourRenderer
from edge.sources.status import SourceStatus

_EXPOSURE_AT_UNIT_GAIN_MS = 80.0
_SHAKE = 0.8
"""The deviation of each frame's place, in pixels."""
_MOST_OVERSAMPLED_PIXELS = 1 << 20
_DENOISING = {"off": 0.0, "minimal": 0.5, "fast": 1.0, "high": 2.0}
_LIMITS = {"exposure": (0.1, 100), "gain": (1, MAX_SIMULATED_GAIN), "isp_sharpness": (0, 16), "isp_denoise": (0, 3)}
_USUAL = CameraModel()


class HarbourFilm:
    """Full-range BT.601 YUV420. A frame depends only on the size, its number and the controls."""

    def __init__(self, name: str, size: Size) -> None:
        self._shakes = name == SHAKY_SIM
        # Only a camera that moves can tell what lies between its pixels.
        self._oversampling = 2 if self._shakes and size[0] * size[1] <= _MOST_OVERSAMPLED_PIXELS else 1
        self._renderer = HarbourRenderer((size[0] * self._oversampling, size[1] * self._oversampling))
        self._microscope = MicroscopeOptics(size) if name == MICROSCOPE_SIM else None

    def frame(self, number: int, controls: CameraControls) -> Frame:
        exposure, gain = _exposure_and_gain(controls)
        camera = CameraModel(
            oversampling=self._oversampling,
            denoising=_USUAL.denoising * _DENOISING[controls.isp_denoise or "fast"],
            sharpening=_USUAL.sharpening * (1 if controls.isp_sharpness is None else controls.isp_sharpness),
        )
        x, y = np.random.default_rng([number, 1]).normal(0, _SHAKE * self._shakes, 2)
        scene = to_rgb(self._renderer.frame(number))
        microscope = self._microscope
        light = camera.expose(microscope.focused(scene, controls.focus) if microscope else scene, (x, y))
        light *= exposure * gain / _EXPOSURE_AT_UNIT_GAIN_MS
        light = microscope.sensed(light) if microscope else light
        picture = Frame.from_array(camera.develop(light, scene, gain, seed=number))
        return convert(picture, PixelFormat.YUV420, matrix=Matrix.BT601, full_range=True)


class FilmingSource(LiveSource):
    def __init__(self, name: str, size: Size | None = None, fps: float | None = None) -> None:
        size, rate = size or DEFAULT_CAPTURE_SIZE, fps or DEFAULT_FPS
        status = SourceStatus("simulated camera with noise", size=size, rate=rate, controls=_LIMITS)
        if name == MICROSCOPE_SIM:
            status = replace(status, description="simulated microscope", controls=_LIMITS | {"focus": (0, EMPTY_FOCUS)})
        super().__init__(name, status)
        self._film, self._pacer, self._numbers = HarbourFilm(name, size), Pacer(rate), itertools.count()
        self.set_controls(self.controls)

    def set_controls(self, controls: CameraControls) -> None:
        super().set_controls(controls)
        exposure, gain = _exposure_and_gain(controls)
        readings = {"exposure": exposure, "gain": gain}
        if self.name == MICROSCOPE_SIM:
            readings["focus"] = SHARPEST_FOCUS if controls.focus is None else controls.focus
        self._update_status(readings=readings)

    def _capture(self, timeout: float) -> Frame | None:
        if not self._pacer.wait(timeout):
            return None
        return replace(self._film.frame(next(self._numbers), self.controls), timestamp_ns=time.monotonic_ns())


def _exposure_and_gain(controls: CameraControls) -> tuple[float, float]:
    """Whichever is automatic keeps the brightness, so gain alone changes only the noise."""
    automatic = _EXPOSURE_AT_UNIT_GAIN_MS / controls.exposure if controls.exposure else USUAL_GAIN
    gain = min(max(controls.gain or automatic, 1.0), MAX_SIMULATED_GAIN)
    return controls.exposure or _EXPOSURE_AT_UNIT_GAIN_MS / gain, gain
