"""How `--help` arranges a command's options: those that most people need first, and the rest under headings."""

import argparse

from edge.options.correction import CorrectionOptions
from edge.options.marks import MarkOptions
from edge.options.tone import ToneOptions

_VIEW = "size", "zoom", "center", "rotate", "method"
_LIVE = "source", *_VIEW, "exposure", "white_balance"

MOST_NEEDED = {
    "scale": ("scale", *_VIEW, "merge", "roi", "range", "colormap", "frames", "quality"),
    "stack": ("frames", "scale", *_VIEW[:-1], "roi", "depth", "range", "colormap", "exposure", "quality"),
    "preview": (*_LIVE, "fullscreen", "pixel_size", "temperature", "config"),
    "simulate": (*_LIVE[:-2], "scale", "rival", "noise", "shake", "loupe", "output"),
    "serve": (*_LIVE, "host", "password_file", "record", "config"),
}

VIEW_HEADINGS = {
    "size and position": ("scale", "size", "roi", "rotate", "hflip", "vflip", "zoom", "center", "steady"),
    "method and merging": ("method", "merge", "denoise", "rival"),
    "tone and colour": tuple(ToneOptions.specs()),
    "corrections": tuple(CorrectionOptions.specs()),
    "marks": tuple(MarkOptions.specs()),
    "fine points of resampling": ("grid", "a", "antialias", "crossed", "overshoot", "tile", "threads"),
}


def arrange(parser: argparse.ArgumentParser, command: str) -> None:
    """A command that has few options keeps its own order."""
    if command not in MOST_NEEDED:
        return
    add_headings(parser)
    positionals, general, *groups = parser._action_groups
    first = _moved(parser, "most needed", MOST_NEEDED[command], [general, *groups])
    general.title = "other"
    parser._action_groups[:] = positionals, first, *groups, general
    operands = (str(action.metavar) for action in positionals._group_actions)
    parser.usage = " ".join(["%(prog)s", *operands, "[options]"])


def add_headings(parser: argparse.ArgumentParser) -> None:
    """Splits the long group of a view's options."""
    groups = list(parser._action_groups)
    for place, view in enumerate(groups):
        if view.title == "view":
            headed = [_moved(parser, title, names, [view]) for title, names in VIEW_HEADINGS.items()]
            parser._action_groups[:] = *groups[:place], *headed, *groups[place:]


def _moved(
    parser: argparse.ArgumentParser, title: str, names: tuple[str, ...], groups: list[argparse._ArgumentGroup]
) -> argparse._ArgumentGroup:
    """A new group of the flags with these names, which leave the groups that held them."""
    result = parser.add_argument_group(title)
    for name in names:
        for group in groups:
            result._group_actions += [action for action in group._group_actions if action.dest == name]
            group._group_actions[:] = [action for action in group._group_actions if action.dest != name]
    return result
