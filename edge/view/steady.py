"""Holds a shaking picture still, by moving the crop as merging finds the scene to move."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import TypeVar

from edge.core.types import Point, Size
from edge.frames.frame import Frame
from edge.geometry.navigation import centered_on, scene_center
from edge.geometry.sizes import roi_in
from edge.options.view import ViewOptions
from edge.view.merge import FrameMerger

AnyView = TypeVar("AnyView", bound=ViewOptions)

LEAST_ZOOM = 1.1
"""The crop needs room to move in."""

# How far the crop may stray, as a share of the view and at least in pixels. Beyond some of that, the camera is panning.
_REACH, _LEAST_REACH, _SHARE_BEFORE_PAN = 0.1, 16.0, 0.7
# A pan begins this many pixels, and deviations of the shake, from where the crop was.
_PAN_PIXELS, _PAN_DEVIATIONS, _FIRST_SHAKE = 1.5, 3.5, 3.0
# Each is the share of a difference that one frame takes up.
_SMOOTHING, _LEARNING, _CATCHING_UP, _HURRYING = 0.2, 0.04, 0.08, 0.25
_CAUGHT_UP = 0.25
# The pixels around a view that merging holds anyway, less those that the kernels reach into.
_MOST_SLIDE = 6.0


def at_rest(options: AnyView) -> AnyView:
    """What a steady view shows while the camera is still. Its ruler and its lengths count in this."""
    return _with_room(options) if options.steady else options


def _with_room(options: AnyView) -> AnyView:
    zoom = max(options.zoom, LEAST_ZOOM)
    edge = LEAST_ZOOM / zoom / 2
    center = tuple(min(max(at, edge), 1 - edge) for at in options.center)
    return options if (zoom, center) == (options.zoom, options.center) else replace(options, zoom=zoom, center=center)


class _Follower:
    """Along one axis, in pixels. It holds the scene in place until the camera has clearly left, and then goes along."""

    def __init__(self) -> None:
        self.offset = 0.0
        """Of the crop, from its place at rest."""
        self._smooth, self._variance = 0.0, _FIRST_SHAKE * _FIRST_SHAKE
        self._panning = 0.0
        """Its sign is the pan's, and it is 0 while the scene is held."""

    def add(self, shift: float | None, low: float, high: float, reach: float) -> None:
        """The offset stays from `low` to `high`. Without a shift, no time has passed."""
        if shift is None:
            self.offset = min(max(self.offset, low), high)
            return
        if self._panning:  # By its lag alone, since going by its speed would overshoot the pan's end.
            lag = self._smooth / max(reach, 1)
            shift -= (_CATCHING_UP + _HURRYING * min(lag * lag, 1)) * self._smooth
        self.offset = min(max(self.offset + shift, low), high)
        shake = self.offset - self._smooth
        self._smooth += _SMOOTHING * shake
        self._variance += _LEARNING * (shake * shake - self._variance)
        held = min(_PAN_PIXELS + _PAN_DEVIATIONS * math.sqrt(self._variance), _SHARE_BEFORE_PAN * reach)
        if abs(self._smooth) > held:
            self._panning = math.copysign(1, self._smooth)
        elif self._smooth * self._panning < _CAUGHT_UP:
            self._panning = 0.0

    def nearby(self, distance: float) -> float:
        """The offset within this distance of the present one that the next frames are likeliest to be near."""
        return min(max(self._smooth, self.offset - distance), self.offset + distance)


class Steadier:
    """For one view. It takes options that are `at_rest`."""

    def __init__(self) -> None:
        self._followers, self._size = (_Follower(), _Follower()), (0, 0)
        self._planned: Point = 0.0, 0.0
        """The offset that merging has planned for. Planning is slow, so it slides the picture the rest of the way."""
        self._shares: Point = 0.0, 0.0
        """The last offset, as shares of the frame's sides, which hold for any of its streams."""

    def __call__(self, frame: Frame, options: ViewOptions, merger: FrameMerger) -> Frame:
        if frame.size != self._size:
            self._followers, self._size, self._planned = (_Follower(), _Follower()), frame.size, (0.0, 0.0)
        sides = frame.size, frame.nominal
        across, down = limits = _limits(options, *sides)
        if not (across[0] <= self._planned[0] <= across[1] and down[0] <= self._planned[1] <= down[1]):
            self._planned = 0.0, 0.0  # The view has been zoomed out, or moved to an edge.
        shift = merger.follow(frame, _planned_options(options, *sides, self._planned), merges=options.merge == "on")
        for axis, follower in enumerate(self._followers):
            follower.add(shift and shift[axis], *limits[axis])
        x, y = (follower.offset for follower in self._followers)
        self._shares = x / frame.size[0], y / frame.size[1]
        # Sliding would mix the pixels of nearest, and leave alpha behind.
        if options.method == "nearest" or frame.format.has_alpha:
            self._planned = x, y
        elif max(abs(x - self._planned[0]), abs(y - self._planned[1])) > _MOST_SLIDE:
            self._planned = self._followers[0].nearby(_MOST_SLIDE), self._followers[1].nearby(_MOST_SLIDE)
        slide = x - self._planned[0], y - self._planned[1]
        return merger.show(frame, _planned_options(options, *sides, self._planned), slide)

    def moved(self, options: AnyView, frame: Frame) -> AnyView:
        """With the crop where it last was. Safe from any thread."""
        (across, down), (width, height) = self._shares, frame.nominal
        return _shifted(options, frame.nominal, frame.nominal, (across * width, down * height))


def _pixels(options: ViewOptions, size: Size, nominal: Size) -> Point:
    """The roi's, across and down the frame."""
    _, _, width, height = roi_in(options, nominal)
    return width * size[0] / nominal[0], height * size[1] / nominal[1]


def _shifted(options: AnyView, size: Size, nominal: Size, offset: Point) -> AnyView:
    x, y = (
        at + by / pixels
        for at, by, pixels in zip(scene_center(options), offset, _pixels(options, size, nominal), strict=True)
    )
    return centered_on(options, (x, y))


_planned_options = lru_cache(maxsize=16)(_shifted)


@lru_cache(maxsize=16)
def _limits(options: ViewOptions, size: Size, nominal: Size) -> list[tuple[float, float, float]]:
    """For each axis: the least and the greatest offset, and the lesser of their sizes."""
    limits = []
    for at, pixels in zip(scene_center(options), _pixels(options, size, nominal), strict=True):
        half, reach = 1 / options.zoom / 2, max(_REACH * pixels / options.zoom, _LEAST_REACH)
        before, after = (min(room * pixels, reach) for room in (at - half, 1 - at - half))
        limits.append((-before, after, min(before, after)))
    return limits
