"""Failures whose message is written for the user."""

import difflib
from collections.abc import Iterable


class EdgeError(Exception):
    """Something outside the user's input went wrong, such as a full disk. The command exits 1."""


class InputError(EdgeError, ValueError):
    """Bad usage or bad input. The command exits 2."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about a misspelt word."""
    names = list(known)
    close = difflib.get_close_matches(word, names, n=1)
    return f"did you mean {close[0]}?" if close else f"choose from {', '.join(names)}"
