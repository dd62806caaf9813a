"""The flags that every live command shares."""

import argparse

from edge.cli.arguments import add_options
from edge.options.source import CameraControls, SourceOptions
from edge.options.view import LiveViewOptions


def add_live_options(parser: argparse.ArgumentParser) -> None:
    add_options(parser, SourceOptions, "source")
    add_options(parser, CameraControls, "camera controls")
    add_options(parser, LiveViewOptions, "view")
