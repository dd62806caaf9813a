"""A program's keywords and pictures, in the commands' terms."""

from collections.abc import Mapping

from edge.core.types import Image
from edge.errors import InputError, suggestion
from edge.frames.frame import Frame
from edge.options.schema import Options


def shared_out(keywords: Mapping[str, object], *kinds: type[Options]) -> list[dict[str, object]]:
    """For each kind of options, the keywords that it is the first to know."""
    owners = {name: kind for kind in reversed(kinds) for name in kind.specs()}
    for key in keywords:
        if key not in owners:
            raise InputError(f"unknown option {key!r}: {suggestion(key, owners)}")
    return [{key: value for key, value in keywords.items() if owners[key] is kind} for kind in kinds]


def as_frame(picture: Frame | Image) -> Frame:
    return picture if isinstance(picture, Frame) else Frame.from_array(picture)
