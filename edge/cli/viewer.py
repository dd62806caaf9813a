"""The flags that the preview and the simulator share."""

import argparse

from edge.cli.arguments import add_options, read_options
from edge.cli.live import add_live_options
from edge.options.source import CameraControls, SourceOptions
from edge.options.view import LiveViewOptions
from edge.options.viewer import ViewerOptions, ViewerSettings


def add_viewer_options(parser: argparse.ArgumentParser) -> None:
    add_options(parser, ViewerOptions, "window (press H in it for the keys)")
    add_live_options(parser)


def read_viewer_settings(arguments: argparse.Namespace, method: str) -> ViewerSettings:
    return ViewerSettings(
        read_options(arguments, SourceOptions()),
        read_options(arguments, CameraControls()),
        read_options(arguments, LiveViewOptions()).by_default(method),
        read_options(arguments, ViewerOptions()),
    )
