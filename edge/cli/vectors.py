"""`edge vectors`"""

import argparse
from pathlib import Path

from edge.jobs.vectors import INDEX, write_vectors

EXAMPLE = "edge vectors vectors/"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help=f"where the raw files and their list, {INDEX}, go")


def run(arguments: argparse.Namespace) -> None:
    print(f"{write_vectors(arguments.folder)} vectors are listed in {arguments.folder / INDEX}")
