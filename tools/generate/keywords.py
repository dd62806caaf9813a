"""Writes the types of the library's keywords."""

import textwrap
import types
import typing
from collections.abc import Iterator
from fractions import Fraction

from edge.options.files import InputOptions, OutputOptions
from edge.options.schema import SWITCH, Options
from edge.options.service import NetworkOptions, RecordOptions, StreamOptions
from edge.options.source import CameraControls, SourceOptions
from edge.options.stack import StackOptions
from edge.options.state import StateOptions
from edge.options.view import ViewOptions

HEAD = '''"""The library's keywords, for editors and type checkers. `python -m tools.generate` writes this file.

Every option also takes the text that its flag takes, and None for its default.
"""

from collections.abc import Sequence
from fractions import Fraction
from os import PathLike
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

Switch = bool | str | None
Text = str | PathLike[str] | None
Texts = Sequence[str] | None
Number = float | Fraction | np.integer[Any] | np.floating[Any] | str | None
Numbers = Number | Sequence[Number] | NDArray[Any]
'''

# For each class: the one that it extends, the options that it adds, and those that its function names itself.
CLASSES: dict[str, tuple[str | None, list[type[Options]], set[str]]] = {
    "PictureKeywords": (None, [ViewOptions], {"scale"}),
    "ViewKeywords": ("PictureKeywords", [ViewOptions], set()),
    "StackKeywords": ("PictureKeywords", [StackOptions], set()),
    "ControlKeywords": (None, [CameraControls], set()),
    "OpenKeywords": ("ControlKeywords", [SourceOptions, InputOptions], {"source"}),
    "CreateKeywords": (None, [OutputOptions], set()),
    "ServeKeywords": (
        "ViewKeywords",
        [StreamOptions, NetworkOptions, RecordOptions, StateOptions, SourceOptions],
        set(),
    ),
}
ONLY = {("ServeKeywords", SourceOptions): {"fps"}}


def alias(annotation: object, metavar: str | None) -> str:
    """The alias for what a program may give, by what the option holds."""
    is_union = typing.get_origin(annotation) in (typing.Union, types.UnionType)
    kinds = typing.get_args(annotation) if is_union else (annotation,)
    if metavar == SWITCH or bool in kinds:
        return "Switch"
    if tuple[str, ...] in kinds:
        return "Texts"
    if any(typing.get_origin(kind) is tuple for kind in kinds) or metavar == "UNIT":
        return "Numbers"
    return "Number" if {int, float, Fraction} & set(kinds) else "Text"


def names(title: str | None) -> set[str]:
    return {name for name, *_ in fields(title)} | names(CLASSES[title][0]) if title else set()


def fields(title: str) -> Iterator[tuple[str, str, str]]:
    base, kinds, left_out = CLASSES[title]
    seen = names(base) | left_out
    for kind in kinds:
        hints = typing.get_type_hints(kind)
        for name, spec in kind.specs().items():
            if name not in seen and name in ONLY.get((title, kind), [name]):
                seen.add(name)
                yield name, alias(hints[name], spec.metavar), spec.help


def docstring(text: str) -> str:
    if len(text) <= 110:
        return f'    """{text}"""\n'
    return textwrap.fill(f'"""{text}"""', 120, initial_indent="    ", subsequent_indent="    ") + "\n"


def module() -> str:
    parts = [HEAD]
    for title, (base, *_) in CLASSES.items():
        parts.append(f"\n\nclass {title}({base or 'TypedDict'}, total=False):\n")
        parts += (f"    {name}: {kind}\n{docstring(text)}" for name, kind, text in fields(title))
    return "".join(parts)
