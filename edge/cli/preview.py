"""edge preview"""

import argparse
import contextlib
from dataclasses import replace

from edge.cli.arguments import add_options, read_options
from edge.cli.window import add_window_options, read_window_settings
from edge.gui.preview.running import run_preview
from edge.options.state import StateOptions
from edge.service.settings import read_settings_and_keys

EXAMPLE = "edge preview --source picam --zoom 4 --fullscreen"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.description = f"{parser.description}\nThe picture fills the window, unless --scale or --size fixes its size."
    parser.add_argument("--config", metavar="FILE", help="the settings file of 'edge serve'; flags win over it")
    add_window_options(parser)
    add_options(parser, StateOptions, "what is kept")


def run(arguments: argparse.Namespace) -> None:
    base, named = (None, set()) if arguments.config is None else read_settings_and_keys(arguments.config)
    named |= set(vars(arguments))
    settings = read_window_settings(arguments, "auto", base)
    if settings.view.temperature and "legend" not in named:
        settings = settings._replace(view=replace(settings.view, legend=True))
    with contextlib.suppress(KeyboardInterrupt):  # Ctrl-C and SIGTERM are ordinary ways to end a live view.
        run_preview(settings, read_options(arguments, base.state if base else StateOptions()), named)
