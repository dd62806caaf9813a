import argparse

from edge.cli.arguments import add_options, read_options
from edge.jobs.analysis.compare import compare
from edge.options.analysis import CompareOptions
from edge.options.scaling import ScaleOptions

EXAMPLE = "edge compare photo.jpg sheet.png --scale 3 --methods sharp,bicubic,opencv-lanczos"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="IN", help="a picture, a video, a raw file or - (a pipe)")
    parser.add_argument("output", metavar="OUT", help="the sheet to write, best as PNG")
    add_options(parser, CompareOptions, "comparing")
    add_options(parser, ScaleOptions, "scaling", only=("scale", "size", "roi"))


def run(arguments: argparse.Namespace) -> None:
    options, scaling = read_options(arguments, CompareOptions()), read_options(arguments, ScaleOptions())
    print(compare(arguments.input, arguments.output, options, scaling))
