"""Writes the manual's page of options, from what `--help` would show."""

import argparse
import importlib
from collections import defaultdict
from collections.abc import Iterator

from edge.cli.help import add_headings
from edge.cli.main import COMMANDS
from edge.options.control import CONTROL_KEYS, VIEW_KEYS

HEAD = """# Options

<!-- `python -m tools.generate` writes this page from edge/options/. -->

Each option has one name. The flag `--capture-size` is `capture_size` in a settings file, in Python and over HTTP.
A switch such as `--hflip` is turned off by `--no-hflip`.

The last column says whether the option can change while the service runs. A *viewer* can set it for a view of their
own, in an address. A *control* is set for everyone by `POST /control`, which also takes a viewer's options.
No request can name a file, so there `flat` and `dark` take only `none`.
"""


def flags() -> Iterator[tuple[str, str, argparse.Action]]:
    """Each command's, with their headings."""
    for command in COMMANDS:
        parser = argparse.ArgumentParser(add_help=False)
        importlib.import_module(f"edge.cli.{command}").configure(parser)
        add_headings(parser)
        for group in parser._action_groups:
            for action in filter(lambda action: action.option_strings, group._group_actions):
                yield command, str(group.title).partition(" (")[0], action


def cell(text: str) -> str:
    return text.replace("%%", "%").replace("|", "\\|").replace("*", "\\*")


def page() -> str:
    """A flag that several commands share stands once, under the service's heading if it has one."""
    found = list(flags())
    commands: dict[tuple[str, str], list[str]] = defaultdict(list)
    for command, _, action in found:
        commands[action.dest, str(action.help)].append(command)
    sections: dict[str, list[str]] = defaultdict(list)
    for _, title, action in sorted(found, key=lambda each: each[0] != "serve"):
        if users := commands.pop((action.dest, str(action.help)), None):
            flag = " ".join([action.option_strings[0], *[str(action.metavar)] * (action.nargs != 0)])
            keys = {"control": CONTROL_KEYS, "viewer": VIEW_KEYS} if "serve" in users else {}
            live = [kind for kind, names in keys.items() if action.dest in names][-1:]
            row = f"`{cell(flag)}`", cell(str(action.help)), ", ".join(users), "".join(live)
            sections["other" if title == "options" else title].append(f"| {' | '.join(row)} |\n")
    sections["other"] = sections.pop("other")
    header = "| flag | meaning | commands | while running |\n|---|---|---|---|\n"
    return HEAD + "".join(f"\n## {title.capitalize()}\n\n{header}{''.join(rows)}" for title, rows in sections.items())
