"""Still scenes in a camera's own noise. The truth is the mean of frames that no method has seen."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

import edge
from edge.core.types import Image
from edge.sources.sim.camera import CameraModel
from edge.sources.sim.codecs import through_h264, through_jpeg

SEEN, UNSEEN, IN_THE_MEAN = 24, 48, 16
CODECS: dict[str, Callable[[Sequence[Image]], list[Image]]] = {
    "as captured": list,
    "JPEG 75": lambda frames: [through_jpeg(frame, 75) for frame in frames],
    "H.264 CRF 23": lambda frames: list(through_h264(frames, 23)),
}
_OBJECT_SIDE, _OBJECT_CONTRAST, _OBJECT_SPEED, _OBJECT_ROWS = 6, 20, 3, 23

Floats = NDArray[np.float32]


class Still(NamedTuple):
    """Grey or RGB, in 8 bits."""

    frames: list[Image]
    truth: Floats

    def in_grey(self) -> "Still":
        if self.truth.ndim == 2:
            return self
        *frames, truth = (cv2.cvtColor(each, cv2.COLOR_RGB2GRAY) for each in (*self.frames, self.truth))
        return Still(frames, np.asarray(truth, np.float32))

    def psnr(self, picture: Image | Floats) -> float:
        return float(10 * np.log10(255**2 / np.square(picture - self.truth).mean()))


def mean(frames: Sequence[Image]) -> Floats:
    return np.asarray(np.mean(frames, axis=0, dtype=np.float32))


def simulated(scene: Image, gain: float, unseen: int = UNSEEN) -> Still:
    camera = CameraModel()
    exposure = camera.expose(scene)
    frames = [camera.develop(exposure, scene, gain, seed) for seed in range(SEEN + unseen)]
    return Still(frames[:SEEN], mean(frames[SEEN:]))


def recorded(name: str) -> Still:
    """PATTERN[@X,Y,WIDTH,HEIGHT[,COUNT]][=TRUTH]. Without a picture of the truth, the later frames give it."""
    name, _, clean = name.partition("=")
    pattern, _, place = name.partition("@")
    x, y, width, height, *count = map(int, place.split(",")) if place else (0, 0, 1 << 20, 1 << 20)

    def pictures(path: str) -> Iterator[Image]:
        with edge.open(path) as source:
            for frame in source:
                picture = frame.to_array()[y : y + height, x : x + width]
                yield picture[: len(picture) // 2 * 2, : picture.shape[1] // 2 * 2].copy()

    every = itertools.chain.from_iterable(
        map(pictures, sorted(map(str, Path(pattern).parent.glob(Path(pattern).name))))
    )
    frames = list(itertools.islice(every, count[0] if count else SEEN + UNSEEN))
    if len(frames) < 3:
        raise ValueError(f"{pattern} must have three frames or more")
    seen = SEEN if clean else min(SEEN, (len(frames) + 1) // 2)
    return Still(frames[:seen], mean(list(pictures(clean)) if clean else frames[seen:]))


def merged(frames: Iterable[Image]) -> Iterator[Image]:
    """At their own size."""
    return map(edge.View(scale=1, merge="on", threads=1), frames)


def crossed(frames: Sequence[Image]) -> tuple[list[Image], Callable[[Sequence[Image], Floats], tuple[float, float]]]:
    """The frames, with small squares crossing the later half; and a judge of results, given the empty scene.

    It gives what the squares keep of their contrast, and the share of it in a trail as long as a square.
    """
    height, width = frames[0].shape[:2]
    rows = np.add.outer(range(_OBJECT_SIDE, height - _OBJECT_SIDE, _OBJECT_ROWS), range(_OBJECT_SIDE)).ravel()
    settling, side = len(frames) // 2, _OBJECT_SIDE
    places = range(2 * side, width - side, _OBJECT_SPEED)[: len(frames) - settling]
    film = [frame.copy() for frame in frames[: settling + len(places)]]
    # A row of squares is darker than a light scene, so that little is clipped.
    path = mean(frames)[rows, places[0] : places[-1] + side].reshape(len(rows), -1).mean(axis=1)
    signs = (
        np.where(path.reshape(-1, side).mean(axis=1) > 128, -1, 1).repeat(side).reshape(-1, *[1] * (film[0].ndim - 1))
    )
    for frame, x in zip(film[settling:], places, strict=True):
        frame[rows, x : x + side] = (frame[rows] + _OBJECT_CONTRAST * signs)[:, x : x + side].clip(0, 255)

    def judge(results: Sequence[Image], empty: Floats) -> tuple[float, float]:
        added = [(result - empty)[rows] * signs / _OBJECT_CONTRAST for result in results[settling:]]
        shares = [
            (part[:, x : x + side].mean(), part[:, x - side : x].mean()) for part, x in zip(added, places, strict=True)
        ]
        kept, trail = np.mean(shares[min(2, len(shares) - 1) :], axis=0)
        return float(kept), float(trail)

    return film, judge
