"""What one viewer wants to see differently from the shared view."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Self

from edge.core.grids import scaled_length
from edge.core.types import Size
from edge.frames.frame import Frame
from edge.options.schema import normal_key
from edge.options.service import ClientOptions
from edge.service.limits import output_size, unchecked_size
from edge.service.settings import VIEW_KEYS, Settings

_KEYS = (*VIEW_KEYS, *ClientOptions.specs())
# A browser would stretch so small a picture itself, and blur it.
_TINY_SIDE, _COMFORTABLE_SIDE = 640, 1280


@dataclass(frozen=True)
class Wishes:
    """Whatever is not named follows the shared view."""

    changes: tuple[tuple[str, object], ...] = ()
    client: ClientOptions = field(default_factory=ClientOptions)

    @classmethod
    def from_query(cls, query: Mapping[str, str]) -> Self:
        """Other parameters are passed over, since clients add their own to defeat caches."""
        return cls.parse((key, value) for key, value in query.items() if normal_key(key) in _KEYS and value)

    @classmethod
    def parse(cls, pairs: Iterable[tuple[str, object]]) -> Self:
        """Raises InputError for a value that could suit no camera."""
        named = [(normal_key(key), value) for key, value in pairs]
        changes = tuple(pair for pair in named if pair[0] not in ClientOptions.specs())
        Settings().updated(changes, _KEYS)
        return cls(changes, ClientOptions().updated(dict(pair for pair in named if pair not in changes)))

    def applied(self, shared: Settings, frame: Frame) -> Settings:
        """Raises ValueError if the result does not suit frames like this one."""
        settings = shared.changed(self.changes) if self.changes else shared
        if self.client.fit:
            size = unchecked_size(settings, frame)
            share = min(*map(Fraction, self.client.fit, size), self._most_growth(size))
            if share != 1:
                width, height = (scaled_length(side, share) for side in size)
                settings = replace(settings, view=replace(settings.view, size=(width, height)))
        if settings.view != shared.view:  # The shared view has a card for frames that it does not suit.
            output_size(settings, frame)
        return settings

    def _most_growth(self, size: Size) -> Fraction:
        named = any(key in ("scale", "size") for key, _ in self.changes)
        return Fraction(1) if named or max(size) >= _TINY_SIDE else Fraction(_COMFORTABLE_SIDE, max(size))
