import argparse

from edge.cli.arguments import add_options, read_options
from edge.jobs.analysis.bench import bench
from edge.options.analysis import BenchOptions
from edge.options.scaling import ScaleOptions

EXAMPLE = "edge bench --capture-size 640x360 --size 1920x1080"


def configure(parser: argparse.ArgumentParser) -> None:
    add_options(parser, BenchOptions, "measuring")
    add_options(parser, ScaleOptions, "scaling", only=("scale", "size", "tile", "threads"))


def run(arguments: argparse.Namespace) -> None:
    print(bench(read_options(arguments, BenchOptions()), read_options(arguments, ScaleOptions())))
