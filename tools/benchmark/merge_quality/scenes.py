"""Scenes in which the past misleads, or in which errors could pile up. Each gives its figures and some pictures."""

import gc
import itertools
import tracemalloc
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import cv2
import numpy as np

import edge
from edge.core.types import Image
from edge.jobs.analysis.trial import MergedTrials, Trial
from tools.benchmark.merge_quality.footage import filmed, merged, scores, shifted, single

SETTLING = 20
"""Still frames before anything happens."""
_ROUNDING_ERROR = 1 / 12

Pictures = dict[str, Image]


def _pictures(truth: Image, trial: Trial, result: Image) -> Pictures:
    return {"scene": truth, "sharp": next(single([trial])), "merged": result}


class Crossing(NamedTuple):
    """Both are shares of the object's contrast."""

    visible: float
    trail: float
    pictures: Pictures


def crossing(photograph: Image, noise: float, contrast: int, side: int, speed: int) -> Crossing:
    """Squares cross a still scene. `side` and `speed` are in large pixels. The trail is as long as a square."""
    scene = shifted(photograph, 0, 0) // 2 + 40
    rows = np.flatnonzero((np.arange(len(scene)) - 24) % 48 < side)
    places = range(2 * side, min(scene.shape[1] - side, 2 * side + 40 * speed), speed)
    truths = [scene.copy() for _ in range(SETTLING + len(places))]
    for truth, x in zip(truths[SETTLING:], places, strict=True):
        truth[rows, x : x + side] += contrast
    trials = list(filmed(truths, noise))
    results = list(merged(trials))
    # Against the scene as sharp shows it, so that its own texture cancels.
    empty = next(single(filmed([scene], 0))).astype(float)
    added = [((result - empty)[rows] / contrast, x) for result, x in zip(results[SETTLING:], places, strict=True)][8:]
    visible = np.mean([part[:, x : x + side].mean() for part, x in added])
    trail = np.mean([part[:, x - side : x].mean() for part, x in added])
    return Crossing(float(visible), float(trail), _pictures(truths[-1], trials[-1], results[-1]))


def focus_lag(photograph: Image, noise: float, frames: int) -> tuple[int, Pictures]:
    """The blur goes to 4 large pixels over so many frames, rests, and comes back.

    A result's lag is the age of the scene that it is nearest to. Scenes nearer than rounding can show are a tie.
    """
    turn = np.linspace(0, 4, frames)
    scene = shifted(photograph, 0, 0)
    blurs = np.concatenate([np.zeros(SETTLING), turn, np.full(SETTLING, 4), turn[::-1], np.zeros(6)])
    truths = [cv2.GaussianBlur(scene, (0, 0), blur) if blur else scene for blur in blurs]
    trials, clean = list(filmed(truths, noise)), [trial.small for trial in filmed(truths, 0)]
    results = list(merged(trials))
    lags = []
    for index in range(SETTLING, len(truths)):
        small = edge.resize(results[index], 0.5, method="area")
        errors = np.array([edge.mse(small, clean[index - age]) for age in range(12)])
        lags.append(int(np.argmax(errors <= errors.min() + _ROUNDING_ERROR)))
    shown = len(truths) - 6 - frames // 4
    return max(lags), _pictures(truths[shown], trials[shown], results[shown])


def cut(before: Image, after: Image, noise: float) -> tuple[float, Pictures]:
    """The least lead over sharp in the frames from a cut on."""
    truths = [shifted(before if index < SETTLING else after, 0.7 * index, 0.3 * index) for index in range(SETTLING + 4)]
    trials = list(filmed(truths, noise))
    results = list(merged(trials))
    leads = scores(results, truths) - scores(single(trials), truths)
    return leads[SETTLING:].min(), _pictures(truths[SETTLING], trials[SETTLING], results[SETTLING])


def flicker_fall(photograph: Image, noise: float) -> float:
    """How many times smaller the RMS change from frame to frame is than sharp's."""
    trials = list(filmed([shifted(photograph, 0, 0)] * (2 * SETTLING), noise))
    sharp, ours = (np.diff(np.array(list(way(trials))[SETTLING:], float), axis=0).std() for way in (single, merged))
    return float(sharp / ours)


def shaking_stars(noise: float, shake: float, size: float = 1.2, count: int = 24) -> tuple[list[Image], list[Trial]]:
    """Points of light on a dark sky. `shake` and `size` are deviations in large pixels."""
    rng, (rows, columns) = np.random.default_rng(1), np.mgrid[:128, :128]
    places, lights = rng.uniform(10, 118, (2, 14, 1, 1)), np.linspace(40, 230, 14)[:, None, None]

    def sky(x: float, y: float) -> Image:
        spots = lights * np.exp(-((columns - places[0] - x) ** 2 + (rows - places[1] - y) ** 2) / (2 * size**2))
        return np.asarray(np.minimum(20.5 + spots.sum(axis=0), 255), np.uint8)

    truths = [sky(*moved) for moved in rng.normal(0, shake, (count, 2))]
    return truths, list(filmed(truths, noise))


def around_stars(results: Iterable[Image], truths: Sequence[Image]) -> float:
    """The RMS error of the sky next to the stars, in the later half of the frames."""
    errors = []
    for result, truth in list(zip(results, truths, strict=True))[len(truths) // 2 :]:
        distances = cv2.distanceTransform((truth <= truth.min() + 2).astype(np.uint8), cv2.DIST_L2, 3)
        errors.append(np.square(result - truth.astype(float))[(distances > 0) & (distances < 6)].mean())
    return float(np.sqrt(np.mean(errors)))


class Endurance(NamedTuple):
    """Each pair is for the hundred frames after the first hundred, and for the last hundred."""

    lead: tuple[float, float]
    brightness: tuple[float, float]
    """Less that of the camera's frames."""
    sharpness: tuple[float, float]
    """The mean step between neighbours, over the scene's."""
    bytes_grown: int
    pictures: Pictures


def endurance(photograph: Image, noise: float, speed: float, count: int, side: int = 128) -> Endurance:
    """The scene goes round a circle at `speed` large pixels a frame, which takes it back every hundred frames."""
    angles, radius = np.linspace(0, 2 * np.pi, 100, endpoint=False), speed * 100 / (2 * np.pi)
    truths = [shifted(photograph, radius * np.cos(angle), radius * np.sin(angle), side) for angle in angles]
    trials, merging = filmed(itertools.cycle(truths), noise), MergedTrials()

    def lap() -> tuple[list[float], Pictures]:
        shown = list(itertools.islice(trials, len(truths)))
        results = np.array([merging.add(trial) for trial in shown])
        lead = np.mean(scores(results, truths) - scores(single(shown), truths))
        steps = [np.abs(np.diff(np.array(frames, float))).mean() for frames in (results, truths)]
        figures = [lead, results.mean() - np.mean([trial.small for trial in shown]), steps[0] / steps[1]]
        return list(map(float, figures)), _pictures(truths[-1], shown[-1], results[-1].copy())

    def run(frames: int) -> int:
        for trial in itertools.islice(trials, frames):
            merging.add(trial)
        gc.collect()  # This also empties the interpreter's lists of spare objects.
        return tracemalloc.get_traced_memory()[0]

    run(len(truths))
    early, _ = lap()
    tracemalloc.start()
    held = run(len(truths))
    grown = run(count - 4 * len(truths)) - held
    tracemalloc.stop()
    late, pictures = lap()
    return Endurance(*zip(early, late, strict=True), grown, pictures)
