"""The flags that the preview and the simulator share."""

import argparse

from edge.cli.arguments import add_options, read_options
from edge.cli.live import add_live_options
from edge.options.window import WindowOptions, WindowSettings
from edge.service.settings import Settings


def add_window_options(parser: argparse.ArgumentParser) -> None:
    add_options(parser, WindowOptions, "window (press H in it for the keys)")
    add_live_options(parser)


def read_window_settings(arguments: argparse.Namespace, method: str, base: Settings | None = None) -> WindowSettings:
    """The flags, laid over `base`."""
    base = base or Settings()
    return WindowSettings(
        read_options(arguments, base.source),
        read_options(arguments, base.camera),
        read_options(arguments, base.view).by_default(method),
        read_options(arguments, WindowOptions()),
    )
