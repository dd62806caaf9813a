"""`edge scale`"""

import argparse

from edge.cli.arguments import add_options, read_options
from edge.cli.job import add_job_arguments, run_job
from edge.jobs.scaling import Scaling
from edge.options.scaling import ScaleOptions
from edge.options.tone import ToneOptions

EXAMPLE = "edge scale clip.mp4 large.mp4 --size 1920x"


def configure(parser: argparse.ArgumentParser) -> None:
    add_options(parser, ScaleOptions, "scaling")
    add_job_arguments(parser)
    add_options(parser, ToneOptions, "grey frames (left as they are unless one of these is given)")


def run(arguments: argparse.Namespace) -> None:
    toned = any(hasattr(arguments, name) for name in ToneOptions.specs())
    tone = read_options(arguments, ToneOptions()) if toned else None
    run_job(arguments, Scaling(read_options(arguments, ScaleOptions()), tone))
