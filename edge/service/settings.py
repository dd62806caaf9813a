"""Everything that the service can be told, under one flat set of keys, and the file that holds them."""

import re
import reprlib
import tomllib
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Self

from edge.errors import InputError, suggestion
from edge.options.control import VIEW_KEYS, updated_group
from edge.options.schema import Options, normal_key
from edge.options.service import ClientOptions, NetworkOptions, RecordOptions, StreamOptions
from edge.options.source import CameraControls, SourceOptions
from edge.options.state import StateOptions
from edge.options.textfiles import read_text
from edge.options.view import LiveViewOptions

__all__ = ["VIEWER_KEYS", "VIEW_KEYS", "Settings", "read_settings", "read_settings_and_keys"]

VIEWER_KEYS = (*VIEW_KEYS, *ClientOptions.specs())

_LONGEST_ADVICE = 240
# Up to the value, and a bare true or false: here letter case and hard spaces, as pasted from a page, mean nothing.
_LINE_START = re.compile(r"^[\w \t\xa0-]+=[ \t\xa0]*(true\b|false\b)?", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True)
class Settings:
    source: SourceOptions = field(default_factory=SourceOptions)
    camera: CameraControls = field(default_factory=CameraControls)
    view: LiveViewOptions = field(default_factory=LiveViewOptions)
    stream: StreamOptions = field(default_factory=StreamOptions)
    network: NetworkOptions = field(default_factory=NetworkOptions)
    recording: RecordOptions = field(default_factory=RecordOptions)
    state: StateOptions = field(default_factory=StateOptions)
    given: frozenset[str] = field(default=frozenset(), compare=False)
    """The keys that the user has named, since a value that they give may equal the default."""

    @property
    def keys(self) -> list[str]:
        return [key for group in self._groups.values() for key in group.specs()]

    def updated(self, pairs: Iterable[tuple[str, object]], allowed: Collection[str] | None = None) -> Self:
        """A copy with every pair applied, or an InputError that names the key at fault."""
        values = self.checked(pairs, allowed or self.keys)
        groups = {name: updated_group(group, values) for name, group in self._groups.items()}
        return replace(self, **groups, given=self.given.union(values))

    def checked(self, pairs: Iterable[tuple[str, object]], allowed: Collection[str]) -> dict[str, object]:
        """The values, not yet parsed, by their keys' normal spelling."""
        values: dict[str, object] = {}
        for key, value in pairs:
            name = self._known(key, allowed)
            if name in values:
                raise InputError(f"{name} is given twice")
            if isinstance(value, list) and any(isinstance(item, list | tuple | dict) for item in value):
                raise InputError(f"{name}: give one value or a plain list, with nothing nested")
            values[name] = value
        return values

    @property
    def _groups(self) -> dict[str, Any]:
        return {name: group for name, group in vars(self).items() if isinstance(group, Options)}

    def _known(self, key: str, allowed: Collection[str]) -> str:
        name = normal_key(key)
        if name in allowed:
            return name
        if name in self.keys:
            raise InputError(f"{name} can only be set when the service starts")
        advice = suggestion(name, allowed)
        advice = advice if len(advice) <= _LONGEST_ADVICE else "'edge serve --help' lists them"
        raise InputError(f"unknown setting {reprlib.repr(key)}: {advice}")


def read_settings(path: str) -> Settings:
    """The defaults, with a TOML file laid over them."""
    return read_settings_and_keys(path)[0]


def read_settings_and_keys(path: str) -> tuple[Settings, set[str]]:
    """Also which keys the file gives, since a value that it gives may equal the default."""
    text = _LINE_START.sub(lambda match: match[0].lower().replace("\xa0", " "), read_text(path))
    try:
        table = tomllib.loads(text)
        for key, value in table.items():
            if isinstance(value, dict):
                raise InputError(f"[{key}]: this file has no sections; write each setting at the top level")
        return Settings().updated(table.items()), set(map(normal_key, table))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: {_explain(error, text)}") from None


def _explain(error: Exception, text: str) -> str:
    """Name the key on the faulty line, but not its value, which may be secret."""
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    key = re.match(r"\s*([\w-]+)\s*[=:]", line)
    advice = 'write each setting once, as key = value, with text in straight quotes: method = "sharp"'
    return f"{key[1] + ': ' if key else ''}{error}; {advice}"
