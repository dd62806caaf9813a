"""The service's anonymous memory with three viewers of a Module 3 at different zooms, beside another checkout's.

    python -m tools.benchmark.viewer_memory OTHER_CHECKOUT [--seconds 15]

The camera is `sim`, which has a Module 3's two streams. Its drawing counts too. It runs slowly, so auto merges.
"""

import argparse
import threading
import time
from pathlib import Path

from edge.jobs.analysis.report import table
from tools.benchmark.frame_cost import read_on
from tools.benchmark.memory_cap import anonymous_megabytes
from tools.benchmark.service_load import service

ZOOMS, MOST_MEGABYTES = (1, 4, 8), 256
CASES = {"the page": "/stream.mp4?fit=1920x1080&", "H.264 at 1080p": "/stream.mp4?", "MJPEG at 1080p": "/stream?"}


def peak(checkout: Path, path: str, seconds: float) -> float:
    with service(["--fps", "5"], checkout) as (pid, port):
        for zoom in ZOOMS:
            threading.Thread(target=read_on, args=(port, f"{path}zoom={zoom}"), daemon=True).start()
        samples = []
        for _ in range(round(10 * seconds)):
            time.sleep(0.1)
            samples.append(anonymous_megabytes(pid) or 0)
    return max(samples)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("other", type=Path)
    parser.add_argument("--seconds", type=float, default=15)
    arguments, rows = parser.parse_args(), []
    for name, path in CASES.items():
        ours, theirs = (peak(each.resolve(), path, arguments.seconds) for each in (Path(), arguments.other))
        rows.append([name, f"{ours:.0f}", f"{theirs:.0f}", "MISSED" * (ours > MOST_MEGABYTES)])
    print(table(["three viewers", "MB", "the other's", ""], rows))
    return any(row[-1] for row in rows)


if __name__ == "__main__":
    raise SystemExit(main())
