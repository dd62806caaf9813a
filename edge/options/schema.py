"""Frozen dataclasses whose fields know how to read what a user typed."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self, TypeVar

import numpy as np

from edge.errors import InputError, suggestion

Value = TypeVar("Value")

SWITCH = "on|off"
"""The metavar of a flag that means on when it stands alone."""


@dataclass(frozen=True)
class Spec:
    parse: Callable[[object], Any]
    help: str
    metavar: str | None
    repeatable: bool = False
    """The flag may be given many times, and its values add up to a list."""


def option(
    default: Value, parse: Callable[[object], Value], help: str, metavar: str | None = None, *, repeatable: bool = False
) -> Value:
    """Declare a field. `parse` takes text or a TOML or JSON value, and raises ValueError saying what would work."""
    return field(default=default, metadata={"spec": Spec(parse, help, metavar, repeatable)})


def normal_key(key: str) -> str:
    return key.strip().lower().replace("-", "_")


def _plain(value: object) -> object:
    """As a settings file would hold it."""
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, tuple | list):
        return ["" if item is None else item for item in value]
    return value


@dataclass(frozen=True)
class Options:
    @classmethod
    def specs(cls) -> dict[str, Spec]:
        return {item.name: item.metadata["spec"] for item in fields(cls) if "spec" in item.metadata}

    def updated(self, values: Mapping[str, object]) -> Self:
        """A copy with all of the values parsed and applied, or an InputError that names the key at fault."""
        specs, parsed = self.specs(), {}
        for key, value in values.items():
            name = normal_key(key)
            if name not in specs:
                raise InputError(f"unknown setting {key!r}: {suggestion(name, specs)}")
            try:
                parsed[name] = specs[name].parse(value)
            except ValueError as error:
                raise InputError(f"{key}: {error}") from None
        return self._with(parsed)

    def given(self, keywords: Mapping[str, object]) -> Self:
        """`updated` for a program's keywords, in which None asks for the default."""
        defaults = {item.name: item.default for item in fields(self) if keywords.get(item.name, True) is None}
        values = {key: _plain(value) for key, value in keywords.items() if key not in defaults}
        return replace(self, **defaults).updated(values)

    def _with(self, parsed: dict[str, Any]) -> Self:
        return replace(self, **parsed)
