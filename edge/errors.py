"""Failures whose message is written for the user."""


class EdgeError(Exception):
    """Something outside the user's input went wrong, such as a full disk. The command exits 1."""


class InputError(EdgeError, ValueError):
    """Bad usage or bad input. The command exits 2."""
