"""Times tone and a flat field beside sharp at 2×, which together they should not outweigh."""

import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import PIL.Image

from edge.core.types import Size
from edge.correct.stage import CorrectionStage
from edge.frames.buffers import BufferPool
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.jobs.analysis import report
from edge.jobs.analysis.timing import Work, median_times
from edge.measure.noise import NoiseMeter
from edge.options.view import ViewOptions
from edge.view.colortone import ColorTone
from edge.view.scaler import FrameScaler
from edge.view.tone import toned

_CASES = (
    (PixelFormat.YUV420, "srgb"),
    (PixelFormat.YUV420, "pi"),
    (PixelFormat.RGB, "srgb"),
    (PixelFormat.GRAY, "srgb"),
    (PixelFormat.GRAY, "pi"),
)
_SHARP = ViewOptions(method="sharp", scale=(2, 2), threads=1)
_TONE = {"range": "10,200", "gamma": 1.5, "saturation": 1.2}
_MIDDLE_OF_FLAT, _CORNERS_OF_FLAT = (210, 200, 170), 0.6


@dataclass(frozen=True)
class ToneTiming:
    """Processor time on one thread. All but sharp's own are ratios to it."""

    format: str
    camera_gamma: str
    sharp_ms: float
    tone: float
    flat: float
    both: float
    unused: float
    """Both stages, with nothing asked of them."""


def time_tone(size: Size, seconds: float) -> list[ToneTiming]:
    with tempfile.TemporaryDirectory() as folder:
        flat = Path(folder, "flat.tif")
        _shaded_field(size).save(flat)
        return [_time(*case, size, str(flat), seconds / len(_CASES)) for case in _CASES]


def describe_tone(timings: list[ToneTiming]) -> str:
    rows = [
        [
            each.format,
            each.camera_gamma,
            *(f"{figure:.2f}" for figure in (each.sharp_ms, each.tone, each.flat, each.both, each.unused)),
        ]
        for each in timings
    ]
    table = report.table(["format", "curve", "sharp 2x, ms", "tone", "flat", "both", "unused"], rows)
    return f"Tone and a flat field, as ratios to sharp at 2x on the same frame, on one thread\n\n{table}"


def _time(format: PixelFormat, camera_gamma: str, size: Size, flat: str, seconds: float) -> ToneTiming:
    random, sharp = np.random.default_rng(0), FrameScaler(_SHARP)
    frame = Frame(tuple(random.integers(0, 256, shape, np.uint8) for shape in format.plane_shapes(size)), format)

    def stages(options: ViewOptions) -> Work:
        correct, choose, pool = CorrectionStage(), ColorTone(NoiseMeter(), range_lags=True), BufferPool()

        def work() -> Frame:
            corrected = correct(frame, options, shown=False)
            curve = choose(corrected, options)
            return toned(corrected, curve, pool) if curve else corrected

        work()  # The first frame makes the tables and the maps.
        return work

    bare = replace(_SHARP, camera_gamma=camera_gamma)
    tone = bare.updated(_TONE)
    asked = {"tone": tone, "flat": replace(bare, flat=flat), "both": replace(tone, flat=flat), "unused": bare}
    rivals = {"sharp": lambda: sharp(frame)} | {name: stages(options) for name, options in asked.items()}
    times = median_times(rivals, seconds, time.thread_time)
    return ToneTiming(
        format.value, camera_gamma, 1000 * times["sharp"], **{name: times[name] / times["sharp"] for name in asked}
    )


def _shaded_field(size: Size) -> PIL.Image.Image:
    across, down = (np.square(np.linspace(-1, 1, side)) / 2 for side in size)
    light = 1 - (1 - _CORNERS_OF_FLAT) * np.add.outer(down, across)
    return PIL.Image.fromarray((light[..., None] * _MIDDLE_OF_FLAT).astype(np.uint8))
