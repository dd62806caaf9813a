"""The `edge` command: picks a subcommand, and turns each failure into one message and an exit status."""

import argparse
import importlib
import itertools
import logging
import os
import re
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

import edge
from edge.cli.help import arrange
from edge.errors import EdgeError, InputError, suggestion
from edge.options.schema import SWITCH
from edge.options.values import BOOLEANS
from edge.streaming import interrupts

COMMANDS = {
    "scale": "enlarge or shrink a picture, a folder, a video or a pipe",
    "stack": "make one picture from a burst of frames, with less noise and more detail",
    "decimate": "halve a picture or a stream with a pyramid filter",
    "swirl": "twist a picture or a stream about a point",
    "compare": "compare the methods on one labelled sheet",
    "stats": "print minimum, maximum and mean, and draw a histogram",
    "preview": "show a camera live, with zoom and pan",
    "simulate": "run the device's pipeline on a desktop, beside the reference",
    "serve": "stream, record and publish an enlarged camera, headless",
    "bench": "time each method on this machine",
    "vectors": "write test vectors, for checking a port of the core",
    "doctor": "check cameras, permissions, display and encoders",
}

log = logging.getLogger("edge")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{_without_urls(message)}; see '{self.prog} --help'")

    def spelled_out(self, words: Sequence[str]) -> list[str]:
        """A switch may stand alone before a file's name, which argparse would take for its value."""
        switches = {flag for action in self._actions if action.metavar == SWITCH for flag in action.option_strings}
        return [
            f"{word}=on" if word in switches and following.lower() not in (*BOOLEANS, "auto") else word
            for word, following in itertools.pairwise([*words, ""])
        ]


def _without_urls(text: str) -> str:
    """One that is in the wrong place may hold a password."""
    return re.sub(r"(\w+://)\S+", r"\1...", text)


def _parser(name: str, description: str, epilog: str) -> _Parser:
    # Abbreviated flags would stop working whenever a later release added a similar one.
    formatter = argparse.RawDescriptionHelpFormatter
    parser = _Parser(name, description=description, epilog=epilog, formatter_class=formatter, allow_abbrev=False)
    # Older argparse takes values such as -5,3 and -2e-3 for flags.
    parser._negative_number_matcher = re.compile(r"-[.,]?\d")
    return parser


def _choose_command(words: Sequence[str]) -> str:
    listing = "\n".join(f"  {name:10}{summary}" for name, summary in COMMANDS.items())
    example = "example:\n  edge scale photo.jpg large.png --scale 2"
    parser = _parser("edge", f"Edge-directed upscaling for Raspberry Pi cameras.\n\ncommands:\n{listing}", example)
    parser.add_argument("command", help="see 'edge COMMAND --help'")
    parser.add_argument("--version", action="version", version=f"edge {edge.__version__} ({edge.backend()})")
    command: str = parser.parse_args(words[:1] or ["--help"]).command
    if command not in COMMANDS:
        raise InputError(f"unknown command {_without_urls(command)!r}: {suggestion(command, COMMANDS)}")
    return command


def _run(words: Sequence[str]) -> int:
    name = _choose_command(words)
    # Imported only now, so that no command pays for another's libraries.
    command = importlib.import_module(f"edge.cli.{name}")
    parser = _parser(f"edge {name}", COMMANDS[name], f"example:\n  {command.EXAMPLE}")
    command.configure(parser)
    arrange(parser, name)
    arguments = parser.parse_args(parser.spelled_out(words[1:]))
    if edge.backend() == "numpy" and not os.environ.get("EDGE_BACKEND"):
        log.warning("running on NumPy: the same result, but much slower; 'edge doctor' says why")
    status: int = command.run(arguments) or 0
    if sys.stdout:  # None if the caller closed it.
        sys.stdout.flush()
    return status


def main(words: Sequence[str] | None = None) -> int:
    logging.basicConfig(format="edge: %(message)s")
    log.setLevel(logging.INFO)
    try:
        with interrupts.as_exceptions():
            return _run(sys.argv[1:] if words is None else words)
    except BrokenPipeError:
        # The reader has what it wanted. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt as interrupt:
        return 128 + (interrupt.number if isinstance(interrupt, interrupts.Terminated) else signal.SIGINT)
    except ValueError as error:
        log.error("%s", error)
        return 2
    except OSError as error:
        log.error("%s", f"{error.filename}: {error.strerror}" if error.filename else error.strerror or error)
    except MemoryError:
        log.error("not enough memory for a picture of this size")
    except EdgeError as error:
        log.error("%s", error)
    return 1
