"""The one way in to stacking, for the command, the library, the service and the window."""

import threading
from collections.abc import Callable
from dataclasses import fields, replace
from typing import NamedTuple

from edge.core.coding import Coding
from edge.core.noise.picture import SCORE_UNIT, examine
from edge.core.workers import core_count
from edge.errors import EdgeError, InputError
from edge.frames.frame import Frame
from edge.frames.layouts import PixelLayout
from edge.frames.units import unit_at_depth
from edge.geometry.streams import finest_stream
from edge.options.view import AUTO, ViewOptions
from edge.view.chain import ViewChain
from edge.view.stack.burst import Burst, OtherSceneError
from edge.view.stack.picture import stacked_picture
from edge.view.stack.plan import StackPlan
from edge.view.stack.planes import FloatPlanes
from edge.view.stack.solver import BARE_SENSOR, COLOR_CAMERA, Optics

_EXAMINED = 4
_HEAD_START_OF_COLOR = 4 * SCORE_UNIT  # Nearly all of it has come through a mosaic.


class StackProgress(NamedTuple):
    frames: int
    """Added so far."""
    solved: float = 0.0
    """The share that `finish` has done."""


class StackSummary(NamedTuple):
    frames: int
    used: int
    """The others were too blurred, or mostly showed something else."""
    gained_detail: bool
    shaken: bool
    noise: float
    """The deviation in one frame, in its own levels. It is 0 if there was only one."""

    def __str__(self) -> str:
        if self.frames == 1:
            return "used 1 frame, which was only enlarged"
        line = f"used {self.used} of {self.frames} frames to reduce noise ({self.noise:.2g} levels in each)"
        if self.gained_detail:
            return f"{line}, and gained detail"
        cause = "this view cannot show more" if self.shaken else "the picture did not shake"
        return f"{line}, but gained no detail because {cause}"


class UnfitFrameError(InputError):
    """The stack is as it was before this frame, and can still be finished."""


class Stacker:
    """`add` each corrected frame, then `finish`. Use it from one thread at a time."""

    def __init__(
        self,
        options: ViewOptions,
        *,
        depth: int | None = None,
        live: bool = False,
        progress: Callable[[StackProgress], object] = lambda _: None,
    ) -> None:
        """`depth` is 8 or 16 bits, or None for the frames' own. `live` is as for `ViewChain`, unless it is 16.

        `progress` is called after each frame and each part of the solving, perhaps from another thread but never from
        two at once. To cancel, let it raise: the exception comes out of `add` or `finish`.
        """
        if depth == 16 and (options.colormap or options.legend):
            raise InputError("depth 16 keeps the values, and a colormap or legend shows them in 8 bits: give one")
        self._options, self._depth, self._live = _for_stacking(options), depth, live and depth != 16
        self._chooses_method = options.method == AUTO and depth != 16 and not options.temperature
        self._progress, self._reporting = progress, threading.Lock()
        self._first: Frame | None = None
        self._burst: Burst | None = None
        self.frames = self._like_a_camera = 0

    def peak_bytes(self, frame: Frame) -> int:
        """The most memory that stacking any number of frames like this one takes. It reads no pixel."""
        stream = finest_stream(frame) if frame.finer else frame
        return StackPlan(self._options, stream).peak_bytes(stream, self._threads)

    def add(self, frame: Frame, name: str | None = None) -> None:
        """It keeps none of the frame's memory, and passes over a repeated one. Messages call the frame by `name`."""
        if frame.fault:
            raise EdgeError(f"no signal: {frame.fault}")
        if frame.repeated and self._first:
            return
        frame, name = replace(finest_stream(frame), finer=None), name or f"frame {self.frames + 1}"
        if self._first is None:
            self._begin(frame)
        else:
            _check_same(self._first, frame, name)
            self._burst = self._burst or self._begin_burst(self._first)
            try:
                self._burst.add(self._planes.split(frame))
            except OtherSceneError:
                raise UnfitFrameError(f"{name} shows another scene than the frames before it") from None
        if self.frames < _EXAMINED and self._plan.factor > 1:
            self._like_a_camera += _like_a_camera(frame)
        self.frames += 1
        self._report(0.0)

    def finish(self) -> tuple[Frame, StackSummary]:
        """The picture, with the view's tone and marks and the first frame's time."""
        first, burst, options = self._first, self._burst, self._options
        if first is None:
            raise InputError("there are no frames to stack")
        if burst is None and self._depth in (None, first.bits) and not (self._depth == 16 and options.tones):
            return ViewChain(live=self._live, range_lags=False)(first, options), StackSummary(1, 1, False, False, 0.0)
        if burst is None:
            means, solved, summary = self._planes.split(first), None, StackSummary(1, 1, False, False, 0.0)
        else:
            gains, means = burst.has_shaken and self._plan.factor > 1, burst.means()
            solved = burst.solved(means[0], self._optics, self._threads, self._report) if gains else None
            summary = StackSummary(self.frames, burst.used, gains, burst.has_shaken, burst.noise * self._planes.unit)
        picture = stacked_picture(
            first,
            self._planes,
            means,
            solved,
            self._plan,
            options,
            depth=self._depth,
            live=self._live,
            alone=burst is None,
        )
        self._report(1.0)
        return picture, summary

    def _begin(self, frame: Frame) -> None:
        if frame.signed and self._depth == 8:
            raise InputError("depth 8 cannot hold signed or floating-point values: show them with a range or colormap")
        self._plan = StackPlan(self._options, frame)
        if self._chooses_method and frame.bits == 8 and self._plan.factor > 1:
            # The live view has fine too, and a fixed camera's stack would trail it by a decibel.
            self._options = replace(self._options, method="fine")
        self._first = frame.copy()
        self._planes = FloatPlanes(self._first, self._plan.window)

    def _begin_burst(self, first: Frame) -> Burst:
        across, down = map(float, first.siting.value)
        planes = self._planes
        return Burst(planes.split(first), planes.rounding, self._plan.factor, first.format.subsampling, (across, down))

    @property
    def _optics(self) -> Optics:
        return COLOR_CAMERA if self._like_a_camera > 0 else BARE_SENSOR

    @property
    def _threads(self) -> int:
        return min(self._options.threads or core_count(), core_count())

    def _report(self, solved: float) -> None:
        with self._reporting:
            self._progress(StackProgress(self.frames, solved))


def stacked_unit(options: ViewOptions, first: Frame, depth: int | None) -> Coding | None:
    """What the samples of a stack of such frames stand for, if they are still temperatures."""
    if not (unit := options.temperature) or options.tones:
        return None
    if first.signed or depth in (None, first.bits):
        return unit
    return unit_at_depth(unit, first.bits, depth) if depth and first.full_range else None


def _for_stacking(options: ViewOptions) -> ViewOptions:
    """Stacking takes the place of merging and steadying, and there is no frame rate for auto to go by."""
    plain = ViewOptions(**{item.name: getattr(options, item.name) for item in fields(ViewOptions)})
    return replace(
        plain, merge="off", steady=False, method=ViewOptions.method if options.method == AUTO else options.method
    )


def _like_a_camera(frame: Frame) -> int:
    """Above 0 if it bears the marks of a mosaic and an ISP. Deep grey is a measurement, which no guess may alter."""
    if frame.format.is_grey and frame.bits > 8:
        return 0
    resized, camera, _ = examine(frame.planes[0]).luma.scores.tolist()
    return int(camera - resized + _HEAD_START_OF_COLOR * (not frame.format.is_grey))


def _check_same(first: Frame, frame: Frame, name: str) -> None:
    ours, theirs = (_described(each) for each in (first, frame))
    for wanted, found in zip(ours, theirs, strict=True):
        if found != wanted:
            raise UnfitFrameError(f"{name} is {found}, and the first frame is {wanted}")


def _described(frame: Frame) -> tuple[str, ...]:
    coding = f"in {'full' if frame.full_range else 'limited'} range"
    return "{}x{}".format(*frame.size), PixelLayout.of(frame).name, coding, frame.matrix.name * frame.format.is_yuv
