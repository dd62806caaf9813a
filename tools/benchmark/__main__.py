"""Times edge against its speed targets, and prints Markdown tables. Needs Debian's libyuv0, libzimg2 and ffmpeg,
and for the fine method's rivals PyPI's onnx, onnxruntime and ncnn.

Times are processor time, except for two threads and the planned call, which need an idle machine.

python -m tools.benchmark                                  # everything
python -m tools.benchmark '^sharp' '^bicubic 2x'           # rows that match a pattern
python -m tools.benchmark.factors                          # each factor, and overshoot control
"""

import argparse
import re

import cv2
import PIL
from tqdm import tqdm

from edge.jobs.analysis.bench import machine
from edge.jobs.analysis.report import table
from edge.jobs.analysis.timing import median_times
from tools.benchmark import merging
from tools.benchmark.budgets import BUDGETS, Budget
from tools.benchmark.races import COPY, Race, races
from tools.benchmark.verdicts import milliseconds, verdict

PEERS = ("libyuv", "swscale", "zimg", "OpenCV", "Pillow", COPY)


def race_row(entry: Race, seconds: dict[str, float]) -> list[str]:
    fastest = min(seconds.keys() - {"edge", COPY}, key=seconds.__getitem__)
    ratio = round(seconds["edge"] / seconds[fastest], 2)
    if COPY in seconds:
        rivals = [milliseconds(seconds.get(peer)) for peer in PEERS]
    else:
        rivals = [fastest, milliseconds(seconds[fastest])]
    target = verdict(ratio, entry.target) if entry.target else "none"
    return [entry.name, milliseconds(seconds["edge"]), *rivals, f"{ratio:.2f}", target]


def budget_row(budget: Budget, seconds: float) -> list[str]:
    figure = budget.measure(seconds)
    return [budget.name, f"{figure:.1f} {budget.unit}", verdict(figure, budget.limit, budget.unit)]


def merging_row(name: str, seconds: float) -> list[str]:
    kind, speed, target = merging.ROWS[name]
    merged, alone, rival = merging.merging_times(kind, speed, seconds)
    ratio = round(merged / alone, 2)
    return [
        name,
        *map(milliseconds, (merged, alone, rival)),
        f"{ratio:.2f}",
        verdict(ratio, target) if target else "none",
    ]


def print_table(header: list[str], rows: list[list[str]]) -> None:
    if rows:
        print(f"\n{table(header, rows)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("patterns", nargs="*", help="regular expressions for the names of rows; x stands for ×")
    parser.add_argument("--seconds", type=float, default=1.0, help="time spent on each row (default 1)")
    arguments = parser.parse_args()

    def wanted(name: str) -> bool:
        return bool(re.search("|".join(arguments.patterns).replace("×", "x"), name.replace("×", "x"), re.IGNORECASE))

    chosen = [entry for entry in races() if wanted(entry.name)]
    budgets = [budget for budget in BUDGETS if wanted(budget.name)]
    merged = list(filter(wanted, merging.ROWS))
    if not (chosen or budgets or merged):
        names = [*(row.name for row in (*races(), *BUDGETS)), *merging.ROWS]
        parser.error(f"no row matches; there are: {'; '.join(names)}")
    cv2.setNumThreads(1)
    print(f"{machine()}, Pillow {PIL.__version__}. Median times in ms; the ratio is to the fastest rival.")
    progress = tqdm(chosen, leave=False, disable=None)
    results = [(entry, median_times(entry.field(), arguments.seconds, entry.clock)) for entry in progress]
    open_races = {entry.name: seconds for entry, seconds in results if COPY in seconds}
    print_table(
        ["grey", "edge", *PEERS, "ratio", "target"],
        [race_row(entry, seconds) for entry, seconds in results if entry.name in open_races],
    )
    print_table(
        ["job", "edge", "rival", "its time", "ratio", "target"],
        [race_row(entry, seconds) for entry, seconds in results if entry.name not in open_races],
    )
    print_table(
        ["960×540 to 1080p", "merged", "sharp", "hqdn3d, swscale", "times sharp", "target"],
        [merging_row(name, arguments.seconds) for name in merged],
    )
    print_table(["cost", "edge", "target"], [budget_row(budget, arguments.seconds) for budget in budgets])


main()
