"""Times merging beside FFmpeg's hqdn3d, the denoiser that its users would otherwise reach for."""

import itertools
import resource
import shutil
import statistics
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

import edge
from edge.core.types import Size
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.jobs.analysis.timing import median_times
from edge.sources.sim.camera import CameraModel

_FRAMES, _GAIN, _DETAIL_SIDE = 8, 16, 6
_LOOPS, _ROUNDS, _TIMED_TOGETHER = 12, 3, 12


@dataclass(frozen=True)
class MergeTiming:
    """Milliseconds of processor time a frame, on one thread, with measuring the noise. None without FFmpeg's filter."""

    edge_ms: float
    hqdn3d_ms: float | None
    ratio: float | None

    def __str__(self) -> str:
        ours = f"Merging a still scene at its own size takes {self.edge_ms:.2f} ms"
        if self.hqdn3d_ms is None:
            return f"{ours}. There is no ffmpeg command with hqdn3d to compare it with, or the frames are too small."
        return f"{ours}, {self.ratio:.2f} times the {self.hqdn3d_ms:.2f} of FFmpeg's hqdn3d."


def time_merging(size: Size, seconds: float) -> MergeTiming:
    frames, view = _still_scene(size), edge.View(scale=1, merge="on", threads=1)
    stream = itertools.cycle(frames)

    def merge_some() -> None:
        """Not every frame costs the same, so they are timed together."""
        for frame in itertools.islice(stream, _TIMED_TOGETHER):
            view(frame)

    ours, theirs = [], []
    for _ in range(_ROUNDS):
        ours.append(median_times({"edge": merge_some}, seconds / _ROUNDS, time.thread_time)["edge"] / _TIMED_TOGETHER)
        theirs.append(filter_seconds(frames, "hqdn3d"))
    edge_ms, hqdn3d_ms = (1000 * statistics.median(times) for times in (ours, theirs))
    return MergeTiming(edge_ms, *((hqdn3d_ms, edge_ms / hqdn3d_ms) if hqdn3d_ms > 0 else (None, None)))


def filter_seconds(frames: Sequence[Frame], *filters: str) -> float:
    """The ffmpeg command's processor time for a YUV420 frame, less that of a run with no filters.

    It is 0 if the command cannot run them. PyAV's own build leaves hqdn3d out.
    """
    if not shutil.which("ffmpeg"):
        return 0.0
    source = ["-f", "rawvideo", "-pix_fmt", "yuvj420p", "-s", "{}x{}".format(*frames[0].size), "-i", "-"]
    pixels = b"".join(plane.tobytes() for frame in frames for plane in frame.planes)

    def spent(*chain: str) -> float:
        graph = ",".join([f"loop={_LOOPS - 1}:{len(frames)}", *chain])
        command = ["ffmpeg", "-filter_threads", "1", *source, "-vf", graph, "-f", "null", "-"]
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run(command, input=pixels, capture_output=True, check=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime

    try:
        return (spent(*filters) - spent()) / (_LOOPS * len(frames))
    except (OSError, subprocess.CalledProcessError):
        return 0.0


def _still_scene(size: Size) -> list[Frame]:
    """Each plane is a texture in the simulated camera's noise."""
    camera, random, films = CameraModel(oversampling=1, demosaic="mono"), np.random.default_rng(0), []
    for height, width in PixelFormat.YUV420.plane_shapes(size):
        texture = random.integers(64, 192, (height // _DETAIL_SIDE + 1, width // _DETAIL_SIDE + 1), np.uint8)
        scene = edge.resize(texture, size=(width, height), method="bicubic")
        exposure, seeds = camera.expose(scene), random.integers(1 << 30, size=_FRAMES).tolist()
        films.append([camera.develop(exposure, scene, _GAIN, seed) for seed in seeds])
    return [Frame(planes, PixelFormat.YUV420) for planes in zip(*films, strict=True)]
