"""Times each method, tone, a flat and merging on camera frames, on this machine."""

import platform
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
from tqdm import tqdm

import edge
from edge.core.checks import DIRECTED_METHODS, METHODS
from edge.core.types import Image, Size, size_of
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.geometry.sizes import output_size
from edge.jobs.analysis import peers, report
from edge.jobs.analysis.mergebench import time_merging
from edge.jobs.analysis.timing import Work, median_times
from edge.jobs.analysis.tonebench import describe_tone, time_tone
from edge.options.analysis import BenchOptions
from edge.options.scaling import ScaleOptions
from edge.view.scaler import FrameScaler

_CAMERA_RATES = (60, 30)


@dataclass(frozen=True)
class Timing:
    """Median milliseconds a frame. Only `threaded_ms` and the rate use more than one thread."""

    method: str
    edge_ms: float
    peer_method: str
    opencv_ms: float
    swscale_ms: float
    threaded_ms: float
    fps: float
    holds_fps: int | None


def bench(options: BenchOptions, scaling: ScaleOptions) -> str:
    in_size, out_size = options.capture_size, output_size(scaling, options.capture_size)
    random = np.random.default_rng(0)
    planes = tuple(random.integers(0, 256, shape, np.uint8) for shape in PixelFormat.YUV420.plane_shapes(in_size))
    frame = Frame(planes, PixelFormat.YUV420)
    methods = tqdm(METHODS, unit="method", leave=False, disable=None)
    timings = [_time(frame, replace(scaling, method=method), options.seconds) for method in methods]
    tone, merging = time_tone(in_size, options.seconds), time_merging(in_size, options.seconds)
    if options.json:
        setting = {"machine": machine(), "in_size": in_size, "out_size": out_size}
        tables = {"methods": list(map(asdict, timings)), "tone": list(map(asdict, tone))}
        return report.as_json({**setting, **tables, "merge": asdict(merging)})
    return "\n\n".join([_describe(in_size, out_size, timings), describe_tone(tone), str(merging)])


def machine() -> str:
    """The board or processor, and the software that a timing depends on."""
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text(errors="replace").splitlines() if cpuinfo.exists() else []
    facts = {key.strip(): value.strip() for key, _, value in (line.partition(":") for line in lines)}
    name = facts.get("Model") or facts.get("model name") or platform.machine()
    return f"{name}; edge {edge.__version__} on {edge.backend()}, {peers.versions()}"


def _time(frame: Frame, scaling: ScaleOptions, seconds: float) -> Timing:
    single, threaded = FrameScaler(replace(scaling, threads=1)), FrameScaler(scaling)
    sizes = [size_of(plane) for plane in single(frame).planes]
    luma = peers.CLOSEST_METHOD.get(scaling.method, scaling.method)
    chroma = "bicubic" if scaling.method in DIRECTED_METHODS else luma

    def each_plane(peer: Callable[[Image, Size, str], peers.Planned]) -> Work:
        planned = list(map(peer, frame.planes, sizes, (luma, chroma, chroma)))
        return lambda: [scale() for scale in planned]

    rivals = {
        "edge_ms": lambda: single(frame),
        "opencv_ms": each_plane(peers.opencv),
        "swscale_ms": each_plane(peers.swscale),
        "threaded_ms": lambda: threaded(frame),
    }
    times = {name: 1000 * median for name, median in median_times(rivals, seconds).items()}
    fps = 1000 / times["threaded_ms"]
    holds = next((rate for rate in _CAMERA_RATES if fps >= rate), None)
    return Timing(scaling.method, peer_method=luma, fps=fps, holds_fps=holds, **times)


def _describe(in_size: Size, out_size: Size, timings: list[Timing]) -> str:
    rows = [
        [
            timing.method,
            *(f"{ms:.2f}" for ms in (timing.edge_ms, timing.opencv_ms, timing.swscale_ms, timing.threaded_ms)),
            f"{timing.fps:.0f}",
            f"{timing.holds_fps} fps" if timing.holds_fps else "neither",
        ]
        for timing in timings
    ]
    stand_ins = ", ".join(f"{theirs} for {ours}" for ours, theirs in peers.CLOSEST_METHOD.items())
    return "\n".join(
        [
            machine(),
            f"YUV420, {in_size[0]}x{in_size[1]} to {out_size[0]}x{out_size[1]}, median ms a frame\n",
            report.table(["method", "edge", "OpenCV", "swscale", "edge, threaded", "fps", "holds 30 or 60"], rows),
            f"\nThe first three times are on one thread. The peers use {stand_ins}.",
            "Rates are for scaling alone: capture, encoding and display take time too.",
        ]
    )
