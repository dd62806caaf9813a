"""Chooses a sensor mode. Left alone, picamera2 goes by size only, and so often picks one that crops the view."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from edge.core.types import Size
from edge.options.source import DEFAULT_CAPTURE_SIZE, DEFAULT_FPS, SourceOptions
from edge.sources.camera.faults import CameraFault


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


def choose_mode(modes: Sequence[SensorMode], options: SourceOptions) -> SensorMode:
    """What was asked for comes first; then the full view; then the default size and rate; then the least data."""

    def merit(mode: SensorMode) -> tuple[float, ...]:
        return (
            _share_that_fits(options.capture_size, mode.size) if options.capture_size else 1,
            min(mode.fps, options.fps or 0),
            round(mode.view, 1),
            0 if options.capture_size else _share_that_fits(DEFAULT_CAPTURE_SIZE, mode.size),
            min(mode.fps, DEFAULT_FPS),
            -mode.size[0] * mode.size[1],
            mode.bits,
        )

    allowed = [mode for mode in modes if options.sensor_mode in (None, mode.size)]
    if not allowed:
        raise CameraFault(f"has no such sensor mode: choose from {', '.join(dict.fromkeys(m.name for m in modes))}")
    return max(allowed, key=merit)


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
