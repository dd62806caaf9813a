"""edge simulate"""

import argparse
import contextlib

from edge.cli.arguments import add_options, read_options
from edge.cli.viewer import add_viewer_options, read_viewer_settings
from edge.options.viewer import SensorOptions, SheetOptions
from edge.viewer.simulation import run_simulation

EXAMPLE = "edge simulate --source photo.jpg --noise 2 --rival lanczos --output view.png"


def configure(parser: argparse.ArgumentParser) -> None:
    add_options(parser, SensorOptions, "simulated camera")
    add_options(parser, SheetOptions, "panels")
    add_viewer_options(parser)


def run(arguments: argparse.Namespace) -> None:
    sensor, sheet = read_options(arguments, SensorOptions()), read_options(arguments, SheetOptions())
    with contextlib.suppress(KeyboardInterrupt):  # Ctrl-C and SIGTERM are ordinary ways to end a live view.
        run_simulation(read_viewer_settings(arguments, "sharp"), sensor, sheet)
