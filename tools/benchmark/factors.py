"""Times edge at each factor against the fastest of swscale, zimg and OpenCV, and times overshoot control.
All is grey to 1080p on one thread, by processor time. Needs Debian's libzimg2.

python -m tools.benchmark.factors --plot docs/internals/performance.png
"""

import argparse
import statistics
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import edge
from edge.core.backends import allow_avx512
from edge.core.checks import METHODS
from edge.core.types import Image, size_of
from edge.jobs.analysis.bench import machine
from edge.jobs.analysis.peers import opencv, output_for, swscale
from edge.jobs.analysis.report import table
from edge.jobs.analysis.timing import Key, Work, interleaved_times
from tools.benchmark.peers import zimg, zimg_version
from tools.benchmark.races import FULL_HD, Field, ours, picture
from tools.benchmark.verdicts import milliseconds, verdict

PEERS = {"swscale": swscale, "zimg": zimg, "OpenCV": opencv}
TARGETS = [
    ("bicubic", 2, "bicubic", 0.5),
    ("dcci", 2, "bicubic", 1.5),
    ("sharp", 2, "bicubic", 1.0),
    ("sharp", 1.2, "lanczos", 2.0),
    ("sharp", 1.5, "lanczos", 1.6),
    ("sharp", 3, "lanczos", 1.0),
    ("sharp", 4, "lanczos", 1.3),
    ("sharp", 10, "lanczos", 1.3),
]
"""Edge's method, the factor, the peers' method, and the most that edge may take for the fastest peer's 1."""
OVERSHOOT_FACTORS = (2, 4, 10, 20)
MOST_WITHOUT_OVERSHOOT = 1.25
# Sharp's time jumps where it doubles once more, so there are points on both sides of 4 and 8, and on 2.
PLOTTED_FACTORS = (1, 1.05, 1.2, 1.35, 1.5, 1.75, 1.95, 2, 2.05, 2.5, 3, 3.9, 4, 4.1, 5, 6, 7.8, 8, 8.2, 10, 12, 16)


def source(factor: float, kind: str = "grey") -> Image:
    return picture((round(FULL_HD[0] / factor), round(FULL_HD[1] / factor)), kind)


def centred(image: Image, method: str) -> Work:
    return ours(image, FULL_HD, method, grid="center")


def peers_field(image: Image, method: str) -> Field:
    return {name: peer(image, FULL_HD, method) for name, peer in PEERS.items()}


def best_times(fields: dict[Key, Field], seconds: float) -> dict[Key, dict[str, float]]:
    """All take turns together, so that a busy spell spoils a turn of each and not all the turns of one."""
    rivals = {(key, name): work for key, field in fields.items() for name, work in field.items()}
    turns = interleaved_times(rivals, seconds, time.thread_time)
    return {key: {name: min(turns[key, name]) for name in field} for key, field in fields.items()}


def target_rows(seconds: float) -> Iterator[list[str]]:
    fields = {}
    for method, factor, theirs, target in TARGETS:
        image = source(factor)
        fields[method, factor, theirs, target] = {"edge": centred(image, method), **peers_field(image, theirs)}
    for (method, factor, theirs, target), times in best_times(fields, seconds).items():
        ratio = round(times["edge"] / min(times[peer] for peer in PEERS), 2)
        job = f"{method} {factor}×" + ", center grid" * (method == "dcci")
        yield [job, theirs, *map(milliseconds, times.values()), f"{ratio:.2f}", verdict(ratio, target)]


def overshoot_ratio(image: Image, method: str, seconds: float) -> float:
    """The median over pairs of turns, one straight after the other."""
    out, plan = output_for(image, FULL_HD), partial(edge.Scaler, size_of(image), FULL_HD, method, threads=1)
    turns = interleaved_times(
        {flag: partial(plan(overshoot=flag), image, out) for flag in (True, False)}, seconds, time.thread_time
    )
    return round(statistics.median(held / free for free, held in zip(turns[True], turns[False], strict=True)), 2)


def overshoot_rows(seconds: float) -> Iterator[list[str]]:
    images = [source(factor, kind) for kind in ("grey", "16-bit") for factor in OVERSHOOT_FACTORS]
    for method in METHODS:
        ratios = [overshoot_ratio(image, method, seconds / len(METHODS) / len(images)) for image in images]
        yield [method, *(f"{ratio:.2f}" for ratio in ratios), verdict(max(ratios), MOST_WITHOUT_OVERSHOOT)]


def plotted_field(factor: float) -> Field:
    image = source(factor)
    field = {f"edge {method}": centred(image, method) for method in ("sharp", "lanczos", "bicubic")}
    return field | {f"{name} lanczos": work for name, work in peers_field(image, "lanczos").items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seconds", type=float, default=40, help="time for each table and the plot (default 40)")
    parser.add_argument("--plot", type=Path, help="also draw time against factor, as PNG or SVG")
    parser.add_argument("--no-avx512", action="store_true", help="keep edge, but not the peers, to AVX2")
    arguments = parser.parse_args()
    seconds, widths = arguments.seconds, " Edge uses AVX-512." * allow_avx512(not arguments.no_avx512)

    print(f"{machine()}, zimg {zimg_version()}.{widths} Times in ms; the ratio is to the fastest peer.\n", flush=True)
    print(table(["job", "the peers run", "edge", *PEERS, "ratio", "target"], list(target_rows(seconds))))
    print("\nTime with overshoot=False, over the usual time.\n", flush=True)
    columns = [f"{bits} bits, {factor}×" for bits in (8, 16) for factor in OVERSHOOT_FACTORS]
    print(table(["method", *columns, "target"], list(overshoot_rows(seconds))), flush=True)
    if arguments.plot:
        from tools.benchmark.plot import plot

        plot(best_times({factor: plotted_field(factor) for factor in PLOTTED_FACTORS}, seconds), arguments.plot)


if __name__ == "__main__":
    main()
