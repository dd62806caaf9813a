"""`edge decimate`"""

import argparse
from functools import partial

from edge.cli.arguments import add_options, read_options
from edge.cli.job import add_job_arguments, run_job
from edge.jobs.filters import plan_decimation
from edge.options.filters import DecimateOptions

EXAMPLE = "edge decimate photo.jpg small.png --levels 2 --kernel burt5"


def configure(parser: argparse.ArgumentParser) -> None:
    add_options(parser, DecimateOptions, "decimation")
    add_job_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    run_job(arguments, partial(plan_decimation, read_options(arguments, DecimateOptions())))
