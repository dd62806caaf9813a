"""NEON instructions for each output pixel, in grey. Run by tools/check-arm, under emulation.

Fails when a count is more than 5% above the one in counts.json; `--update` rewrites that file.
"""

import json
import sys
from pathlib import Path
from typing import Any

import icount
import numpy as np

import edge
from edge.core.types import Size
from edge.options.scaling import ScaleOptions
from edge.view.merge import FrameMerger

RECORDED = Path(__file__).with_name("counts.json")
ALLOWED_GROWTH = 1.05
MOST_FOR_MERGING = 40
WIDTH, HEIGHT = 640, 480
CASES = [
    *((method, factor) for method in ("bilinear", "bicubic") for factor in (2, 1.5, 2.25)),
    *((method, 2) for method in ("nearest", "lanczos", "dcci", "sharp")),
    ("sharp", 2.25),
]
"""From WIDTH×HEIGHT, with dcci on the origin grid."""
TO_FULL_HD = [("bicubic", 2), ("dcci", 2), *(("sharp", factor) for factor in (1.2, 1.5, 2, 3, 4, 10))]
WITHOUT_OVERSHOOT = [("bicubic", 2), ("sharp", 2), ("sharp", 10)]


def count_sizes(in_size: Size, out_size: Size, method: str, **options: Any) -> float:
    image = np.random.default_rng(0).integers(0, 256, in_size[::-1], np.uint8)
    out = np.empty(out_size[::-1], np.uint8)
    scaler = edge.Scaler(in_size, out_size, method, threads=1, **options)
    return round(icount.measure(lambda: scaler(image, out), repeat=2) / out.size, 2)


def count(method: str, factor: float) -> float:
    size = round(WIDTH * factor), round(HEIGHT * factor)
    return count_sizes((WIDTH, HEIGHT), size, method, grid="origin" if method == "dcci" else "center")


def count_to_full_hd(method: str, factor: float, overshoot: bool = True) -> float:
    return count_sizes((round(1920 / factor), round(1080 / factor)), (1920, 1080), method, overshoot=overshoot)


def count_merging() -> float:
    """Noisy texture that is panned, so that every block is resampled."""
    rng = np.random.default_rng(0)
    scene = edge.resize(rng.integers(40, 216, (HEIGHT // 2 + 2, WIDTH // 2 + 2), np.uint8), 4, method="bicubic")
    views = (scene[step : step + 2 * HEIGHT, step : step + 2 * WIDTH] for step in range(4))
    smalls = (edge.resize(view, 0.5, method="area") + rng.normal(0, 5, (HEIGHT, WIDTH)) for view in views)
    frames = iter([edge.Frame.from_array(small.clip(0, 255).astype(np.uint8)) for small in smalls])
    merger = FrameMerger(ScaleOptions(threads=1))
    merger(next(frames))
    return round(icount.measure(lambda: merger(next(frames)), repeat=3) / (4 * WIDTH * HEIGHT), 2)


def main() -> None:
    if edge.backend() != "neon":
        sys.exit("the NEON kernels are not in use")
    counts = {f"{method} {factor}x": count(method, factor) for method, factor in CASES}
    counts |= {f"{method} {factor}x to 1080p": count_to_full_hd(method, factor) for method, factor in TO_FULL_HD}
    for method, factor in WITHOUT_OVERSHOOT:
        counts[f"{method} {factor}x to 1080p, no overshoot"] = count_to_full_hd(method, factor, overshoot=False)
    counts["merged sharp 2x"] = count_merging()
    if counts["merged sharp 2x"] > MOST_FOR_MERGING:
        sys.exit(f"merging takes {counts['merged sharp 2x']} instructions, and may take {MOST_FOR_MERGING}")
    if "--update" in sys.argv:
        RECORDED.write_text(json.dumps(counts, indent=2) + "\n")
    recorded = json.loads(RECORDED.read_text())
    for name, now in counts.items():
        print(f"{name:36}{now:6.2f}  (recorded: {recorded[name]:.2f})")
    grown = [name for name, now in counts.items() if now > recorded[name] * ALLOWED_GROWTH]
    if grown:
        sys.exit(f"more than 5% above the recorded count: {', '.join(grown)}")


if __name__ == "__main__":
    main()
