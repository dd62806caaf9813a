"""One view's settings, whether it is the shared view, a viewer's own, a snapshot's or a window's."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Self

from edge.core.grids import scaled_length
from edge.core.types import Size
from edge.frames.frame import Frame
from edge.geometry import sizes
from edge.geometry.navigation import centered_on, scene_center
from edge.geometry.streams import pixels_in_view
from edge.options.service import ClientOptions, StreamOptions
from edge.options.view import LiveViewOptions

_SIZE_KEYS = frozenset({"scale", "size"})
# A browser would stretch so small a picture itself, and blur it.
_TINY_SIDE, _COMFORTABLE_SIDE = 640, 1280
# Doubling gains nearly all that our methods can. A browser enlarges the rest smoothly, if it starts from enough pixels.
_FOR_A_REAL_PIXEL, _SMOOTH_SIDE = 2, 480
# So near to the screen's size, a smaller picture would save too little to be worth resampling twice.
_NEARLY_ALL = 0.9


@dataclass(frozen=True)
class ViewParams(ClientOptions, StreamOptions, LiveViewOptions):
    """It is replaced whole, so a frame never sees half of a change.

    Its centre is a point of the scene: a turn or a flip keeps the same subject in view, unless a centre comes with it.
    Likewise, a quarter turn takes the output's shape along.
    """

    window: Size | None = None
    """The picture fills it or, if a size is `named`, is at most as large."""
    named: frozenset[str] = frozenset()
    """The options that the user has set. The others follow the shared view."""

    def changed(self, **values: Any) -> Self:
        """As `updated`, for values that need no parsing."""
        return self._with(values)

    def unnamed(self) -> Self:
        """The start of a view that follows this one."""
        return replace(self, named=frozenset())

    def following(self, shared: Self) -> Self:
        """With the shared view's present values, but for those that are named."""
        result = shared.unnamed().changed(**{name: getattr(self, name) for name in self.named})
        return centered_on(result, scene_center(self)) if "center" in self.named else result

    @property
    def takes_any_size(self) -> bool:
        """Whether the viewer will enlarge a smaller picture. That would blur marks, and nearest's square pixels."""
        has_crisp_parts = self.marks or self.rival or self.method == "nearest"
        return bool(self.fit) and not (self.named & _SIZE_KEYS or has_crisp_parts)

    def output_size(self, frame: Frame) -> Size:
        """Raises ValueError if the roi or the size does not suit frames like this one."""
        size = self.screen_size(frame)
        if not self.takes_any_size or frame.fault or _FOR_A_REAL_PIXEL * max(frame.finest.size) < _TINY_SIDE:
            return size
        real = pixels_in_view(replace(self, size=size), frame)
        share = max(_FOR_A_REAL_PIXEL * max(real[0] / size[0], real[1] / size[1]), _SMOOTH_SIDE / max(size))
        return sizes.share_of(size, share) if share < _NEARLY_ALL else size

    def screen_size(self, frame: Frame) -> Size:
        """As `output_size`, however few real pixels are in view."""
        options = replace(self, roi=None) if frame.fault else self  # A no-signal picture may have any size.
        size, is_named = sizes.output_size(options, frame.nominal), bool(self.named & _SIZE_KEYS)
        if self.window:
            if frame.fault:  # A small camera's own card has no room for the cause.
                return self.window
            if not is_named:
                return sizes.fit(sizes.view_size(self, frame.nominal), self.window)
            return size if size[0] <= self.window[0] and size[1] <= self.window[1] else sizes.fit(size, self.window)
        if self.fit:
            growth = 1 if is_named or max(size) >= _TINY_SIDE else Fraction(_COMFORTABLE_SIDE, max(size))
            share = min(*map(Fraction, self.fit, size), growth)
            return scaled_length(size[0], share), scaled_length(size[1], share)
        return size

    def sized_for(self, frame: Frame, size: Size | None = None) -> Self:
        """With `fit` or `window` turned into a plain size, as the view chain needs it: the one given, or its own."""
        if not (self.fit or self.window):
            return self
        plain, size = replace(self, fit=None, window=None), size or self.output_size(frame)
        return plain if size == plain.output_size(frame) else replace(plain, size=size)

    def _with(self, parsed: dict[str, Any]) -> Self:
        keys = frozenset(parsed)
        result = replace(super()._with(parsed), named=self.named | keys)
        if (result.rotate - self.rotate) % 180 and not keys & _SIZE_KEYS:
            result = replace(result, scale=self.scale[::-1], size=self.size and self.size[::-1])
        if keys & {"rotate", "hflip", "vflip"} and "center" not in keys:
            result = centered_on(result, scene_center(self))
        return result
