"""What each method needs at 2×, and how far it is from the float reference: the table of the page on embedding.

python -m tools.benchmark.embedding [FOLDER]     # of photographs; without one, scikit-image's samples
"""

import argparse
import ctypes
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import skimage.data
from PIL import Image as Picture

import edge
from edge.core.checks import METHODS
from edge.core.scratch import scratch
from edge.core.types import Image
from edge.jobs.analysis.report import table
from edge.jobs.vectors import inputs

TILE, SIDE = 64, 256
# A kernel makes one allocation in a call, and frees it before it returns.
SPY = """
#include <malloc.h>
size_t largest;
void *aligned_alloc(size_t alignment, size_t size) {
    if (size > largest) largest = size;
    return memalign(alignment, size);
}
"""


def run_under_spy() -> int:
    with tempfile.TemporaryDirectory() as folder:
        spy = f"{folder}/spy.so"
        subprocess.run(["cc", "-shared", "-fPIC", "-xc", "-", "-o", spy], input=SPY, text=True, check=True)
        return subprocess.call(
            [sys.executable, *sys.orig_argv[1:]], env=os.environ | {"LD_PRELOAD": spy, "EDGE_SPY": spy}
        )


def scaler_for(method: str) -> edge.Scaler:
    grid = "origin" if method == "dcci" else "center"  # Where each is one plain doubling.
    return edge.Scaler((SIDE, SIDE), (2 * SIDE, 2 * SIDE), method, grid=grid, tile=(TILE, TILE), threads=1)


def scratch_bytes(method: str, dtype: type) -> int:
    """What the kernels allocate, and what passes between them. A new thread starts with none of the latter."""
    largest = ctypes.c_size_t.in_dll(ctypes.CDLL(os.environ["EDGE_SPY"]), "largest")
    scaler, image = scaler_for(method), np.zeros((SIDE, SIDE), dtype)
    out = scaler(image)

    def measure() -> int:
        largest.value = 0
        scaler(image, out)
        return largest.value + sum(map(len, scratch._memory.values()))

    with ThreadPoolExecutor(1) as thread:
        return thread.submit(measure).result()


def input_side(method: str) -> int:
    left, _, right, _ = scaler_for(method)._boxes((TILE, TILE, 2 * TILE, 2 * TILE))[0]
    return right - left


def delay_in_rows(method: str) -> int:
    """How many source rows must follow a row before its output appears, away from the top border."""
    given = written = delay = 0

    def rows() -> Iterator[Image]:
        nonlocal given
        for given in range(SIDE):  # noqa: B007
            yield np.zeros((1, SIDE), np.uint8)

    for block in scaler_for(method).rows(rows()):
        if written >= TILE:
            delay = max(delay, given - written // 2)
        written += len(block)
    return delay


def errors(method: str, images: list[Image]) -> Image:
    def error(image: Image) -> Image:
        options = {"method": method, "grid": "origin" if method == "dcci" else "center"}
        exact = np.floor(edge.reference.resize(image, 2, **options) + 0.5).clip(0, 255)
        return np.abs(edge.resize(image, 2, **options) - exact).ravel()

    return np.concatenate(list(map(error, images)))


def photographs(folder: Path | None) -> list[Image]:
    if folder is None:
        return [skimage.data.camera(), skimage.data.astronaut()[..., 1]]
    return [np.asarray(Picture.open(path).convert("L")) for path in sorted(folder.glob("*.png"))]


def row(method: str, pictures: list[Image]) -> list[str]:
    usual, hardest = errors(method, pictures), errors(method, list(inputs(8).values()))
    memory = (f"{scratch_bytes(method, dtype) / 1024:.0f}" for dtype in (np.uint8, np.uint16))
    side, beyond_one = input_side(method), f"{100 * np.mean(usual > 1):.2g}%"
    figures = f"{usual.max():.0f}", beyond_one, f"{hardest.max():.0f}"
    return [f"`{method}`", f"{side}×{side}", *memory, str(delay_in_rows(method)), *figures]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path)
    folder = parser.parse_args().folder
    if "EDGE_SPY" not in os.environ:
        sys.exit(run_under_spy())
    pictures = photographs(folder)
    print(f"{edge.backend()}, a tile of {TILE}×{TILE} output pixels, {len(pictures)} photographs\n")
    header = ["method", "input of a tile", "KiB, 8 bits", "KiB, 16 bits", "delay in rows"]
    header += ["greatest error", "off by more than 1", "greatest on the vectors"]
    print(table(header, [row(method, pictures) for method in METHODS]))


main()
