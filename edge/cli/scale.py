"""`edge scale`"""

import argparse

from edge.cli.arguments import add_options, read_options
from edge.cli.job import add_job_arguments, run_job
from edge.jobs.scaling import scaling
from edge.options.view import ViewOptions

EXAMPLE = "edge scale clip.mp4 large.mp4 --size 1920x"


def configure(parser: argparse.ArgumentParser) -> None:
    add_options(parser, ViewOptions, "view")
    add_job_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    run_job(arguments, scaling(read_options(arguments, ViewOptions())))
