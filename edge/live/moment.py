"""One exposure as a view showed it, which a frozen view shows in place of the source's frames."""

from collections import deque
from dataclasses import dataclass, field, replace
from typing import Self

from edge.core.noise.profile import NoiseProfile
from edge.core.types import Point, Size
from edge.frames.clock import capture_time
from edge.frames.deferred import is_coded, relabeled
from edge.frames.frame import Frame
from edge.frames.still import Still
from edge.geometry.navigation import centered_on, scene_center
from edge.geometry.streams import finest_stream
from edge.live.budget import MemoryBudget
from edge.live.footprint import frame_bytes
from edge.live.params import ViewParams
from edge.options.view import AUTO
from edge.view.frozen import MergedPart
from edge.view.steady import AnyView, at_rest

# Longer than a page lags behind its stream. To copy each frame is cheap only while frames are small.
_HISTORY_NS, _HISTORY_BYTES, _LARGEST_IN_HISTORY = 3 * 10**9, 16e6, 1.5e6


@dataclass(frozen=True, eq=False)
class Moment:
    frame: Frame
    """Corrected, in the stream that was shown, with the source's finest as its `finer`."""
    method: str = "sharp"
    """What auto stands for."""
    merged: MergedPart | None = None
    shift: Point = (0.0, 0.0)
    """How far steady had moved the crop, in shares of the scene."""
    params: ViewParams = field(default_factory=ViewParams)
    """The view's, at the time."""
    shown_range: tuple[float, float] | None = None
    """Of a grey frame. An automatic one lags, so the frame alone would give another."""
    noise: dict[Size, NoiseProfile] = field(default_factory=dict)

    @property
    def size_in_bytes(self) -> float:
        streams = frame_bytes(self.frame) + (frame_bytes(self.frame.finest) if self.frame.finer else 0)
        return streams + sum(crop.pixels.nbytes for crop in (self.merged.crops if self.merged else ()))

    def detached(self) -> Self:
        """With pixels of its own, so that a camera gets its buffers back."""
        finer = self.frame.finer and _copied(finest_stream(self.frame), None)
        return replace(self, frame=_copied(self.frame, finer))

    def still(self) -> Still:
        return Still(finest_stream(self.frame), time=capture_time(self.frame))

    def has_pixels_of(self, latest: Frame) -> bool:
        """Whether a calibration for the source's `latest` frames is true of this one too."""
        own = self.frame
        return bool(latest.fault) or (latest.nominal, latest.sensor_mode) == (own.nominal, own.sensor_mode)

    def calibrated(self, params: ViewParams, latest: Frame) -> ViewParams:
        follows = self.has_pixels_of(latest) or "pixel_size" in params.named
        return params if follows else replace(params, pixel_size=self.params.pixel_size)

    def pinned(self, params: ViewParams) -> ViewParams:
        """With nothing left to choose, or to merge."""
        return replace(params, method=self.method if params.method == AUTO else params.method, merge="off")

    def ranged(self, options: ViewParams) -> ViewParams:
        """With the range that was shown, until the view is moved or given another."""
        now, then = ((each.range, each.zoom, scene_center(each)) for each in (options, self.params))
        return replace(options, range=self.shown_range) if self.shown_range and now == then else options

    def steadied(self, options: AnyView) -> AnyView:
        """A steady view's options, as those of a plain one whose crop is where steady had put it."""
        if not options.steady:
            return options
        options = replace(at_rest(options), steady=False)
        x, y = scene_center(options)
        return centered_on(options, (x + self.shift[0], y + self.shift[1]))


class History:
    """A view's last moments, for a viewer whose screen lags behind. It takes only memory that nobody needs.

    One thread adds to it, and any may look.
    """

    def __init__(self, budget: MemoryBudget) -> None:
        self._budget, self._claim = budget, budget.open()
        self._moments: deque[Moment] = deque()

    @staticmethod
    def suits(frame: Frame) -> bool:
        return frame_bytes(frame.finest) <= _LARGEST_IN_HISTORY

    def add(self, moment: Moment) -> None:
        moments, room = self._moments, min(self._budget.room(self._claim), _HISTORY_BYTES)
        most, oldest_ns = int(room // moment.size_in_bytes), moment.frame.timestamp_ns - _HISTORY_NS
        # A JPEG has its own bytes, and may never need decoding.
        moments.append(moment if is_coded(moment.frame) else moment.detached())
        while len(moments) > most or (len(moments) > 2 and moments[0].frame.timestamp_ns < oldest_ns):
            moments.popleft()
        self._claim.held = len(moments) * moment.size_in_bytes

    def nearest(self, timestamp_ns: int) -> Moment | None:
        return min(self._moments.copy(), key=lambda each: abs(each.frame.timestamp_ns - timestamp_ns), default=None)

    def clear(self) -> None:
        self._moments.clear()
        self._claim.held = 0

    def close(self) -> None:
        self.clear()
        self._budget.close(self._claim)


def most_bytes(frame: Frame) -> float:
    """For a moment of frames like this one: the finest stream, and the one in view, as it came and merged."""
    return frame_bytes(frame.finest) + max(frame_bytes(frame.finest), 2 * frame_bytes(frame) * bool(frame.finer))


def _copied(stream: Frame, finer: Frame | None) -> Frame:
    """`Frame.copy` would leave a deferred frame's pixels to be made later, from the camera's buffer."""
    labels = {name: getattr(stream, name) for name in Frame.__dataclass_fields__ if name != "planes"}
    return relabeled(Frame(tuple(plane.copy() for plane in stream.planes), **labels), finer=finer)
