"""A two-point ruler whose ends stay on the specimen, however the view moves."""

import math
from dataclasses import dataclass
from typing import Self

from edge.core.types import Point
from edge.frames.frame import Frame
from edge.geometry.streams import cheapest_stream
from edge.geometry.transform import ViewTransform, length_text
from edge.options.view import ViewOptions
from edge.sinks.display.display import Layer


@dataclass(frozen=True)
class Projection:
    """Between pixels of the window and points of the scene, which are shares of the source's unturned frame."""

    _picture: Layer
    _transform: ViewTransform

    @classmethod
    def of(cls, picture: Layer, frame: Frame, options: ViewOptions) -> Self:
        return cls(picture, ViewTransform.of(options, cheapest_stream(options, frame)))

    def to_scene(self, pointer: Point) -> Point:
        """Under the middle of the pointer's pixel, or at the picture's edge if that is outside it."""
        x, y = (min(max(share, 0), 1) for share in shares_of(self._picture, pointer))
        return self._transform.to_scene((x, y))

    def to_window(self, point: Point) -> Point:
        (x, y), (width, height) = self._transform.from_scene(point), self._picture.frame.size
        return self._picture.x + x * width - 0.5, self._picture.y + y * height - 0.5

    def length(self, start: Point, end: Point) -> str:
        ends = map(self._transform.from_scene, (start, end))
        return length_text(self._transform.distance(*ends), self._transform.unit)


def shares_of(picture: Layer, pointer: Point) -> Point:
    width, height = picture.frame.size
    return (pointer[0] + 0.5 - picture.x) / width, (pointer[1] + 0.5 - picture.y) / height


class Ruler:
    """A click sets each end, and an end can be dragged. Any other drag is left to pan the view."""

    def __init__(self) -> None:
        self.ends: list[Point] = []
        self._held: int | None = None
        self._pressed_at: Point | None = None

    def press(self, pointer: Point, projection: Projection, reach: float) -> None:
        """An end within `reach` pixels is taken hold of."""
        near = sorted((math.dist(projection.to_window(end), pointer), index) for index, end in enumerate(self.ends))
        self._held = near[0][1] if len(near) == 2 and near[0][0] <= reach else None
        self._pressed_at = pointer

    def drag(self, pointer: Point, projection: Projection, slack: float) -> bool:
        """Whether the ruler has used the movement. A hand may slip by `slack` pixels in a click."""
        if self._held is not None:
            self.ends[self._held] = projection.to_scene(pointer)
        elif self._pressed_at and math.dist(self._pressed_at, pointer) > slack:
            self._pressed_at = None
        return self._held is not None or self._pressed_at is not None

    def let_go(self) -> None:
        """What began as a press is something else."""
        self._held = self._pressed_at = None

    def release(self, projection: Projection) -> bool:
        """Whether that has completed a measurement."""
        (held, pressed_at), self._held, self._pressed_at = (self._held, self._pressed_at), None, None
        if held is None and pressed_at:
            self.ends = [*(self.ends if len(self.ends) == 1 else []), projection.to_scene(pressed_at)]
        return pressed_at is not None and len(self.ends) == 2
