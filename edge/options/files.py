"""The options of the commands that turn one file into another."""

import re
from dataclasses import dataclass
from fractions import Fraction

from edge.frames.layouts import RawFormat
from edge.options import values
from edge.options.raw import raw_format
from edge.options.schema import Options, option

MAX_SIMULATED_GAIN = 256


def frame_rate(value: object) -> Fraction:
    """30, 29.97 or 30000/1001."""
    match = re.fullmatch(r"\s*([0-9]{1,9})[/:]([1-9][0-9]{0,5})\s*", str(value))
    rate = values.number(0.001, 10_000)(int(match[1]) / int(match[2]) if match else value)
    return Fraction(rate).limit_denominator(1001)


@dataclass(frozen=True)
class InputOptions(Options):
    raw: RawFormat | None = option(
        None, raw_format, "headerless frames: gray (default), gray16, int16, float32, yuv420, rgb, ...", "WxH[:FORMAT]"
    )
    fps: Fraction | None = option(
        None, frame_rate, "rate of input without timestamps: raw, bare H.264, a folder, sim (default 30)", "RATE"
    )
    frames: int | None = option(None, values.integer(1, 10**9), "stop after this many frames", "N")
    gain: float | None = option(
        None, values.number(1, MAX_SIMULATED_GAIN), "of sim:camera, whose noise follows it (default 16)", "G"
    )
    skip_damaged: bool = option(False, values.boolean, "keep the whole frames of damaged input, and say what was lost")


@dataclass(frozen=True)
class OutputOptions(Options):
    quality: int | None = option(
        None, values.integer(1, 100), "JPEG and WebP quality, 1 to 100 (default: JPEG 95, WebP lossless)", "Q"
    )
    crf: int | None = option(None, values.integer(0, 51), "video quality, from 0, lossless, to 51 (default 18)", "N")
