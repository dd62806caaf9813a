"""The flags that every live command shares."""

import argparse

from edge.cli.arguments import add_options
from edge.options.scaling import ScaleOptions
from edge.options.source import CameraControls, SourceOptions
from edge.options.tone import ToneOptions


def add_live_options(parser: argparse.ArgumentParser, scaling: type[ScaleOptions] = ScaleOptions) -> None:
    add_options(parser, SourceOptions, "source")
    add_options(parser, CameraControls, "camera controls")
    add_options(parser, ToneOptions, "thermal and other grey cameras")
    add_options(parser, scaling, "scaling")
