"""The preview's live graph into a null sink: frame rate, and memory over a long run.

python -m tools.benchmark.stream_rate [--frames 20000] [--method sharp] [--threads N]
"""

import argparse
import gc
import logging
import mmap
import threading
import time
from collections.abc import Callable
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
from edge.streaming.channel import Channel
from edge.streaming.ends import Sink
from edge.streaming.head import Head
from edge.streaming.pipeline import run_pipeline

IN_SIZE, OUT_SIZE = (960, 540), (1920, 1080)
TARGET_RATE = 120
WARM_UP_FRAMES = 200


class NullSink(Sink):
    """Counts frames once the view is warm, and samples resident memory as it goes."""

    def __init__(self, count: int) -> None:
        gc.collect()  # The run before must not count.
        self.megabytes: list[float] = []
        self.finished = threading.Event()
        self.dropped: Callable[[], int] = lambda: 0
        self._count = count
        self._seen = -WARM_UP_FRAMES

    def cells(self) -> list[str]:
        (started, dropped_before), (ended, dropped) = self._start, self._end
        memory = self.megabytes[0], self.megabytes[-1], max(self.megabytes)
        rate = self._count / (ended - started)
        return [f"{self._count:,}", f"{rate:.1f}", str(dropped - dropped_before), *(f"{size:.1f}" for size in memory)]

    def write(self, frame: Frame) -> None:
        self._seen += 1
        if self._seen == 0:
            self._start = time.perf_counter(), self.dropped()
        if self._seen == self._count:
            self._end = time.perf_counter(), self.dropped()
            self.finished.set()
        if self._seen >= 0 and self._seen % 100 == 0:
            self.megabytes.append(int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE / 1e6)


def time_preview(options: ViewOptions, count: int, rate: int | None = None) -> list[str]:
    """Without a rate, the camera has a frame ready whenever the view has room for one."""
    settings, sink = WindowSettings(SourceOptions(), CameraControls(), options, WindowOptions()), NullSink(count)
    source = SimSource(IN_SIZE, rate) if rate else SimSource(IN_SIZE, paced=False)
    hub = Preview(source, sink, settings, OUT_SIZE, pinned=True).hub
    hub.shared.frames, sink.dropped = Channel(lossy=bool(rate)), lambda: hub.dropped
    with hub:
        sink.finished.wait()
    return sink.cells()


def time_opencv(count: int) -> list[str]:
    def cubic(frame: Frame) -> Frame:
        planes = (cv2.resize(plane, None, fx=2, fy=2, interpolation=cv2.INTER_CUBIC) for plane in frame.planes)
        return replace(frame, planes=tuple(planes))

    sink = NullSink(count)
    run_pipeline(Head(SimSource(IN_SIZE, paced=False), WARM_UP_FRAMES + count), cubic, sink)
    return sink.cells()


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
        [f"{options.method}, flat out", *time_preview(options, arguments.frames)],
        [f"{options.method}, camera at {TARGET_RATE}", *time_preview(options, short, TARGET_RATE)],
        ["OpenCV cubic, flat out", *time_opencv(short)],
    ]
    title = "{}x{} to {}x{} YUV420".format(*IN_SIZE, *OUT_SIZE)
    print(table([title, "frames", "frames/s", "dropped", "MB at start", "at end", "peak"], rows))


if __name__ == "__main__":
    main()
