"""Frozen dataclasses whose fields know how to read what a user typed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self, TypeVar

from edge.errors import InputError, suggestion

Value = TypeVar("Value")


@dataclass(frozen=True)
class Spec:
    parse: Callable[[object], Any]
    help: str
    metavar: str | None


def option(default: Value, parse: Callable[[object], Value], help: str, metavar: str | None = None) -> Value:
    """Declare a field. `parse` takes text or a TOML or JSON value, and raises ValueError saying what would work."""
    return field(default=default, metadata={"spec": Spec(parse, help, metavar)})


def normal_key(key: str) -> str:
    return key.strip().lower().replace("-", "_")


@dataclass(frozen=True)
class Options:
    @classmethod
    def specs(cls) -> dict[str, Spec]:
        return {item.name: item.metadata["spec"] for item in fields(cls)}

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

    def _with(self, parsed: dict[str, Any]) -> Self:
        return replace(self, **parsed)
