"""Load `edge serve` on loopback with reading, stalled and passing clients, and report on each target.

    python -m tools.service_load [--seconds 600] [--views 4] [-- FLAGS FOR THE SERVICE]

The clients share the machine with the service, and latency runs from capture until a reader has the last byte.
"""

import argparse
import contextlib
import functools
import itertools
import re
import socket
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

WARM_UP_SECONDS = 3
# The service drops a stalled client after ten seconds; each is replaced before that.
STALL_SECONDS = 9
VIEWS = ("/stream", "/stream?zoom=2&center=0.3,0.4", "/stream?zoom=4&center=0.8,0.5", "/stream?zoom=8&center=0.55,0.65")
PASSING_PATHS = ("/stream", "/snapshot", "/state", "/metrics", "/", "/stream")


@contextlib.contextmanager
def service(flags: list[str]) -> Iterator[tuple[int, int]]:
    """The process id and the port."""
    command = [sys.executable, "-m", "edge", "serve", "--source", "sim", "--size", "1920x1080", *flags]
    with subprocess.Popen([*command, "--host", "127.0.0.1", "--port", "0"], stderr=subprocess.PIPE, text=True) as child:
        assert child.stderr
        try:
            for line in child.stderr:
                print(line, end="", file=sys.stderr)
                if address := re.search(r"http://127\.0\.0\.1:(\d+)/", line):
                    yield child.pid, int(address[1])
                    return
            sys.exit("the service did not start")
        finally:
            child.terminate()


class Load:
    def __init__(self, port: int, seconds: float) -> None:
        self._port = port
        self.start = time.monotonic() + WARM_UP_SECONDS
        self.end = self.start + seconds
        self.latencies: list[list[float]] = []
        self.visits = 0

    def _request(self, path: str) -> socket.socket:
        connection = socket.create_connection(("127.0.0.1", self._port), timeout=10)
        connection.sendall(f"GET {path} HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n".encode())
        return connection

    def read(self, path: str) -> None:
        latencies: list[float] = []
        self.latencies.append(latencies)
        with self._request(path) as connection, connection.makefile("rb") as stream:
            for line in stream:
                name, _, value = line.partition(b": ")
                if name == b"Content-Length":
                    length = int(value)
                elif name == b"X-Timestamp":
                    stream.read(len(b"\r\n") + length)
                    if time.monotonic() > self.end:
                        return
                    if time.monotonic() > self.start:
                        latencies.append(time.time() - float(value))

    def stall(self) -> None:
        while (left := self.end - time.monotonic()) > 0:
            with self._request("/stream"):
                time.sleep(min(STALL_SECONDS, left))

    def come_and_go(self) -> None:
        for path in itertools.takewhile(lambda _: time.monotonic() < self.end, itertools.cycle(PASSING_PATHS)):
            with self._request(path) as connection:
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


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seconds", type=float, default=30, help="length of the measurement (default 30)")
    parser.add_argument("--readers", type=int, default=20)
    parser.add_argument("--views", type=int, default=1, choices=range(1, 5), help="distinct views among the readers")
    parser.add_argument("--stalled", type=int, default=20)
    parser.add_argument("flags", nargs="*", help="for the service, after --")
    arguments = parser.parse_args()
    if arguments.seconds < 2 or arguments.readers < 1:
        parser.error("give at least 2 seconds and 1 reader")

    with service(arguments.flags) as (pid, port):
        load, samples = Load(port, arguments.seconds), []
        paths = itertools.cycle(VIEWS[: arguments.views])
        clients: list[Callable[[], None]] = [
            *(functools.partial(load.read, path) for path in itertools.islice(paths, arguments.readers)),
            *[load.stall] * arguments.stalled,
        ]
        for client in [*clients, load.come_and_go]:
            threading.Thread(target=client, daemon=True).start()
        time.sleep(WARM_UP_SECONDS)
        while time.monotonic() < load.end:
            samples.append(usage(pid))
            time.sleep(0.25)
        time.sleep(0.5)

    latencies = [1000 * seconds for reader in load.latencies for seconds in reader]
    percentiles = statistics.quantiles(latencies, n=100)
    memory, descriptors = zip(*samples, strict=True)
    slowest = min(map(len, load.latencies)) / arguments.seconds
    results = [
        ("slowest reader, frames a second", slowest, "at least 28", slowest >= 28),
        ("median latency, ms", percentiles[49], "", True),
        ("99th percentile latency, ms", percentiles[98], "under 50", percentiles[98] < 50),
        ("most memory, MB", max(memory), "under 200", max(memory) < 200),
        ("memory growth, MB", growth(memory), "under 5", growth(memory) < 5),
        ("descriptor growth", growth(descriptors), "under 2", growth(descriptors) < 2),
    ]
    crowd = f"{arguments.readers} reading and {arguments.stalled} stalled clients"
    print(f"{crowd}, {arguments.views} views, {load.visits} passing visits")
    for name, value, target, met in results:
        print(f"{name:33}{value:7.1f}  {target}{'' if met else '  MISSED'}")
    return 0 if all(met for *_, met in results) else 1


if __name__ == "__main__":
    sys.exit(main())
