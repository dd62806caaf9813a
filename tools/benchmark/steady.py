"""Measures `steady`: the shake that it leaves, and its cost beside merging alone.

python -m tools.benchmark.steady [PHOTOGRAPH]
"""

import sys
import time
from collections.abc import Iterable, Sequence

import cv2
import numpy as np
from numpy.typing import NDArray

import edge
from edge.core.types import Image, Size
from edge.jobs.analysis.report import table
from tools.benchmark.verdicts import milliseconds, verdict

Places = NDArray[np.float64]
"""Across and down, for each frame."""
SHAKE, FRAMES, SETTLING = 3, 60, 10


def shaking(count: int, seed: int = 0) -> Places:
    """Each frame lies anywhere within 3 pixels each way, whatever the last one did."""
    return np.random.default_rng(seed).uniform(-SHAKE, SHAKE, (count, 2))


def filmed(scene: Image, size: Size, places: Places, noise: float = 3) -> list[Image]:
    """The middle of the scene, moved by so much."""
    rng, corner = np.random.default_rng(0), np.subtract(scene.shape[1::-1], size) // 2
    matrices = (np.column_stack([np.eye(2), place - corner]) for place in places)
    views = (
        cv2.warpAffine(scene, each, size, flags=cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REFLECT) for each in matrices
    )
    return [
        np.rint(view + noise * rng.standard_normal(view.shape, np.float32)).clip(0, 255).astype(np.uint8)
        for view in views
    ]


def places_of(pictures: Iterable[Image]) -> Places:
    """Where each grey picture's content lies, from the first's, by OpenCV's ECC."""
    first, *others = (picture.astype(np.float32) for picture in pictures)
    places, until = [np.zeros(2)], (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 30, 1e-5)
    for picture in others:
        warp = np.column_stack([np.eye(2), places[-1]]).astype(np.float32)
        places.append(cv2.findTransformECC(first, picture, warp, cv2.MOTION_TRANSLATION, until, None, 5)[1][:, 2])
    return np.array(places)


def spread(places: Places) -> float:
    """The RMS distance from their mean."""
    return float(np.sqrt(places.var(axis=0).sum()))


def row(frames: Sequence[edge.Frame], zoom: float, method: str, merge: str) -> list[str]:
    common = {"zoom": zoom, "method": method, "threads": 1}
    views = edge.View(merge="on", **common), edge.View(merge=merge, steady=True, **common)
    seconds, small = np.zeros((len(frames), 2)), []
    for index, frame in enumerate(frames):
        for which in (0, 1)[:: 1 if index % 2 else -1]:
            started = time.thread_time()
            picture = views[which](frame)
            seconds[index, which] = time.thread_time() - started
            if which:
                small.append(edge.resize(picture.planes[0], 1 / 4, method="area"))
    left = spread(places_of(small[SETTLING:])) * 2 / zoom
    alone, steady = seconds[SETTLING:].mean(axis=0)
    figures = f"{left:.2f}", verdict(left, 0.3), milliseconds(alone), milliseconds(steady), f"{steady / alone:.2f}"
    return [f"zoom {zoom}, {method}{', merged' * (merge == 'on')}", *figures, verdict(round(steady / alone, 2), 1.1)]


def main() -> None:
    import skimage.data

    cv2.setNumThreads(1)
    photograph = cv2.imread(sys.argv[1])[..., ::-1] if sys.argv[1:] else skimage.data.coffee()
    film = filmed(edge.resize(photograph, size=(1000, 580)), (960, 540), shaking(FRAMES))
    frames = [edge.Frame.from_array(edge.Frame.from_array(each).to_array("yuvj420"), "yuvj420") for each in film]
    ways = ("sharp", "on"), ("fine", "on"), ("dcci", "on"), ("sharp", "off")
    rows = [row(frames, zoom, *way) for zoom in (1.1, 2, 4, 8) for way in ways]
    header = [
        "960×540 to 1080p",
        "shake left, in source pixels",
        "target",
        "merging, ms",
        "steady, ms",
        "ratio",
        "target",
    ]
    print(table(header, rows))


if __name__ == "__main__":
    main()
