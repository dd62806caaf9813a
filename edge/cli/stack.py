"""`edge stack`"""

import argparse
from dataclasses import replace

from edge.cli.arguments import add_options, read_options
from edge.errors import InputError
from edge.jobs.stack import StackJob
from edge.options.files import InputOptions, OutputOptions
from edge.options.source import CameraControls, SourceOptions
from edge.options.stack import LIVE_FRAMES, StackOptions
from edge.options.view import ViewOptions
from edge.sources.live import names_live_source

EXAMPLE = "edge stack picam still.png --zoom 4 --frames 32 --depth 16"

_FOR_ANY_SOURCE = {"source", *InputOptions.specs(), *ViewOptions.specs()}
_FOR_CAMERAS = {*SourceOptions.specs(), *CameraControls.specs()} - _FOR_ANY_SOURCE


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        metavar="IN",
        help=f"a folder, a file or - for a pipe, taken whole; or a camera, a URL or sim, for {LIVE_FRAMES} frames",
    )
    parser.add_argument("output", metavar="OUT", help="a picture, whose extension gives the format")
    add_options(parser, StackOptions, "stack")
    add_options(parser, ViewOptions, "view")
    add_options(parser, InputOptions, "input")
    add_options(parser, SourceOptions, "camera", only=_FOR_CAMERAS)
    add_options(parser, CameraControls, "camera controls", only=_FOR_CAMERAS)
    add_options(parser, OutputOptions, "output", only=("quality",))


def run(arguments: argparse.Namespace) -> None:
    is_live = names_live_source(arguments.input)
    # A camera gets its balance as controls, and leaves to the view only what it cannot do.
    in_view = {key: value for key, value in vars(arguments).items() if not (is_live and key in CameraControls.specs())}
    job = StackJob(
        read_options(argparse.Namespace(**in_view), ViewOptions()),
        read_options(arguments, StackOptions()).depth,
        read_options(arguments, InputOptions()),
        read_options(arguments, OutputOptions()),
    )
    if is_live:
        source = replace(read_options(arguments, SourceOptions()), source=arguments.input)
        job.from_camera(source, read_options(arguments, CameraControls()), arguments.output)
        return
    for key in sorted(_FOR_CAMERAS & vars(arguments).keys()):
        raise InputError(f"--{key.replace('_', '-')} is for live sources, and IN is a file")
    job.from_file(arguments.input, arguments.output)
