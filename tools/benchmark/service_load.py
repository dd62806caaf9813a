"""Load `edge serve` on loopback with reading, stalled and passing clients, and report on each target.

    python -m tools.benchmark.service_load [--seconds 600] [--views 4] [--h264] [-- FLAGS FOR THE SERVICE]

The clients share the machine with the service, and latency runs from capture until a reader has the last byte.
With --h264 they read /stream.mp4 while the service records, and in the end it is killed and its recording played.
"""

import argparse
import contextlib
import functools
import itertools
import os
import re
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from pathlib import Path

import av

from tools.benchmark.stream_clients import jpeg_frames, mp4_frames, request

WARM_UP_SECONDS = 3
# The service drops a stalled client after ten seconds; each is replaced before that.
STALL_SECONDS = 9
VIEWS = ("", "?zoom=2&center=0.3,0.4", "?zoom=4&center=0.8,0.5", "?zoom=8&center=0.55,0.65")
PASSING_PATHS = ("/snapshot", "/state", "/metrics", "/")


@contextlib.contextmanager
def service(flags: list[str], checkout: Path | None = None, under: Sequence[str] = ()) -> Iterator[tuple[int, int]]:
    """The process id and the port. `under` is a command that becomes the service."""
    command = [*under, sys.executable, "-m", "edge", "serve", "--source", "sim", "--size", "1920x1080", *flags]
    command += ["--host", "127.0.0.1", "--port", "0"]
    with (
        tempfile.TemporaryDirectory() as state,  # What the user has kept must not change the view that is measured.
        subprocess.Popen(
            command, cwd=checkout, env=os.environ | {"STATE_DIRECTORY": state}, stderr=subprocess.PIPE, text=True
        ) as child,
    ):
        assert child.stderr
        try:
            for line in child.stderr:
                print(line, end="", file=sys.stderr)
                if address := re.search(r"http://127\.0\.0\.1:(\d+)/", line):
                    yield child.pid, int(address[1])
                    return
            sys.exit("the service did not start")
        finally:
            child.kill()


class Load:
    def __init__(self, port: int, seconds: float, h264: bool) -> None:
        self._port = port
        self._stream, self._frames = ("/stream.mp4", mp4_frames) if h264 else ("/stream", jpeg_frames)
        self.start = time.monotonic() + WARM_UP_SECONDS
        self.end = self.start + seconds
        self.latencies: list[list[float]] = []
        self.visits = 0

    def apply(self, readers: int, views: int, stalled: int) -> None:
        queries = itertools.islice(itertools.cycle(VIEWS[:views]), readers)
        clients: list[Callable[[], None]] = [functools.partial(self.read, query) for query in queries]
        for client in [*clients, *[self.stall] * stalled, self.come_and_go]:
            threading.Thread(target=client, daemon=True).start()

    def read(self, query: str) -> None:
        latencies: list[float] = []
        self.latencies.append(latencies)
        for arrival in self._frames(self._port, self._stream + query):
            if time.monotonic() > self.end:
                return
            if time.monotonic() > self.start:
                latencies.append(time.time() - arrival.captured)

    def stall(self) -> None:
        while (left := self.end - time.monotonic()) > 0:
            with request(self._port, self._stream):
                time.sleep(min(STALL_SECONDS, left))

    def come_and_go(self) -> None:
        paths = itertools.cycle((self._stream, *PASSING_PATHS, self._stream))
        for path in itertools.takewhile(lambda _: time.monotonic() < self.end, paths):
            with request(self._port, path) as connection:
                connection.recv(1000)
                time.sleep(0.1)
            self.visits += 1


def usage(pid: int) -> tuple[float, int]:
    """Resident megabytes and open descriptors."""
    resident = re.search(r"VmRSS:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())
    assert resident
    return int(resident[1]) * 1024 / 1e6, len(list(Path(f"/proc/{pid}/fd").iterdir()))


def growth(samples: tuple[float, ...]) -> float:
    """From the second quarter of the run to the last; the first is for buffers to reach their working size."""
    quarter = max(1, len(samples) // 4)
    return statistics.median(samples[-quarter:]) - statistics.median(samples[quarter : 2 * quarter])


def recorded_times(folder: Path) -> list[float]:
    """When each frame that plays was captured, in seconds since 1970."""
    times = []
    for path in sorted(folder.glob("*.mp4")):
        with av.open(str(path)) as video:
            began = datetime.fromisoformat(video.metadata["date"]).timestamp()
            times += [began + picture.time for picture in video.decode(video=0)]
    return times


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seconds", type=float, default=30, help="length of the measurement (default 30)")
    parser.add_argument("--readers", type=int, default=20)
    parser.add_argument("--views", type=int, default=1, choices=range(1, 5), help="distinct views among the readers")
    parser.add_argument("--stalled", type=int, default=20)
    parser.add_argument("--h264", action="store_true", help="H.264 viewers and a recording, in place of MJPEG")
    parser.add_argument("flags", nargs="*", help="for the service, after --")
    arguments = parser.parse_args()
    if arguments.seconds < 2 or arguments.readers < 1:
        parser.error("give at least 2 seconds and 1 reader")

    with tempfile.TemporaryDirectory() as folder:
        with service(["--record", folder] * arguments.h264 + arguments.flags) as (pid, port):
            load, began = Load(port, arguments.seconds, arguments.h264), time.time() + WARM_UP_SECONDS
            load.apply(arguments.readers, arguments.views, arguments.stalled)
            samples = []
            time.sleep(WARM_UP_SECONDS)
            while time.monotonic() < load.end:
                samples.append(usage(pid))
                time.sleep(0.25)
            time.sleep(0.5)
            killed = time.time()
        times = recorded_times(Path(folder))

    latencies = [1000 * seconds for reader in load.latencies for seconds in reader]
    percentiles = statistics.quantiles(latencies, n=100)
    memory, descriptors = zip(*samples, strict=True)
    slowest = min(map(len, load.latencies)) / arguments.seconds
    most_ms, most_memory = (100, 300) if arguments.h264 else (50, 200)
    results = [
        ("slowest reader, frames a second", slowest, "at least 28", slowest >= 28),
        ("median latency, ms", percentiles[49], "", True),
        ("99th percentile latency, ms", percentiles[98], f"under {most_ms}", percentiles[98] < most_ms),
        ("most memory, MB", max(memory), f"under {most_memory}", max(memory) < most_memory),
        ("memory growth, MB", growth(memory), "under 5", growth(memory) < 5),
        ("descriptor growth", growth(descriptors), "under 2", growth(descriptors) < 2),
    ]
    if arguments.h264:
        rate = sum(began <= moment < began + arguments.seconds for moment in times) / arguments.seconds
        lost = killed - times[-1]
        results += [
            ("recording, frames a second", rate, "at least 28", rate >= 28),
            ("recording lost to SIGKILL, s", lost, "under 1", lost < 1),
        ]
    crowd = f"{arguments.readers} reading and {arguments.stalled} stalled clients"
    print(f"{crowd}, {arguments.views} views, {load.visits} passing visits")
    for name, value, target, met in results:
        print(f"{name:33}{value:7.1f}  {target}{'' if met else '  MISSED'}")
    return 0 if all(met for *_, met in results) else 1


if __name__ == "__main__":
    sys.exit(main())
