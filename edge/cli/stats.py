import argparse

from edge.cli.arguments import add_options, read_options
from edge.jobs.analysis.stats import stats
from edge.options.analysis import PictureOptions
from edge.options.scaling import ScaleOptions

EXAMPLE = "edge stats photo.jpg --roi 75,30,65,50 --histogram histogram.png"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="IN", help="a picture, or the first frame of a video, raw file or - (a pipe)")
    parser.add_argument("--histogram", metavar="OUT", help="draw each channel's histogram into this picture")
    add_options(parser, PictureOptions, "measuring")
    add_options(parser, ScaleOptions, "region", only=("roi",))


def run(arguments: argparse.Namespace) -> None:
    options, scaling = read_options(arguments, PictureOptions()), read_options(arguments, ScaleOptions())
    print(stats(arguments.input, arguments.histogram, options, scaling))
