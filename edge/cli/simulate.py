"""edge simulate"""

import argparse
import contextlib

from edge.cli.arguments import add_options, read_options
from edge.cli.window import add_window_options, read_window_settings
from edge.gui.simulator.running import run_simulation
from edge.options.window import SensorOptions, SheetOptions

EXAMPLE = "edge simulate --source photo.jpg --noise 2 --rival lanczos --output view.png"


def configure(parser: argparse.ArgumentParser) -> None:
    add_options(parser, SensorOptions, "simulated camera")
    add_options(parser, SheetOptions, "panels")
    add_window_options(parser)


def run(arguments: argparse.Namespace) -> None:
    sensor, sheet = read_options(arguments, SensorOptions()), read_options(arguments, SheetOptions())
    with contextlib.suppress(KeyboardInterrupt):  # Ctrl-C and SIGTERM are ordinary ways to end a live view.
        run_simulation(read_window_settings(arguments, "sharp"), sensor, sheet)
