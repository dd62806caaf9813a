"""The options of `edge stats`, `edge compare` and `edge bench`."""

import re
from dataclasses import dataclass

from edge.core.checks import METHODS
from edge.core.types import Size
from edge.frames.layouts import RawFormat
from edge.options import values
from edge.options.files import MAX_SIMULATED_GAIN
from edge.options.raw import raw_format
from edge.options.schema import Options, option
from edge.options.source import DEFAULT_CAPTURE_SIZE

OPENCV_PREFIX = "opencv-"
COMPARED_METHODS = (
    *reversed(METHODS),
    *(OPENCV_PREFIX + method for method in ("lanczos", "bicubic", "bilinear", "nearest")),
)
SHRINKS = ("average", "drop", "camera", "none")
CODECS = ("jpeg", "h264")


def _methods(value: object) -> tuple[str, ...]:
    names = re.split(r"[,;\s]+", str(value).strip(",; \t"))
    return tuple(dict.fromkeys(map(values.choice(COMPARED_METHODS), names)))


@dataclass(frozen=True)
class ReportOptions(Options):
    json: bool = option(False, values.boolean, "print JSON instead of a table")


@dataclass(frozen=True)
class PictureOptions(ReportOptions):
    raw: RawFormat | None = option(None, raw_format, "the input has no header: its size and format", "WxH[:FORMAT]")
    gray: bool = option(False, values.boolean, "use brightness only")
    gain: float | None = option(
        None, values.number(1, MAX_SIMULATED_GAIN), "of the simulated camera, whose noise follows it (default 16)", "G"
    )


@dataclass(frozen=True)
class CompareOptions(PictureOptions):
    shrink: str = option(
        "average",
        values.choice(SHRINKS),
        "average, as a sensor does (default); drop pixels; camera, the whole simulated one; or none, to measure "
        "against the first method",
        "HOW",
    )
    codec: str | None = option(
        None, values.choice(CODECS), "before enlarging, pass through jpeg at quality 75 or h264 at CRF 23", "CODEC"
    )
    methods: tuple[str, ...] = option(
        COMPARED_METHODS, _methods, f"some of {', '.join(COMPARED_METHODS)} (default all)", "M,M"
    )
    noise: float = option(0.0, values.number(0, 255), "add noise of this deviation, in 255ths, before enlarging", "N")
    frames: int = option(
        1, values.integer(1, 10**6), "measure this frame of a video, and also merged with those before it", "N"
    )
    crop: tuple[int, int, int, int] | None = option(
        None, values.region, "part of the result to show (default: the roi, or the busiest part)", "X,Y,W,H"
    )
    brief: bool = option(False, values.boolean, "show only the crops and their PSNR")


@dataclass(frozen=True)
class BenchOptions(ReportOptions):
    capture_size: Size = option(DEFAULT_CAPTURE_SIZE, values.size, "size of the frames (default 960x540)", "WxH")
    seconds: float = option(1.0, values.number(0, 600), "time spent on each method (default 1)", "S")
