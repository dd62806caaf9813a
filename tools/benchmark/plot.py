"""Bars for the races that every peer runs in."""

from pathlib import Path

from matplotlib.figure import Figure

from tools.benchmark.races import COPY

_COLORS = {"edge": "#d9480f", COPY: "#ced4da"}
_PEER_COLOR = "#748494"
_COLUMNS = 3


def plot(results: dict[str, dict[str, float]], path: Path) -> None:
    rows = -(-len(results) // _COLUMNS)
    figure = Figure(figsize=(9, 1.6 * rows + 0.4), layout="constrained")
    figure.suptitle("Milliseconds for a grey frame on one thread; shorter is faster", fontsize=11)
    for index, (name, seconds) in enumerate(results.items(), 1):
        names = sorted(seconds, key=seconds.__getitem__, reverse=True)
        times = [1e3 * seconds[rival] for rival in names]
        axes = figure.add_subplot(rows, _COLUMNS, index)
        # One slow peer would flatten the other bars, so long ones are cut short; the label has the figure.
        longest = 4 * max(1e3 * seconds["edge"], times[-3])
        lengths = [min(time, longest) for time in times]
        bars = axes.barh(names, lengths, color=[_COLORS.get(rival, _PEER_COLOR) for rival in names])
        axes.bar_label(bars, [f"{time:.2f}" + " (cut)" * (time > longest) for time in times], padding=3, fontsize=9)
        axes.set(xlim=(0, 1.5 * lengths[0]), xticks=[], frame_on=False)
        axes.set_title(name, loc="left", fontsize=10, fontweight="bold")
        axes.tick_params(length=0, labelsize=9)
    figure.savefig(path, dpi=100)
