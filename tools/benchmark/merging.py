"""Merging, beside the single frame and beside FFmpeg's hqdn3d followed by swscale's Lanczos."""

import itertools
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

import edge
from edge.core.types import Image
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.jobs.analysis.mergebench import filter_seconds
from edge.jobs.analysis.timing import Work, median_times
from edge.options.scaling import ScaleOptions
from edge.view.merge import FrameMerger
from edge.view.scaler import FrameScaler
from tools.benchmark.races import FULL_HD, picture

MOST_TIMES_SHARP = 6
ROWS = {
    "merging, grey, panned": ("grey", 1, MOST_TIMES_SHARP),
    "merging, grey, still": ("grey", 0, MOST_TIMES_SHARP),
    "merging, YUV420, panned": ("YUV420", 1, None),
}
"""By name: the format, large pixels of motion a frame, and the target."""

_NOISE = 5


def _film(speed: int) -> list[Image]:
    """To and fro, so that it can be looped."""
    scene, rng = picture((FULL_HD[0] + 8, FULL_HD[1] + 8)), np.random.default_rng(0)
    views = (
        scene[speed * step :, speed * step :][: FULL_HD[1], : FULL_HD[0]] for step in (*range(5), *range(5, 0, -1))
    )
    return [rng.normal(edge.resize(view, 0.5, method="area"), _NOISE).clip(0, 255).astype(np.uint8) for view in views]


def _frames(film: Sequence[Image], kind: str) -> Iterator[Frame]:
    for image in film:
        frame = Frame.from_array(image)
        chroma = (image[::2, ::2].copy(), image[1::2, 1::2].copy())
        yield frame if kind == "grey" else replace(frame, planes=(image, *chroma), format=PixelFormat.YUV420)


def _looped(scaler: FrameScaler | FrameMerger, frames: Iterator[Frame]) -> Work:
    stream = itertools.cycle(frames)
    return lambda: scaler(next(stream))


def merging_times(kind: str, speed: int, seconds: float) -> tuple[float, float, float]:
    """Seconds a frame: merged, by sharp alone, and by FFmpeg."""
    film, options = _film(speed), ScaleOptions(threads=1)
    field = {way.__name__: _looped(way(options), _frames(film, kind)) for way in (FrameMerger, FrameScaler)}
    merged, alone = median_times(field, seconds, time.thread_time).values()
    filters = "hqdn3d", *["extractplanes=y"] * (kind == "grey"), "scale={}:{}:flags=lanczos".format(*FULL_HD)
    return merged, alone, filter_seconds(list(_frames(film, "YUV420")), *filters)
