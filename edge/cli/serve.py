"""edge serve"""

import argparse

from edge.cli.arguments import add_options
from edge.cli.live import add_live_options
from edge.options.service import NetworkOptions, RecordOptions, StreamOptions
from edge.options.state import StateOptions
from edge.service.server import serve
from edge.service.settings import Settings, read_settings

EXAMPLE = "edge serve --source picam --size 1920x1080 --record recordings --quota 20GB"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", metavar="FILE", help="TOML file of these same options; flags win over it")
    add_options(parser, NetworkOptions, "network")
    add_options(parser, StreamOptions, "stream")
    add_options(parser, RecordOptions, "recording and publishing")
    add_options(parser, StateOptions, "what is kept")
    add_live_options(parser)


def run(arguments: argparse.Namespace) -> None:
    settings = read_settings(arguments.config) if arguments.config is not None else Settings()
    serve(settings.updated((key, value) for key, value in vars(arguments).items() if key in settings.keys))
