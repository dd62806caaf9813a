"""Turns declared options into flags, and the flags given back into options."""

import argparse
from collections.abc import Collection
from typing import TypeVar

from edge.options import values
from edge.options.schema import SWITCH, Options

Declared = TypeVar("Declared", bound=Options)


def add_options(
    parser: argparse.ArgumentParser, kind: type[Options], title: str, only: Collection[str] | None = None
) -> None:
    """Add a flag for each option. A flag that is not given leaves no attribute, so a file's value can show through."""
    group = parser.add_argument_group(title)
    for name, spec in kind.specs().items():
        if only is not None and name not in only:
            continue
        flag, text = "--" + name.replace("_", "-"), spec.help.replace("%", "%%")
        if spec.metavar == SWITCH:
            group.add_argument(flag, nargs="?", const="on", metavar=SWITCH, default=argparse.SUPPRESS, help=text)
        elif spec.parse is not values.boolean:
            action = "append" if spec.repeatable else "store"
            group.add_argument(flag, action=action, metavar=spec.metavar, default=argparse.SUPPRESS, help=text)
        elif name.startswith("no_"):
            group.add_argument(flag, action="store_true", default=argparse.SUPPRESS, help=text)
        else:
            group.add_argument(flag, action=argparse.BooleanOptionalAction, default=argparse.SUPPRESS, help=text)


def read_options(arguments: argparse.Namespace, base: Declared) -> Declared:
    """`base` with the flags that were given laid over it."""
    specs = base.specs()
    return base.updated({name: value for name, value in vars(arguments).items() if name in specs})
