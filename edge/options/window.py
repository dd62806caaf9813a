"""The options of the preview and the simulator."""

from dataclasses import dataclass
from typing import NamedTuple

from edge.core.types import Size
from edge.options import values
from edge.options.scaling import MAX_ZOOM
from edge.options.schema import Options, option
from edge.options.source import CameraControls, SourceOptions
from edge.options.view import ViewOptions

STALL_PERIOD_SECONDS = 5
DEFAULT_SHEET = (1440, 840)
PICTURE_FRAMES, VIDEO_FRAMES = 10, 150

_SMALLEST_SHEET, _LARGEST_SHEET = (320, 240), (7680, 4320)


def _sheet_size(value: object) -> Size:
    size = values.size(value)
    if not all(low <= side <= high for low, side, high in zip(_SMALLEST_SHEET, size, _LARGEST_SHEET, strict=True)):
        raise ValueError("{}x{} is not from {}x{} to {}x{}".format(*size, *_SMALLEST_SHEET, *_LARGEST_SHEET))
    return size


def _magnification(value: object) -> int:
    return values.integer(1, MAX_ZOOM)(f"{values.factor(value):g}")


@dataclass(frozen=True)
class WindowOptions(Options):
    fullscreen: bool = option(False, values.boolean, "start on the whole screen")
    overlay: bool = option(True, values.boolean, "show the focus bar, readings and labels (default on)")
    snapshots: str = option(".", values.string, "folder for snapshots (default: the current one)", "DIR")


@dataclass(frozen=True)
class WindowState(WindowOptions):
    """With what else a user can switch in a window, for which there are no flags."""

    focus_bar: bool = option(True, values.boolean, "show the focus bar")
    histogram: bool = option(False, values.boolean, "show the histogram")


@dataclass(frozen=True)
class SensorOptions(Options):
    binning: int = option(2, values.integer(1, 8), "average N by N source pixels into one (default 2)", "N")
    detail: float | None = option(
        None, values.number(1, 8), "add a main stream with this many times the pixels across, such as 2.4", "FACTOR"
    )
    noise: float = option(0.0, values.number(0, 100), "add noise of this standard deviation, in levels", "SIGMA")
    shake: float = option(0.0, values.number(0, 20), "jolt each frame by about this many pixels", "PIXELS")
    drift: float = option(0.0, values.number(0, 20), "move the scene by this many pixels a frame", "PIXELS")
    drop: float = option(0.0, values.number(0, 0.9), "lose this part of the frames at random, such as 0.1", "PART")
    stall: float = option(
        0.0, values.number(0, 3600), f"stall for this long after each {STALL_PERIOD_SECONDS} s of frames", "SECONDS"
    )


@dataclass(frozen=True)
class SheetOptions(Options):
    window: Size | None = option(
        None, _sheet_size, "size of the window or output (default {}x{})".format(*DEFAULT_SHEET), "WxH"
    )
    loupe: int = option(2, _magnification, "screen pixels to an output pixel in the panels (default 2)", "N")
    loupe_center: tuple[float, ...] = option(
        (0.5, 0.5), values.numbers(2, 0, 1, "0.5,0.5"), "what the panels look at, from 0,0 to 1,1", "X,Y"
    )
    output: str | None = option(None, values.string, "write the view to a picture or video, without a window", "FILE")
    frames: int | None = option(
        None,
        values.integer(1, 10**9),
        f"frames to run for --output (default: {VIDEO_FRAMES} for a video; a picture is the last of {PICTURE_FRAMES})",
        "N",
    )


class WindowSettings(NamedTuple):
    source: SourceOptions
    controls: CameraControls
    view: ViewOptions
    window: WindowOptions
