"""`white_balance=once` on a live source."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from edge.correct.balance import MeanColor, checked_gains
from edge.correct.transfer import Floats
from edge.errors import EdgeError
from edge.frames.frame import Frame
from edge.sources.livesource import LiveSource

# A camera's gains act before its colour matrix. This is how a typical one passes a change of the red and of the blue
# gain on to red over green and blue over green, in logarithms.
_RESPONSE = np.array([[1.8, 0.2], [0.3, 1.9]])
_PRECISE, _NEUTRAL, _NEARLY_NEUTRAL = 0.3, 0.8, 2.0
"""In levels of 255."""
_MOST_FRAMES, _MOST_SECONDS = 16, 1
_ROUNDS = 10
_LARGEST_STEP = np.log(2)
# The matrix can push a weak channel below black.
_WEAKEST = 0.02


def make_neutral(source: LiveSource, measure: Callable[[Frame], MeanColor]) -> None:
    """Set the gains at which the colour that is measured is neutral."""
    settled_color = partial(_settled_color, source, measure)
    color, abilities = settled_color(), source.abilities
    color.check()
    if not abilities.in_software("white_balance"):
        _steer(source, color, settled_color)
        return
    if "white_balance" in abilities.hardware:
        source.change(white_balance=(1.0, 1.0))  # Any gains stop a webcam's own balancing, which changes its colours.
        color = settled_color()
    source.change(white_balance=color.neutralizing_gains())


def _settled_color(source: LiveSource, measure: Callable[[Frame], MeanColor]) -> MeanColor:
    """A small and noisy middle is averaged over some frames, if the source is one that goes on filming."""
    frame = source.settled().frame
    color, deadline = measure(frame), time.monotonic() + _MOST_SECONDS
    wanted = min((color.uncertainty / _PRECISE) ** 2, _MOST_FRAMES) if source.is_camera or source.status.controls else 1
    lights = [color.light]
    while len(lights) < wanted and time.monotonic() < deadline:
        frame = source.newest(frame.timestamp_ns).frame
        lights.append(measure(frame).light)
    return color._replace(light=np.mean(lights, axis=0))


def _steer(source: LiveSource, color: MeanColor, settled_color: Callable[[], MeanColor]) -> None:
    """A closed loop. The camera's matrix and gamma are not known, so each round tells how strongly it responds."""
    readings = source.settled().readings
    gains, strength = tuple(readings.get(name, 1) for name in ("red", "blue")), 1.0
    for _ in range(_ROUNDS):
        excess = _excess(color)
        step = np.clip(-excess / strength, -_LARGEST_STEP, _LARGEST_STEP) * (color.cast > _NEUTRAL)
        source.change(white_balance=(gains := checked_gains(*gains * np.exp(step))))
        color = settled_color()
        if color.cast <= _NEUTRAL:
            break
        if step.any():
            strength = float(np.clip((_excess(color) - excess) @ step / (step @ step), 0.3, 3))
    color.check()
    if color.cast > _NEARLY_NEUTRAL:
        raise EdgeError("white_balance: the middle of the view did not become neutral; keep it and the light still")


def _excess(color: MeanColor) -> Floats:
    """By how much a typical camera's two gains would be too high, in logarithms."""
    red, green, blue = np.log(np.maximum(color.light, max(_WEAKEST * color.light.max(), 1e-9)))
    return np.linalg.solve(_RESPONSE, [red - green, blue - green])
