"""What programs can depend on, read from the product as it stands."""

import argparse
import importlib
import inspect
import re

import edge
from edge.cli.main import COMMANDS


def parameters(function):
    """Name, kind and default of each."""
    return [[each.name, each.kind.name, repr(each.default)] for each in inspect.signature(function).parameters.values()]


def signatures():
    found = {f"reference.{name}": getattr(edge.reference, name) for name in edge.reference.__all__}
    found |= {name: getattr(edge, name) for name in edge.__all__ if name not in ("reference", "EdgeError")}
    found |= {f"Scaler.{name}": getattr(edge.Scaler, name) for name in ("__call__", "rows")}
    return {name: parameters(function) for name, function in found.items()}


def arguments(command):
    """Each flag and positional argument. One that takes a value ends in `=`."""
    parser = argparse.ArgumentParser()
    importlib.import_module(f"edge.cli.{command}").configure(parser)
    return [
        name + "=" * (action.nargs != 0)
        for action in parser._actions
        for name in action.option_strings or [action.dest]
    ]


def flags():
    return {command: arguments(command) for command in COMMANDS}


def key_paths(tree):
    """Such as source.resolution.width."""
    for key, value in tree.items():
        yield from (f"{key}.{path}" for path in key_paths(value)) if isinstance(value, dict) else [key]


def metric_names(text):
    return re.findall(r"^# TYPE (\S+)", text, re.MULTILINE)
