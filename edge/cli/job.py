"""The arguments that `edge scale`, `edge decimate` and `edge swirl` share."""

import argparse

from edge.cli.arguments import add_options, read_options
from edge.jobs.plan import Operation
from edge.jobs.runner import FileJob
from edge.options.files import InputOptions, OutputOptions


def add_job_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", metavar="IN", help="a picture, folder, video or raw file; - for a pipe; a URL; sim or sim:camera"
    )
    parser.add_argument(
        "output",
        metavar="OUT",
        help="a file, whose extension gives the format; a folder/; or - for Y4M (raw with --raw)",
    )
    add_options(parser, InputOptions, "input")
    add_options(parser, OutputOptions, "output")


def run_job(arguments: argparse.Namespace, operation: Operation) -> None:
    job = FileJob(operation, read_options(arguments, InputOptions()), read_options(arguments, OutputOptions()))
    job.run(arguments.input, arguments.output)
