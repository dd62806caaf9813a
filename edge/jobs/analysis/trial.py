"""The experiment behind every quality figure: shrink a picture, then enlarge it again."""

import functools
import itertools
import math
import statistics
import time
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import cv2
import numpy as np

import edge
from edge.core.types import Denoise, Image, Size, size_of
from edge.errors import InputError
from edge.frames.color import convert
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.frames.signed import kind_of_values, without_sign
from edge.jobs.analysis import peers
from edge.options.analysis import OPENCV_PREFIX
from edge.options.scaling import ScaleOptions
from edge.sources.sim.camera import CameraModel
from edge.sources.sim.codecs import through_h264, through_jpeg
from edge.view.merge import FrameMerger, MergeStatus

# Factors such as 3/2 and 9/4 are kept exact, at the price of a few rows and columns.
_LARGEST_EXACT_DENOMINATOR = 4
_TIMED_FRAMES = 15


@dataclass(frozen=True)
class Trial:
    small: Image
    size: Size
    original: Image | None = None
    grid: str = "center"
    denoise: Denoise = 0

    @classmethod
    def by_shrinking(cls, image: Image, factors: tuple[float, float], shrink: str) -> "Trial":
        if min(factors) < 1:
            raise InputError("the scale must be 1 or more, since the picture is shrunk by it and then enlarged")
        (small_width, width), (small_height, height) = map(_lengths, size_of(image), factors)
        if not (small_width and small_height):
            raise InputError(f"{image.shape[1]}x{image.shape[0]} is too small to shrink that much; try --shrink none")
        original = image[:height, :width]
        if shrink == "average":
            return cls(
                edge.resize(original, size=(small_width, small_height), method="area"), (width, height), original
            )
        across, down = map(int, factors)
        if (across, down) != factors:
            raise InputError("dropping pixels needs a whole scale, such as 2 or 3; try --shrink average")
        return cls(original[::down, ::across].copy(), (width, height), original, "origin")

    @classmethod
    def by_camera(cls, image: Image, factors: tuple[float, float], gain: float, seed: int = 0) -> "Trial":
        """Through the simulated camera. Fine is told nothing."""
        step = int(factors[0])
        if factors != (step, step):
            raise InputError("the simulated camera needs one whole scale, such as 2 or 3; try --shrink average")
        width, height = (side - side % (2 * step) for side in size_of(image))  # The mosaic repeats every two pixels.
        if not (width and height):
            raise InputError(f"{image.shape[1]}x{image.shape[0]} is too small to shrink that much; try --shrink none")
        original = image[:height, :width]
        small = CameraModel(oversampling=step).capture(original, gain, seed=seed)
        return cls(small, (width, height), original, denoise="auto")

    def with_noise(self, deviation: float, seed: int = 0) -> "Trial":
        """Gaussian noise on the small picture, in 255ths of the range, and the same on every run. Fine is told it."""
        if not deviation:
            return self
        peak = np.iinfo(self.small.dtype).max
        levels = deviation * peak / 255
        noisy = np.random.default_rng(seed).normal(self.small, levels)
        small = noisy.round().clip(0, peak).astype(self.small.dtype)
        return replace(self, small=small, denoise=self.denoise or levels)

    def enlarger(self, method: str) -> peers.Planned:
        small, out = np.ascontiguousarray(self.small), peers.output_for(self.small, self.size)
        height, width = small.shape[:2]
        if not method.startswith(OPENCV_PREFIX):
            scaler = edge.Scaler(
                (width, height), self.size, method=method, grid=self.grid, denoise=self.denoise, threads=1
            )
            return functools.partial(scaler, small, out)
        method = method.removeprefix(OPENCV_PREFIX)
        if self.grid == "center" or method == "nearest":  # OpenCV's nearest is always sample and hold.
            return peers.opencv(small, self.size, method)
        # cv2.resize has only the centre grid, and would be marked down for a shift instead of for its kernel.
        positions = np.array([[width / self.size[0], 0, 0], [0, height / self.size[1], 0]])
        flags = peers.OPENCV_METHODS[method] | cv2.WARP_INVERSE_MAP
        return functools.partial(cv2.warpAffine, small, positions, self.size, out, flags, cv2.BORDER_REPLICATE)


def through_codec(trials: Iterable[Trial], codec: str | None) -> Iterator[Trial]:
    """For H.264 they are the frames of one video. Fine is told nothing."""
    if codec is None:
        return iter(trials)
    trials, copies = itertools.tee(trials)
    pictures = (_codable(trial.small, codec) for trial in copies)
    coded = through_h264(pictures) if codec == "h264" else map(through_jpeg, pictures)
    return (replace(trial, small=small, denoise="auto") for trial, small in zip(trials, coded, strict=False))


def _codable(picture: Image, codec: str) -> Image:
    if picture.itemsize > 1:
        raise InputError("--codec needs a picture of 8 bits, and this one is deeper")
    if codec == "h264" and (picture.shape[0] % 2 or picture.shape[1] % 2):
        raise InputError("h264 needs even sides, and the small picture is {}x{}".format(*size_of(picture)))
    return picture


class MergedTrials:
    """Trials on the frames of a video, each merged with those before it."""

    def __init__(self, method: str = "sharp") -> None:
        self.name, self._method = f"{method}+merge", method
        self.count = 0
        self._merger = FrameMerger(ScaleOptions())
        self._times: deque[float] = deque(maxlen=_TIMED_FRAMES)

    def add(self, trial: Trial) -> Image:
        """Enlarge the next frame."""
        how = {"method": self._method, "grid": trial.grid, "denoise": "auto" if trial.denoise == "auto" else 0}
        self._merger.options = ScaleOptions(size=trial.size, threads=1).given(how)
        frame = Frame.from_array(np.ascontiguousarray(trial.small))
        start = time.thread_time()
        self.result = self._merger(frame).planes[0]
        self._times.append(time.thread_time() - start)
        self.count += 1
        return self.result

    @property
    def seconds(self) -> float:
        return statistics.median(self._times)

    @property
    def status(self) -> MergeStatus:
        return self._merger.status


def opaque_image(frame: Frame) -> Image:
    """Grey or RGB, at the full scale of its type."""
    if (frame := without_sign(frame)).signed:
        raise InputError(
            f"methods are compared on pictures, and this input holds {kind_of_values(frame)};"
            " make one of it with 'edge scale --scale 1' and --range or --colormap"
        )
    format = PixelFormat.GRAY if frame.format.is_grey else PixelFormat.RGB
    return convert(frame, format, bits=8 * frame.planes[0].itemsize, full_range=True).planes[0]


def _lengths(length: int, factor: float) -> tuple[int, int]:
    """The shrunken length, and how much of the original it covers."""
    ratio = Fraction(str(factor))
    small = math.floor(length / ratio)
    if ratio.denominator <= _LARGEST_EXACT_DENOMINATOR:
        small -= small % ratio.denominator
    return small, round(small * ratio)
