"""Crop, turn, zoom and scale whole frames, keeping each plane's samples where they belong."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from edge.core.backends import Backend
from edge.core.checks import DIRECTED_METHODS
from edge.core.grids import Axis
from edge.core.noise.profile import NoiseProfile
from edge.core.scaler import Resampler
from edge.core.types import Condition, Image
from edge.frames.buffers import BufferPool
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.geometry.navigation import mirrors
from edge.geometry.placement import Placement, place
from edge.geometry.sizes import output_size
from edge.options.scaling import ScaleOptions

if TYPE_CHECKING:
    from edge.view.condition import ConditionTracker


@dataclass(frozen=True)
class _Run:
    """The samples of one plane along one axis of the view."""

    kept: slice
    count: int
    first: Fraction
    """The position of the first sample, in luma pixels of the view."""
    pitch: int

    @classmethod
    def cut(cls, start: int, length: int, pitch: int, siting: Fraction, mirrored: bool) -> "_Run":
        low, high = start // pitch, -(-(start + length) // pitch)
        first = low * pitch + siting * (pitch - 1) - start
        if not mirrored:
            return cls(slice(low, high), high - low, first, pitch)
        last = first + (high - low - 1) * pitch
        return cls(slice(high - 1, low - 1 if low else None, -1), high - low, length - 1 - last, pitch)

    def axis(self, luma: Axis, pitch: int, siting: Fraction) -> Axis:
        """Where output samples of the given pitch and siting read this run."""
        start = (luma.start + siting * (pitch - 1) * luma.step - self.first) / self.pitch
        ratio = Fraction(pitch, self.pitch)
        return Axis(self.count, -(-luma.target // pitch), start, luma.step * ratio, luma.footprint * ratio)


class PlaneScaler:
    def __init__(self, options: ScaleOptions, frame: Frame, placement: Placement, chroma: bool) -> None:
        (x, y, width, height), axes = placement.region, (placement.across, placement.down)
        pitches, sitings = frame.format.subsampling if chroma else (1, 1), frame.siting.value
        self._transposed = bool(options.rotate % 180)
        runs = list(map(_Run.cut, (x, y), (width, height), pitches, sitings, mirrors(options)))
        self._kept = runs[1].kept, runs[0].kept
        across, down = map(_Run.axis, runs[::-1] if self._transposed else runs, axes, pitches, sitings)
        self._copies = across.is_identity and down.is_identity and across.footprint == down.footprint == 1
        self._resample = Resampler(
            across,
            down,
            method="bicubic" if chroma and options.method in DIRECTED_METHODS else options.method,
            a=options.a,
            antialias=options.antialias,
            crossed=options.crossed,
            denoise=options.denoise,
            overshoot=options.overshoot is not False,
            tile=options.tile,
            threads=options.threads,
        )

    @property
    def refines(self) -> bool:
        return self._resample.refines

    def in_view(self, plane: Image) -> Image:
        """The roi, turned."""
        return plane[self._kept].swapaxes(0, 1) if self._transposed else plane[self._kept]

    def __call__(self, plane: Image, out: Image, condition: Condition | None = None, luma: Image | None = None) -> None:
        """With `luma` at its size, the plane is chroma, and is denoised first."""
        view = self.in_view(plane)
        if condition and luma is not None:
            from edge.core.chroma import denoised_plane  # Only fine pays for loading it.

            view = denoised_plane(view, self.in_view(luma), condition.chroma, self._resample.reads)
        if self._copies:
            out[...] = view[: out.shape[0], : out.shape[1]]
        else:
            (self._resample.with_condition(condition) if condition and self.refines else self._resample)(view, out)


class FrameScaler:
    """Scales frames of any format. It plans again when the frames change, or when any thread replaces `options`."""

    def __init__(self, options: ScaleOptions) -> None:
        self.options = options
        self._pool = BufferPool()
        self._planned_for: object = None
        self._out_size = 0, 0
        self._scalers: list[PlaneScaler] = []

    def __call__(self, frame: Frame, condition: Condition | None = None) -> Frame:
        """`condition` stands in for the option `denoise`, without planning again."""
        options = self._plan(frame)
        if condition is None and options.denoise == "auto" and self._scalers[0].refines:
            condition = self._condition(frame)
        result = frame.blank(self._out_size, self._pool)
        self._scalers[0](frame.planes[0], result.planes[0], condition)
        if frame.format.is_yuv:
            denoises = condition and condition.chroma and self._scalers[0].refines
            luma = chroma_guide(frame.planes[0], frame.format) if denoises else None
            for plane, out in zip(frame.planes[1:], result.planes[1:], strict=True):
                self._scalers[1](plane, out, condition, luma)
        return clip_to_depth(result)

    def condition(self, frame: Frame, borne_out: NoiseProfile | None = None) -> Condition:
        """What `denoise="auto"` finds in the roi. Ask once for each frame."""
        self._plan(frame)
        return self._condition(frame, borne_out)

    def _condition(self, frame: Frame, borne_out: NoiseProfile | None = None) -> Condition:
        return self._tracker(frame, list(map(PlaneScaler.in_view, self._scalers, frame.planes)), borne_out)

    def _plan(self, frame: Frame) -> ScaleOptions:
        options = self.options
        key = options, frame.size, frame.nominal, frame.format, frame.siting
        if key != self._planned_for:
            size, placement = output_size(options, frame.nominal), place(options, frame)
            self._scalers = [PlaneScaler(options, frame, placement, chroma=False)]
            if frame.format.is_yuv:
                self._scalers += [PlaneScaler(options, frame, placement, chroma=True)] * 2
            self._planned_for, self._out_size = key, size
        return options

    @cached_property
    def _tracker(self) -> "ConditionTracker":
        from edge.view.condition import ConditionTracker  # Only fine pays for loading it.

        return ConditionTracker()


def chroma_guide(luma: Image, format: PixelFormat) -> Image:
    """A YUV frame's luma at the size of its chroma."""
    across, down = format.subsampling
    guide, (height, width) = np.array(luma[::down, ::across], order="C"), luma.shape
    if across == down == 2 and min(height, width) > 1:  # Means have less noise.
        Backend().kernels.bin_blocks(np.ascontiguousarray(luma), guide[: height // 2, : width // 2])
    return guide


def clip_to_depth(frame: Frame) -> Frame:
    """Remove, in place, overshoot that fits a 16-bit plane but not a 10- or 12-bit frame."""
    if frame.bits not in (8, 16):
        for plane in frame.planes:
            np.minimum(plane, frame.peak, out=plane)
    return frame
