"""Test vectors for a port of the core: small inputs, and the exact bytes that each method makes of them."""

import csv
import io
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from edge.core.checks import METHODS
from edge.core.definitions.integers import Integers
from edge.core.scaler import dcci, resize
from edge.core.types import Image, size_of
from edge.sinks.files.atomic import AtomicFile, output_folder

INDEX = "vectors.csv"
_COLUMNS = "operation", "bits", "input", "width", "height", "output", "out_width", "out_height", "crc32"
_WIDTH, _HEIGHT, _BLOCK = 61, 47, 3


def _blocks(image: Image) -> Image:
    width, height = (_BLOCK * (side - 1) + 1 for side in size_of(image))
    return resize(image, size=(width, height), method="bilinear", grid="corner")


OPERATIONS: dict[str, Callable[[Image], Image]] = {
    "dcci": dcci,
    "dcci-crossed": partial(dcci, crossed=True),
    f"bilinear-blocks-{_BLOCK}": _blocks,
    **{f"{method}-2x": partial(resize, scale=2, method=method) for method in METHODS},
}


def _noise(x: Integers, y: Integers) -> Integers:
    """From 0 to 65535. NumPy's own generators may change between its versions."""
    mixed = (x * 40503 + y * 30011 + 1) & 0xFFFFFF
    for _ in range(3):
        mixed = ((mixed ^ mixed >> 11) * 0x9E3779) & 0xFFFFFF
    result: Integers = mixed >> 8
    return result


def inputs(bits: int) -> dict[str, Image]:
    """Together they reach each branch of DCCI's blend, both clamps, and every kind of border."""
    top, (y, x) = (1 << bits) - 1, np.indices((_HEIGHT, _WIDTH), np.int64)
    noise, radius_squared = _noise(x, y) >> 16 - bits, (x - 30) ** 2 + (y - 23) ** 2
    tall_y, tall_x = np.indices((4 * _HEIGHT, _WIDTH), np.int64)
    strength = (2 + tall_y % 4 // 2) << tall_y * (bits - 1) // len(tall_y) >> 1
    patterns = {
        "white": np.full_like(x, top),
        "ramp": (3 * x + 2 * y) * top // (3 * _WIDTH + 2 * _HEIGHT),
        "disc": np.where(radius_squared < 400, top, 0),
        "rings": np.abs(radius_squared % 128 - 64) * top // 64,
        "noise": noise,
        "extremes": np.where(noise > top // 2, top, 0),
        "growing-noise": top // 2 + ((_noise(tall_x, tall_y) - 32768) * strength >> 15),
        "pixel": noise[:1, :1],
        "row": noise[:1, :9],
        "column": noise[:9, :1],
        "tiny": noise[:3, :2],
    }
    return {name: values.clip(0, top).astype(f"u{bits // 8}") for name, values in patterns.items()}


def write_vectors(folder: Path) -> int:
    """Returns how many there are. The index comes last, so a folder that has it is whole."""
    with output_folder(folder):
        rows, index = list(_written(folder)), io.StringIO()
        csv.writer(index, lineterminator="\n").writerows([_COLUMNS, *rows])
        _write(folder / INDEX, index.getvalue().encode())
    return len(rows)


def _written(folder: Path) -> Iterator[tuple[object, ...]]:
    for bits, suffix in (8, "gray"), (16, "gray16"):
        for pattern, image in inputs(bits).items():
            _write(folder / (source := f"{pattern}.{suffix}"), _little_endian(image))
            for name, operation in OPERATIONS.items():
                result = operation(image)
                _write(folder / (target := f"{pattern}.{name}.{suffix}"), data := _little_endian(result))
                yield name, bits, source, *size_of(image), target, *size_of(result), f"{zlib.crc32(data):08x}"


def _little_endian(image: Image) -> bytes:
    return image.astype(image.dtype.newbyteorder("<")).tobytes()


def _write(path: Path, data: bytes) -> None:
    file = AtomicFile(path)
    file.write(data)
    file.commit()
