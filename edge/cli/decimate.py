"""`edge decimate`"""

import argparse

from edge.cli.arguments import add_options, read_options
from edge.cli.job import add_job_arguments, run_job
from edge.jobs.filters import Decimation
from edge.options.filters import DecimateOptions

EXAMPLE = "edge decimate photo.jpg small.png --levels 2 --kernel burt5"


def configure(parser: argparse.ArgumentParser) -> None:
    add_options(parser, DecimateOptions, "decimation")
    add_job_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    run_job(arguments, Decimation(read_options(arguments, DecimateOptions())))
