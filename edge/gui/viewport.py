"""Which part of a picture is in view. Positions are fractions, from 0 to 1."""

from dataclasses import dataclass, replace

from edge.core.types import Point
from edge.options.scaling import MAX_ZOOM

MIDDLE = (0.5, 0.5)


@dataclass(frozen=True)
class Viewport:
    zoom: float = 1.0
    center: Point = MIDDLE
    span: Point = (1.0, 1.0)
    """How much of the picture is in view at a zoom of 1."""

    @property
    def extent(self) -> Point:
        return self.span[0] / self.zoom, self.span[1] / self.zoom

    @property
    def corner(self) -> Point:
        """The top left of the view, which stays inside the picture."""
        left, top = (
            min(max(middle - extent / 2, 0.0), 1 - extent)
            for middle, extent in zip(self.center, self.extent, strict=True)
        )
        return left, top

    def locate(self, point: Point) -> Point:
        """Where a point of the view lies in the picture."""
        (left, top), (width, height) = self.corner, self.extent
        return left + point[0] * width, top + point[1] * height

    def panned(self, by: Point) -> "Viewport":
        """Moved by a part of its own size."""
        return replace(self, center=self.locate((0.5 + by[0], 0.5 + by[1])))._inside()

    def zoomed(self, factor: float, anchor: Point = MIDDLE) -> "Viewport":
        """Zoomed so that whatever is at `anchor` in the view stays there."""
        # Rounding lets steps of √2 land on whole factors, which have faster kernels.
        zoom = min(max(self.zoom * factor, 1), MAX_ZOOM)
        zoom = float(round(zoom)) if abs(zoom - round(zoom)) < 1e-6 else zoom
        x, y = (part + (0.5 - part) * self.zoom / zoom for part in anchor)
        return replace(self, zoom=zoom, center=self.locate((x, y)))._inside()

    def _inside(self) -> "Viewport":
        return replace(self, center=self.locate(MIDDLE))
