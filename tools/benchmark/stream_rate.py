"""The preview's pipeline into a null sink: frame rate, and memory over a long run.

python -m tools.benchmark.stream_rate [--frames 20000] [--method sharp] [--threads N]
"""

import argparse
import gc
import logging
import mmap
import time
from dataclasses import replace
from pathlib import Path

import cv2

from edge.core.checks import METHODS
from edge.frames.frame import Frame
from edge.gui.preview.scene import Preview
from edge.jobs.analysis.report import table
from edge.options.source import CameraControls, SourceOptions
from edge.options.view import ViewOptions
from edge.options.window import WindowOptions, WindowSettings
from edge.sources.sim.source import SimSource
from edge.streaming.ends import Sink
from edge.streaming.pipeline import Pipeline

IN_SIZE, OUT_SIZE = (960, 540), (1920, 1080)
TARGET_RATE = 120
WARM_UP_FRAMES = 200


class NullSink(Sink):
    """Counts frames once the pipeline is warm, and samples resident memory as it goes."""

    def __init__(self, count: int) -> None:
        self.megabytes: list[float] = []
        self._count = count
        self._seen = -WARM_UP_FRAMES

    def measure(self, pipeline: Pipeline) -> list[str]:
        gc.collect()  # The run before must not count.
        self._pipeline = pipeline
        pipeline.run()
        (started, dropped_before), (ended, dropped) = self._start, self._end
        memory = self.megabytes[0], self.megabytes[-1], max(self.megabytes)
        rate = self._count / (ended - started)
        return [f"{self._count:,}", f"{rate:.1f}", str(dropped - dropped_before), *(f"{size:.1f}" for size in memory)]

    def write(self, frame: Frame) -> None:
        self._seen += 1
        if self._seen == 0:
            self._start = time.perf_counter(), self._pipeline.dropped
        if self._seen == self._count:
            self._end = time.perf_counter(), self._pipeline.dropped
            self._pipeline.stop()
        if self._seen >= 0 and self._seen % 100 == 0:
            self.megabytes.append(int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE / 1e6)


def tireless_camera() -> SimSource:
    """Has a frame ready whenever one is wanted, and drops none."""
    source = SimSource(IN_SIZE, paced=False)
    source.live = False
    return source


def time_preview(source: SimSource, options: ViewOptions, count: int) -> list[str]:
    settings = WindowSettings(SourceOptions(), CameraControls(), options, WindowOptions())
    sink = NullSink(count)
    return sink.measure(Preview(source, sink, settings, OUT_SIZE, pinned=True).pipeline)


def time_opencv(count: int) -> list[str]:
    def cubic(frame: Frame) -> Frame:
        planes = (cv2.resize(plane, None, fx=2, fy=2, interpolation=cv2.INTER_CUBIC) for plane in frame.planes)
        return replace(frame, planes=tuple(planes))

    sink = NullSink(count)
    return sink.measure(Pipeline(tireless_camera(), cubic, [sink]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--frames", type=int, default=20_000, help="of the long run; the others take a tenth")
    parser.add_argument("--method", choices=METHODS, default="sharp")
    parser.add_argument("--threads", type=int, help="for both libraries (default: one for each core)")
    arguments = parser.parse_args()
    options, short = ViewOptions(method=arguments.method, threads=arguments.threads), max(arguments.frames // 10, 1)
    logging.disable()  # Flat out, the preview always finds that it cannot keep up.
    cv2.setNumThreads(arguments.threads or -1)
    rows = [
        [f"{options.method}, flat out", *time_preview(tireless_camera(), options, arguments.frames)],
        [f"{options.method}, camera at {TARGET_RATE}", *time_preview(SimSource(IN_SIZE, TARGET_RATE), options, short)],
        ["OpenCV cubic, flat out", *time_opencv(short)],
    ]
    title = "{}x{} to {}x{} YUV420".format(*IN_SIZE, *OUT_SIZE)
    print(table([title, "frames", "frames/s", "dropped", "MB at start", "at end", "peak"], rows))


if __name__ == "__main__":
    main()
