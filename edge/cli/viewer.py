"""The flags that the preview and the simulator share."""

import argparse

from edge.cli.arguments import add_options, read_options
from edge.cli.live import add_live_options
from edge.options.source import CameraControls, SourceOptions
from edge.options.viewer import GovernedViewOptions, ViewerOptions, ViewerSettings


def add_viewer_options(parser: argparse.ArgumentParser) -> None:
    add_options(parser, ViewerOptions, "window (press H in it for the keys)")
    add_live_options(parser, GovernedViewOptions)


def read_viewer_settings(arguments: argparse.Namespace) -> ViewerSettings:
    return ViewerSettings(
        read_options(arguments, SourceOptions()),
        read_options(arguments, CameraControls()),
        read_options(arguments, GovernedViewOptions()),
        read_options(arguments, ViewerOptions()),
    )
