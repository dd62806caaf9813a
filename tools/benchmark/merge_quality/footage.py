"""Grey footage with a known truth: clips, and photographs held still or panned."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

import cv2
import numpy as np

import edge
from edge.core.types import Image
from edge.frames.color import convert
from edge.frames.formats import PixelFormat
from edge.jobs.analysis.trial import Trial, opaque_image
from edge.sources.files.opening import open_file

SIDE, CORNER, BORDER = 256, 100, 12
PAN = 0.7, 0.3
"""Large pixels a frame."""


def read(path: str, first: int = 0, count: int | None = None, step: int = 1) -> list[Image]:
    with open_file(path) as source:
        frames = itertools.islice(source, first, count and first + count, step)
        return [opaque_image(convert(frame, PixelFormat.GRAY, bits=8)).copy() for frame in frames]


def clip(name: str, count: int | None) -> list[Image]:
    """PATH, or PATH@X,Y,FIRST for the square at X,Y from that frame on."""
    path, _, place = name.partition("@")
    if not place:
        return [frame[: len(frame) // 2 * 2, : frame.shape[1] // 2 * 2] for frame in read(path, 0, count)]
    x, y, first = map(int, place.split(","))
    return [frame[y : y + SIDE, x : x + SIDE].copy() for frame in read(path, first, count)]


def shifted(photograph: Image, x: float, y: float, side: int = SIDE) -> Image:
    """A square of the photograph, whose content has moved by so much."""
    matrix = np.array([[1.0, 0, x - CORNER], [0, 1, y - CORNER]])
    return cv2.warpAffine(photograph, matrix, (side, side), flags=cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REFLECT)


def panned(photograph: Image, count: int, speed: tuple[float, float] = PAN, side: int = SIDE) -> list[Image]:
    return [shifted(photograph, speed[0] * index, speed[1] * index, side) for index in range(count)]


def filmed(frames: Iterable[Image], noise: float) -> Iterator[Trial]:
    """As a camera of half the size would see them."""
    for index, frame in enumerate(frames):
        yield Trial.by_shrinking(frame, (2, 2), "average").with_noise(noise, seed=index)


def merged(trials: Iterable[Trial], method: str = "sharp") -> Iterator[Image]:
    """Doubled as a live view does it, which tells fine the noise that is left."""
    view = edge.View(scale=2, method=method, merge="on", denoise="auto", threads=1)
    return (view(trial.small) for trial in trials)


def single(trials: Iterable[Trial], method: str = "sharp") -> Iterator[Image]:
    return (trial.enlarger(method)() for trial in trials)


def scores(results: Iterable[Image], truths: Sequence[Image]) -> np.ndarray:
    """Each frame's PSNR, without its border. A perfect one counts as 99 dB."""
    inside = (slice(BORDER, -BORDER),) * 2
    return np.array([min(edge.psnr(a[inside], b[inside]), 99) for a, b in zip(results, truths, strict=True)])
