"""The targets that are a ratio: edge's time over that of the fastest rival."""

import functools
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import skimage.data

import edge
from edge.core.decimate import Decimator
from edge.core.swirl import Swirl
from edge.core.types import Image, Size, size_of
from edge.jobs.analysis.peers import CLOSEST_METHOD, opencv, output_for, swscale
from edge.jobs.analysis.timing import Clock, Work
from tools.benchmark import peers
from tools.benchmark.networks import inference_libraries

FULL_HD, HALF_HD = (1920, 1080), (960, 540)
SIZES = {
    "2×": (HALF_HD, FULL_HD),
    "1.5×": ((1280, 720), FULL_HD),
    "2.25×": ((640, 480), (1440, 1080)),
    "1/2": (FULL_HD, HALF_HD),
    "2/3": (FULL_HD, (1280, 720)),
}
COPY = "copy"
"""Shown as the limit, and never a rival."""

Field = dict[str, Work]
"""Who runs: "edge" and its rivals."""


class Race(NamedTuple):
    name: str
    target: float | None
    field: Callable[[], Field]
    clock: Clock


def picture(size: Size, kind: str = "grey") -> Image:
    """A photograph, mirrored until it fills the size."""
    photograph = skimage.data.astronaut() if kind == "RGB" else skimage.data.camera()
    padding = [(0, size[1]), (0, size[0]), (0, 0)][: photograph.ndim]
    result = np.pad(photograph, padding, mode="symmetric")[: size[1], : size[0]].copy()
    return result * np.uint16(257) if kind == "16-bit" else result


def ours(image: Image, size: Size, method: str, threads: int = 1, **options: Any) -> Work:
    options.setdefault("grid", "origin" if method == "dcci" else "center")
    scaler = edge.Scaler(size_of(image), size, method=method, threads=threads, **options)
    return functools.partial(scaler, image, output_for(image, size))


def against_all(method: str, factor: str) -> Field:
    image, size = picture(SIZES[factor][0]), SIZES[factor][1]
    theirs = CLOSEST_METHOD.get(method, method)
    field = {"edge": ours(image, size, method), COPY: peers.copy(image, size)}
    field |= {"swscale": swscale(image, size, theirs), "Pillow": peers.pillow(image, size, theirs)}
    field["zimg"] = peers.zimg(image, size, theirs)
    if size[0] > image.shape[1]:  # OpenCV's kernels do not widen to shrink, so it would do a smaller job.
        field["OpenCV"] = opencv(image, size, theirs)
        if theirs in peers.LIBYUV_FILTERS:
            field["libyuv"] = peers.libyuv(image, size, theirs)
    return field


def against_opencv(method: str, factor: str, kind: str = "grey") -> Field:
    image, size = picture(SIZES[factor][0], kind), SIZES[factor][1]
    return {"edge": ours(image, size, method, antialias=method == "area"), "OpenCV": opencv(image, size, method)}


def decimation(kernel: str) -> Field:
    image = picture(FULL_HD)
    work = functools.partial(Decimator(FULL_HD, 1, kernel), image, output_for(image, HALF_HD))
    return {"edge": work, "OpenCV": peers.pyramid(image, HALF_HD)}


def swirl() -> Field:
    image, strength = picture(FULL_HD), 0.002
    work = functools.partial(Swirl(FULL_HD, strength, None), image, np.zeros_like(image))
    return {"edge": work, **peers.swirls(image, strength)}


def against_grey(method: str, kind: str) -> Field:
    return {"edge": ours(picture(HALF_HD, kind), FULL_HD, method), "grey": ours(picture(HALF_HD), FULL_HD, method)}


def fine_against_sharp() -> Field:
    return {"edge": ours(picture(HALF_HD), FULL_HD, "fine"), "sharp": ours(picture(HALF_HD), FULL_HD, "sharp")}


def fine_against_inference() -> Field:
    return {"edge": ours(picture(HALF_HD), FULL_HD, "fine"), **inference_libraries(picture(HALF_HD))}


def against_one_thread(size: Size) -> Field:
    image, doubled = picture(size), (2 * size[0], 2 * size[1])
    return {"edge": ours(image, doubled, "sharp", threads=2), "one thread": ours(image, doubled, "sharp")}


def against_full_hd(method: str) -> Field:
    smaller = ours(picture(HALF_HD), FULL_HD, method)
    return {
        "edge": ours(picture(FULL_HD), (3840, 2160), method),
        "1080p, 4 times": lambda: [smaller() for _ in range(4)],
    }


def two_cores() -> Field:
    """What the machine allows: two scalers that share nothing, side by side for long enough to hide the waking."""
    first, second = (ours(picture(HALF_HD), FULL_HD, "sharp") for _ in range(2))
    pool = ThreadPoolExecutor(1)

    def ten(work: Work) -> None:
        for _ in range(10):
            work()

    def side_by_side() -> None:
        other = pool.submit(ten, second)
        ten(first)
        other.result()

    return {"edge": side_by_side, "one after the other": lambda: (ten(first), ten(second))}


def races() -> Iterator[Race]:
    def race(name: str, target: float | None, field: Callable[..., Field], *arguments: object) -> Race:
        clock = time.perf_counter if field in (against_one_thread, two_cores) else time.thread_time
        return Race(name, target, functools.partial(field, *arguments), clock)

    for method in ("bilinear", "bicubic"):
        for factor in ("2×", "1.5×", "2.25×"):
            target = 0.5 if (method, factor) == ("bicubic", "2×") else 1.0
            yield race(f"{method} {factor}", target, against_all, method, factor)
    for method in ("dcci", "sharp"):
        yield race(f"{method} 2×", 1.0, against_all, method, "2×")
    yield race("fine 2×", 12.0, fine_against_sharp)
    yield race("fine 2×, against inference libraries", 0.5, fine_against_inference)
    for kind in ("RGB", "16-bit"):
        yield race(f"{kind} fine 2×", None, against_grey, "fine", kind)

    for factor in ("2×", "1.5×"):
        for method in ("nearest", "lanczos"):
            yield race(f"{method} {factor}", 1.0, against_opencv, method, factor)
        for kind in ("RGB", "16-bit"):
            for method in ("nearest", "bilinear", "bicubic", "lanczos"):
                yield race(f"{kind} {method} {factor}", 1.0, against_opencv, method, factor, kind)
    for factor in ("1/2", "2/3"):
        yield race(f"shrink {factor}, area", 1.0, against_opencv, "area", factor)
        for method in ("bilinear", "bicubic"):
            yield race(f"shrink {factor}, {method}, no antialias", 1.0, against_opencv, method, factor)
        yield race(f"shrink {factor}, bicubic", None, against_all, "bicubic", factor)
    for kernel in ("binomial3", "burt5"):
        yield race(f"decimate, {kernel}", 1.0, decimation, kernel)
    yield race("swirl", 1.0, swirl)

    for method in ("dcci", "sharp"):
        yield race(f"RGB {method} 2×", 3.5, against_grey, method, "RGB")
        yield race(f"16-bit {method} 2×", 4.0, against_grey, method, "16-bit")
    yield race("two threads, sharp to 1080p", 1 / 1.7, against_one_thread, HALF_HD)
    yield race("two threads, the machine's limit", None, two_cores)
    for width, height in ((32, 24), (160, 120), (320, 240)):
        yield race(f"two threads, sharp from {width}×{height}", 1.0, against_one_thread, (width, height))
    for method in ("bilinear", "bicubic", "sharp"):
        yield race(f"4K {method} 2×", 1.2, against_full_hd, method)
