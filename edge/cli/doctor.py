"""edge doctor"""

import argparse

from edge.jobs import doctor

EXAMPLE = "edge doctor"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.description = f"{parser.description}; exits 1 if anything needs fixing"


def run(arguments: argparse.Namespace) -> int:
    return 0 if doctor.report() else 1
