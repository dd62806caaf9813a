"""A source's noise, measured once for all of its views, and only while one of them asks."""

import math
import threading

import numpy as np

from edge.core.coding import INT16_CODING, Coding
from edge.core.noise.profile import SCALES, NoiseProfile
from edge.core.noise.video import NoiseEstimator
from edge.core.types import Image, Size
from edge.frames.frame import Frame
from edge.frames.statistics import bulk, sampled

# The bulk of a float frame's values gets so many levels, which leaves the scene room to change eightfold.
_FLOAT_STEPS, _ROOM = 1 << 12, 8
# What a gradient's energy has of the variance of noise. The first two suit both white noise and a camera's.
_OF_MIDDLE_BAND, _OF_COARSE_BAND, _OF_WHITE_NOISE, _LUMA_OF_GREEN = 0.27, 0.58, 0.0854, 0.8
# A sensor's fixed pattern and a codec's blocks do not change between frames, and are no detail either.
_WITH_WHAT_LASTS = 2


class NoiseMeter:
    """For one source. Each of its streams is followed apart. Safe from any thread."""

    def __init__(self) -> None:
        self._streams: dict[Size, _Stream] = {}
        self._lock = threading.Lock()

    def profile(self, frame: Frame, *, guess: bool = True) -> NoiseProfile:
        """Until two frames have differed, it is a `guess` from the picture alone, or else 0."""
        with self._lock:
            stream = self._streams.get(frame.size)
            if stream is None or not stream.suits(frame):
                # A source has four streams at most, so any more are left from before it changed.
                self._streams = dict([*self._streams.items()][-3:])
                stream = self._streams[frame.size] = _Stream(frame)
            else:
                stream.add(frame)
            return stream.profile(frame, guess)


class _Stream:
    def __init__(self, frame: Frame) -> None:
        self._kind, self._coding = _kind(frame), _coding(frame)
        self._estimator = NoiseEstimator(self._channels(frame), lead=int(_is_rgb(frame)))
        self._timestamp_ns = frame.timestamp_ns
        self._guess: NoiseProfile | None = None

    def suits(self, frame: Frame) -> bool:
        if _kind(frame) != self._kind:
            return False
        if frame.bits != 32:
            return True
        wanted, held = _coding(frame), self._coding
        reach = _ROOM * held.gain
        return abs(wanted.offset - held.offset) + wanted.gain < reach and wanted.gain > held.gain / _ROOM

    def add(self, frame: Frame) -> None:
        """Views take a live source's frames at their own pace, so one may bring a frame that another already has."""
        if not (frame.live and frame.timestamp_ns <= self._timestamp_ns):
            self._timestamp_ns = frame.timestamp_ns
            self._estimator.add(self._channels(frame))

    def profile(self, frame: Frame, guess: bool) -> NoiseProfile:
        profile = self._estimator.profile
        if profile is None and guess:
            from edge.core.noise.picture import noise_profile  # Merging can do without it.

            first, *chroma = (self._coding.levels(frame.planes[0]),) if frame.signed else frame.planes
            profile = self._guess = self._guess or noise_profile(first, chroma)
        profile = profile or NoiseProfile.white(0, 1 if frame.format.is_grey else 3)
        coding = self._coding
        return profile.mapped(coding.value(0.0), coding.gain / coding.steps) if frame.signed else profile

    def _channels(self, frame: Frame) -> list[Image]:
        plane = frame.planes[0]
        if plane.ndim == 3:
            return [plane[..., index] for index in range(1 if frame.format.is_grey else 3)]
        return [self._coding.levels(plane)] if frame.signed else list(frame.planes)


def _is_rgb(frame: Frame) -> bool:
    return not (frame.format.is_grey or frame.format.is_yuv)


def _kind(frame: Frame) -> object:
    return frame.format, frame.bits, frame.signed, frame.full_range


def _coding(frame: Frame) -> Coding:
    """From a signed frame's values to the levels that the estimator takes."""
    if frame.bits != 32:
        return INT16_CODING
    samples = sampled(frame.planes[0])
    finite = samples[np.isfinite(samples)]
    low, high = bulk(finite) if finite.size else (0, 0)
    return Coding.centered(low, high if high > low else low + max(abs(low), 1), _FLOAT_STEPS)


def gradient_noise(profile: NoiseProfile, levels: Image, frame: Frame, step: int = 1) -> Image:
    """The most squared gradient, across and down together, that noise has at these levels after smoothing by 3×3.

    With a `step`, it is that of a copy so many times smaller, whose pixels are means of four if the step is even.
    """
    rgb = _is_rgb(frame)
    one, two, four, eight = (np.square(profile.at(levels, int(rgb), scale)) for scale in SCALES)
    if step == 1:  # The gradient's band lies across two of the profile's.
        energy = _OF_MIDDLE_BAND * np.maximum(two - four, 0) + _OF_COARSE_BAND * np.maximum(four - eight, 0)
    else:
        energy = np.maximum(_OF_WHITE_NOISE * (one if step % 2 else two), (four - eight) / step)
    return np.asarray(energy * _WITH_WHAT_LASTS * (_LUMA_OF_GREEN if rgb else 1))


def by_chance(pixels: int) -> float:
    """The share by which noise may exceed its usual energy in so few pixels."""
    return 8 / math.sqrt(pixels)
