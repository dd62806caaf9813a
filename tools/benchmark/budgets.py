"""The targets that are an amount: overhead, planning, allocation and start-up."""

import functools
import itertools
import os
import statistics
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from edge.frames.color import convert
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.jobs.analysis.timing import median_times
from edge.options.scaling import ScaleOptions
from edge.view.scaler import FrameScaler
from tools.benchmark.races import HALF_HD, ours, picture

_TIMED_IMPORT = "import time, numpy; start = time.thread_time(); import edge; print(time.thread_time() - start)"


class Budget(NamedTuple):
    name: str
    limit: float
    unit: str
    measure: Callable[[float], float]
    """Takes the seconds that it may spend."""


def camera_frame() -> Frame:
    return convert(Frame.from_array(picture(HALF_HD, "RGB")), PixelFormat.YUV420)


def small_call(method: str, seconds: float) -> float:
    return 1e6 * median_times({"edge": ours(picture((32, 24)), (64, 48), method)}, seconds)["edge"]


def replanning(seconds: float) -> float:
    """What a frame costs extra when its zoom is one that has not been seen before."""
    frame, options = camera_frame(), ScaleOptions(zoom=3.3, threads=1)
    steady, zooming, steps = FrameScaler(options), FrameScaler(options), itertools.count(1)

    def zoom() -> None:
        zooming.options = replace(options, zoom=options.zoom + next(steps) % 400 / 2000)
        zooming(frame)

    times = median_times({"steady": lambda: steady(frame), "zooming": zoom}, seconds, time.thread_time)
    return 1e3 * (times["zooming"] - times["steady"])


def allocation(_seconds: float) -> float:
    """The most that a steady stream holds beyond what it held after its first frames."""
    frame, scaler = camera_frame(), FrameScaler(ScaleOptions())
    for _ in range(3):
        scaler(frame)
    tracemalloc.start()
    for _ in range(20):
        scaler(frame)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e3


def import_time(_seconds: float) -> float:
    compiled_once = {**os.environ, "PYTHONDONTWRITEBYTECODE": ""}  # As an installed package is.
    return 1e3 * statistics.median(
        float(subprocess.check_output([sys.executable, "-c", _TIMED_IMPORT], env=compiled_once)) for _ in range(7)
    )


BUDGETS = [
    *(
        Budget(f"planned call, {method}, 32×24 to 64×48", 30, "µs", functools.partial(small_call, method))
        for method in ("bicubic", "sharp")
    ),
    Budget("replanning a zoom, sharp, YUV420 to 1080p", 2, "ms", replanning),
    # The smallest thing that is frame-sized: one chroma plane of the input.
    Budget("allocated in a steady stream, YUV420 to 1080p", 480 * 270 / 1e3, "kB", allocation),
    Budget("import edge, after NumPy", 30, "ms", import_time),
]
