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
    found |= {f"Frame.{name}": getattr(edge.Frame, name) for name in ("from_array", "to_array", "copy")}
    found |= {f"View.{name}": getattr(edge.View, name) for name in ("__call__", "update")}
    return {name: parameters(function) for name, function in (found | {"open": edge.open}).items()}


def attributes():
    """The public ones of what a program is given."""
    with edge.open("sim", capture_size="32x24") as frames, edge.serve(port=0) as service:
        view = edge.View()
        found = {
            "open()": frames,
            "serve()": service,
            "Frame": view(frames.read()),
            "View": view,
            "status": view.status,
        }
        found["Scaler"] = edge.Scaler((2, 2), (4, 4))
    return {name: [each for each in dir(value) if not each.startswith("_")] for name, value in found.items()}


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
