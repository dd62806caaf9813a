"""Millions of NEON instructions for a whole frame, for each step of the governor.

A panned and noisy YUV420 frame of 960×540 goes from a camera's padded buffer to an encoder's input at 1080p.
tools/check-arm runs it with --check, and `tools/check-arm --frames` prints the whole table.
"""

import argparse
import gc
import os
import sys
from collections.abc import Callable
from typing import NamedTuple

import icount
import numpy as np

import edge
from edge.core import backends
from edge.frames.color import for_encoding
from edge.jobs.analysis.report import table
from edge.live.costs import Algorithm, Workload
from edge.live.governor import ladder
from edge.options.view import ViewOptions
from edge.sinks.h264.encoders import _encodable
from edge.sources.camera.messages import BufferLayout
from edge.sources.camera.unpack import unpack

WIDTH, HEIGHT, STRIDE = 960, 540, 1024
LAYOUT = BufferLayout("yuv420", (WIDTH, HEIGHT), STRIDE)
STEPS = ladder("auto", "auto", Workload(1, 4))
BOARDS = {"cortex-a72": ("Pi 4", 0.8, 1.5), "cortex-a76": ("Pi 5", 0.47, 2.4)}
"""Cycles for each instruction, as docs/internals/performance.md explains, and GHz."""
MOST_SHARE, ALWAYS_ALLOWED = 0.1, 1.0
"""For what is outside the kernels. Python needs most of a million for any frame, however little the kernels do."""


class Count(NamedTuple):
    kernels: float
    rest: float
    h264: float
    """What H.264 needs beyond JPEG: limited range, in FFmpeg's own memory."""

    def cells(self, nanoseconds: float) -> list[str]:
        total = self.kernels + self.rest
        share = f"{self.rest / total:.0%}"
        return [f"{self.kernels:.1f}", f"{self.rest:.1f}", share, f"{self.h264:.1f}", f"{total * nanoseconds:.0f}"]


class Kernels:
    """Stands in for the extension, and keeps apart what is spent in it and on counting that."""

    def __init__(self, native: object) -> None:
        self.inside = self.calls = 0
        vars(self).update({name: self._counted(value) for name, value in vars(native).items() if callable(value)})
        self.on_a_call = icount.measure(self.backend, repeat=20)
        before = self.inside
        self.backend()
        self.inside_a_call = self.inside - before

    def _counted(self, kernel: Callable) -> Callable:
        def counted(*arguments: object) -> object:
            start = icount.now()
            result = kernel(*arguments)
            self.inside += icount.now() - start
            self.calls += 1
            return result

        return counted


def camera_buffers(count: int) -> list[np.ndarray]:
    rng, buffers = np.random.default_rng(0), []
    scene = edge.resize(rng.integers(40, 200, (HEIGHT // 2 + 2, STRIDE // 2 + 2), np.uint8), 4, method="bicubic")
    for step in range(count):
        luma = edge.resize(scene[step : step + 2 * HEIGHT, step : step + 2 * STRIDE], 0.5, method="area")
        chroma = edge.resize(luma, 0.5, method="area")
        clean = np.concatenate([luma.ravel(), chroma.ravel(), chroma.ravel()])
        buffers.append(clean + rng.integers(0, 17, clean.shape, np.uint8))
    return buffers


def count(algorithm: Algorithm, zoom: float, buffers: list[np.ndarray], kernels: Kernels) -> Count:
    options = {"method": algorithm.method, "merge": "on" if algorithm.merged else "off", "zoom": zoom, "threads": 1}
    view = edge.View.of(ViewOptions().given(options), live=True)
    for buffer in buffers:  # The last one counts, when plans and memory are in place.
        kernels.inside, kernels.calls, frame = 0, 0, None
        gc.freeze()  # As the service does.
        start = icount.now()
        frame = view(unpack(buffer, LAYOUT))
        for_encoding(frame)
        total = icount.now() - start - kernels.calls * kernels.on_a_call
        inside = kernels.inside - kernels.calls * kernels.inside_a_call
    h264 = icount.measure(lambda: _encodable(frame), repeat=2)
    return Count(inside / 1e6, (total - inside) / 1e6, h264 / 1e6)


def modelled(algorithm: Algorithm, zoom: float) -> float:
    """What the governor expects of the kernels and the rest together."""
    return Workload(round(WIDTH / zoom) * round(HEIGHT / zoom), 4 * WIDTH * HEIGHT).cost(algorithm) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--zoom", nargs="+", type=float, default=[1])
    parser.add_argument("--check", action="store_true", help="leave out fine, and fail if the rest is over a tenth")
    arguments = parser.parse_args()
    if edge.backend() != "neon":
        sys.exit("the NEON kernels are not in use")
    buffers, steps = camera_buffers(3), [step for step in STEPS if not (arguments.check and step.method == "fine")]
    backends._native = kernels = Kernels(backends._native)
    counts = {
        (algorithm, zoom): count(algorithm, zoom, buffers, kernels) for zoom in arguments.zoom for algorithm in steps
    }
    board, cycles, gigahertz = BOARDS[os.environ["QEMU_CPU"]]
    header = [
        "algorithm",
        "zoom",
        "kernels",
        "the rest",
        "its share",
        "more for H.264",
        f"{board}, estimated ms",
        "model",
    ]
    rows = [
        [str(algorithm), f"{zoom:g}", *each.cells(cycles / gigahertz), f"{modelled(algorithm, zoom):.1f}"]
        for (algorithm, zoom), each in counts.items()
    ]
    print(table(header, rows))
    for (algorithm, _), (inside, rest, _) in counts.items():
        if arguments.check and rest > max(MOST_SHARE * (inside + rest), ALWAYS_ALLOWED):
            sys.exit(f"{algorithm} spends over a tenth of a frame outside the kernels")


if __name__ == "__main__":
    main()
