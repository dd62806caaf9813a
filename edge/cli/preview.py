"""edge preview"""

import argparse
import contextlib

from edge.cli.viewer import add_viewer_options, read_viewer_settings
from edge.viewer.preview import run_preview

EXAMPLE = "edge preview --source picam --zoom 4 --fullscreen"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.description = f"{parser.description}\nThe picture fills the window, unless --scale or --size fixes its size."
    add_viewer_options(parser)


def run(arguments: argparse.Namespace) -> None:
    with contextlib.suppress(KeyboardInterrupt):  # Ctrl-C and SIGTERM are ordinary ways to end a live view.
        run_preview(read_viewer_settings(arguments, "auto"), pinned="scale" in arguments or "size" in arguments)
