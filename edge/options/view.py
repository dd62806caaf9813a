"""The one table of what a view can do. Every command that scales, and `edge.View`, takes all of it."""

from dataclasses import dataclass

from edge.core.checks import METHODS
from edge.options import values
from edge.options.scaling import ScaleOptions
from edge.options.schema import option
from edge.options.tone import ToneOptions


def _rival(value: object) -> str | None:
    method = values.choice(("none", *METHODS))(value)
    return None if method == "none" else method


@dataclass(frozen=True)
class ViewOptions(ToneOptions, ScaleOptions):
    rival: str | None = option(None, _rival, "compare with this method in the right half (default none)", "M")
