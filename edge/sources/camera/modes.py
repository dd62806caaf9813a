"""Chooses a sensor mode. Left alone, picamera2 goes by size only, and so often picks one that crops the view."""

import contextlib
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from edge.core.types import Size
from edge.options.source import DEFAULT_CAPTURE_SIZE, DEFAULT_FPS, FULL_MODE, ModeSetting, SourceOptions
from edge.sources.camera.faults import CameraFault
from edge.sources.status import FinerMode

_SAME_VIEW = 0.005


class SensorMode(NamedTuple):
    size: Size
    bits: int
    fps: float
    view: float
    """The part of the sensor's area that it reads."""

    @property
    def name(self) -> str:
        return f"{self.size[0]}x{self.size[1]}"

    def __str__(self) -> str:
        return f"{self.name}, {self.bits} bits, up to {self.fps:g} fps, {self.view:.0%} of the view"


def read_modes(sensor_modes: Sequence[dict[str, Any]]) -> list[SensorMode]:
    """From `Picamera2.sensor_modes`. A USB camera has none."""
    raw = [mode for mode in sensor_modes if "crop_limits" in mode]
    areas = [mode["crop_limits"][2] * mode["crop_limits"][3] for mode in raw]
    return [
        SensorMode(tuple(mode["size"]), mode["bit_depth"], mode["fps"], area / max(areas))
        for mode, area in zip(raw, areas, strict=True)
    ]


class SensorModes(NamedTuple):
    """A camera's modes, with the options that decide among them."""

    listed: Sequence[SensorMode]
    full_size: Size
    options: SourceOptions

    def choose(self, setting: ModeSetting) -> SensorMode:
        size = self.full_size if setting == FULL_MODE else setting
        if allowed := [mode for mode in self.listed if size in (None, mode.size)]:
            return max(allowed, key=self._merit)
        if size == self.full_size:  # Modes are listed until their buffers no longer fit.
            raise CameraFault("has too little buffer memory for its full mode: see 'edge doctor'")
        names = ", ".join(dict.fromkeys(mode.name for mode in self.listed))
        raise CameraFault(f"has no such sensor mode: choose from {names}, {FULL_MODE} and auto")

    def switch(self, present: SensorMode, setting: ModeSetting) -> SensorMode:
        """As `choose`, for a running camera, whose zoom, roi and calibration must stay true."""
        mode = self.choose(setting)
        before, after = (capture_size(each, self.options.capture_size) for each in (present, mode))
        if before != after or not math.isclose(present.view, mode.view, rel_tol=_SAME_VIEW):
            differs = f"has another view or frame size in {mode.name} than in {present.name}"
            raise CameraFault(f"{differs}, so that mode can only be set at the start")
        return mode

    def finer(self, present: SensorMode) -> FinerMode | None:
        """With a capture size, a finer mode gives no more pixels."""
        with contextlib.suppress(CameraFault):
            full = self.switch(present, FULL_MODE)
            if full.size != present.size and not self.options.capture_size:
                return FinerMode(full.size, self.rate(full))
        return None

    def rate(self, mode: SensorMode) -> float:
        return min(self.options.fps or DEFAULT_FPS, mode.fps)

    def _merit(self, mode: SensorMode) -> tuple[float, ...]:
        """What was asked for comes first; then the full view; then the default size and rate; then the least data."""
        options = self.options
        return (
            _share_that_fits(options.capture_size, mode.size) if options.capture_size else 1,
            min(mode.fps, options.fps or 0),
            round(mode.view, 1),
            0 if options.capture_size else _share_that_fits(DEFAULT_CAPTURE_SIZE, mode.size),
            min(mode.fps, DEFAULT_FPS),
            -mode.size[0] * mode.size[1],
            mode.bits,
        )


def capture_size(mode: SensorMode, wanted: Size | None) -> Size:
    """By default, the mode's shape. Never larger than the mode, or the camera would enlarge the picture itself."""
    size, limit = (wanted, mode.size) if wanted else (mode.size, DEFAULT_CAPTURE_SIZE)
    width, height = (max(round(side * _share_that_fits(size, limit)) // 2 * 2, 2) for side in size)
    return width, height


def view(mode: SensorMode, size: Size) -> float:
    """The camera crops the mode to the shape of the frame."""
    ratio = (size[0] / size[1]) / (mode.size[0] / mode.size[1])
    return mode.view * min(ratio, 1 / ratio)


def _share_that_fits(size: Size, limit: Size) -> float:
    return min(1, limit[0] / size[0], limit[1] / size[1])
