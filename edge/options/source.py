"""The options of a live source: which one, and how it captures."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

from edge.core.types import Size
from edge.frames.layouts import RawFormat
from edge.options import values
from edge.options.balance import LOCK, ONCE, BalanceOptions
from edge.options.balance import WHITE_BALANCES as WHITE_BALANCES
from edge.options.files import frame_rate
from edge.options.raw import raw_format
from edge.options.schema import Options, option

Value = TypeVar("Value")

DEFAULT_CAPTURE_SIZE = (960, 540)
USB_CAPTURE_SIZE = (640, 480)
SIM, THERMAL_SIM = "sim", "sim:thermal"
FILMED = CAMERA_SIM, SHAKY_SIM, MICROSCOPE_SIM = "sim:camera", "sim:shaky", "sim:microscope"
SIMULATED = SIM, *FILMED, THERMAL_SIM
DEFAULT_FPS = 30
MAX_CAPTURE_SIDE = 10_000
CAPTURE_FORMATS = ("yuv420", "nv12", "yuyv", "mjpeg", "gray", "gray16")
NOISE_REDUCTIONS = ("off", "minimal", "fast", "high")
FULL_MODE = "full"

ModeSetting = Size | str | None
"""A sensor mode's size, FULL_MODE, or None for the one that suits the other options."""

_MILLISECONDS = {"us": 0.001, "µs": 0.001, "μs": 0.001, "ms": 1, "s": 1000, "": 1}


def _word(value: object) -> str:
    return str(value).strip().lower()


def _or_auto(parse: Callable[[object], Value]) -> Callable[[object], Value | None]:
    def parse_or_auto(value: object) -> Value | None:
        try:
            return None if value is None or _word(value) == "auto" else parse(value)
        except ValueError as error:
            raise ValueError(f"{error} (or give auto)") from None

    return parse_or_auto


def _capture_size(value: object) -> Size:
    size = values.size(value)
    if min(size) < 2 or max(size) > MAX_CAPTURE_SIDE:
        raise ValueError(f"each side must be from 2 to {MAX_CAPTURE_SIDE:,} pixels")
    return size


def _fps(value: object) -> float:
    return float(frame_rate(value))


def _exposure(value: object) -> Any:
    """Milliseconds, from 10, 10ms, 500us, 2s or 1/100; or LOCK."""
    amount = values.number(1e-6, 1e9)
    text = _word(value)
    if values.plain_text(value) == LOCK:
        return LOCK
    unit = next(unit for unit in _MILLISECONDS if text.endswith(unit))
    if text.startswith("1/") or _MILLISECONDS[unit] < 1:
        values.warn_of_comma(text.removeprefix("1/").removesuffix(unit).strip())
    try:
        if text.startswith("1/"):
            milliseconds = 1000 / amount(text[2:].removesuffix("s"))
        else:
            milliseconds = amount(text.removesuffix(unit)) * _MILLISECONDS[unit]
        return values.number(0.001, 1_000_000)(milliseconds)
    except ValueError:
        raise ValueError("give a time from 1us to 1000s, such as 10ms, 500us or 1/100, or lock") from None


def _sensor_mode(value: object) -> Size | str:
    try:
        return FULL_MODE if values.plain_text(value) == FULL_MODE else values.size(value)
    except ValueError as error:
        raise ValueError(f"{error}, or {FULL_MODE}") from None


@dataclass(frozen=True)
class SourceOptions(Options):
    """None leaves the choice to the source."""

    source: str | None = option(
        None,
        values.string,
        "picam[:N], /dev/videoN, an http:// or rtsp:// URL, sim[:camera|shaky|microscope|thermal], a picture, "
        "a folder, a video or - (default: a camera if there is one, or sim)",
        "S",
    )
    raw: RawFormat | None = option(None, raw_format, "the file or pipe holds frames without a header", "WxH[:FORMAT]")
    capture_size: Size | None = option(
        None,
        _capture_size,
        "one fixed frame size (default: up to 960x540, with finer pixels for zoom)",
        "WxH",
    )
    capture_format: str | None = option(
        None,
        _or_auto(values.choice(CAPTURE_FORMATS)),
        f"{', '.join(CAPTURE_FORMATS)}; gray is any camera's luma, and the rest are for USB cameras",
        "FORMAT",
    )
    fps: float | None = option(None, _fps, "frames a second (default: 30, or a file's own)", "N")
    tuning_file: str | None = option(
        None, values.string, "a Pi camera's tuning: a path, or one of libcamera's, such as imx219_noir.json", "FILE"
    )


@dataclass(frozen=True)
class CameraControls(BalanceOptions):
    """None is automatic. These can change while a camera runs."""

    exposure: float | None = option(
        None,
        _or_auto(_exposure),
        "auto; a time: 10ms, 500us, 1/100; or lock, to hold the present time and gain",
        "TIME",
    )
    """Milliseconds. In a request it may be LOCK, which no source is ever set to."""
    gain: float | None = option(None, _or_auto(values.number(1, 1000)), "auto, or analogue gain from 1", "GAIN")
    focus: float | None = option(
        None, _or_auto(values.number(0, 100)), "auto, or dioptres: 0 is infinity, 2 is 0.5 m", "DIOPTRES"
    )
    isp_sharpness: float | None = option(
        None, _or_auto(values.number(0, 16)), "the camera's own sharpening: auto, or from 0; 1 is its usual", "AMOUNT"
    )
    isp_denoise: str | None = option(
        None,
        _or_auto(values.choice(NOISE_REDUCTIONS)),
        f"the camera's own noise reduction: auto, {', '.join(NOISE_REDUCTIONS)}",
        "MODE",
    )
    sensor_mode: ModeSetting = option(
        None,
        _or_auto(_sensor_mode),
        f"auto; {FULL_MODE}, for every pixel of a Pi camera at a lower rate; or a size that 'edge doctor' lists",
        "MODE",
    )

    @property
    def actions(self) -> dict[str, str]:
        """The controls that have yet to be resolved into numbers."""
        return {name: value for name, value in vars(self).items() if value in (ONCE, LOCK)}

    def without_actions(self, present: "CameraControls") -> Self:
        """With the present values in their place."""
        return replace(self, **{name: getattr(present, name) for name in self.actions})
