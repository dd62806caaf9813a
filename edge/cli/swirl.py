"""`edge swirl`"""

import argparse
from functools import partial

from edge.cli.arguments import add_options, read_options
from edge.cli.job import add_job_arguments, run_job
from edge.jobs.filters import plan_swirl
from edge.options.filters import SwirlOptions

EXAMPLE = "edge swirl photo.jpg twisted.png --strength 0.004"


def configure(parser: argparse.ArgumentParser) -> None:
    add_options(parser, SwirlOptions, "swirl")
    add_job_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    run_job(arguments, partial(plan_swirl, read_options(arguments, SwirlOptions())))
