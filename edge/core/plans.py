"""Remembers the last few plans, so that calling a function in a loop costs little more than keeping its plan."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from edge.core.backends import backend
from edge.core.tiling import StageChain


def recent_plan(kind: Callable[..., StageChain], *arguments: object, **options: object) -> StageChain:
    """`kind(*arguments, **options)`, or the same from a recent call."""
    try:
        hash((arguments, *options.values()))
    except TypeError:  # A list or an array.
        return kind(*arguments, **options)
    return _planned(backend(), kind, *arguments, **options)


@lru_cache(maxsize=4, typed=True)
def _planned(_backend: str, kind: Callable[..., StageChain], *arguments: Any, **options: Any) -> StageChain:
    return kind(*arguments, **options)
