"""The view that the page's address asks for. Anyone may have written it, so it is only read, and never applied here."""

from collections.abc import Mapping
from typing import TypedDict

from edge.frames.formats import PixelFormat
from edge.live.hub import Hub
from edge.options.control import VIEW_KEYS
from edge.options.schema import normal_key
from edge.view.colortone import suits_color

# The page only hands these on, and their parsed forms would not read back from a query.
_AS_WRITTEN = ("scale", "size")
# A query cannot hold null. "none" stands for it, except where that is ordinary text.
_NULLS = {"caption": ""}


class LinkedView(TypedDict):
    view: dict[str, object]
    """The good values, in the form that /state has."""
    faults: list[str]
    """What is wrong with each of the others."""
    names: list[str]
    """The parameters that were read, as they were spelt. The rest are someone else's."""


def read_address(query: Mapping[str, str], hub: Hub) -> LinkedView:
    """Each value is judged alone, so that a bad one does not cost the others. Of a repeated key, the last counts."""
    names = [name for name in query if normal_key(name) in VIEW_KEYS]
    texts = {normal_key(name): text for name, text in query.items() if name in names}
    if "size" in texts:
        texts.pop("scale", None)
    view: dict[str, object] = {}
    faults, shared, frame = [], hub.shared.params.unnamed(), hub.latest
    for key, text in texts.items():
        if not text and key != "caption":
            continue
        try:
            params = shared.updated({key: text})
        except ValueError as error:
            faults.append(str(error))
            continue
        if key in _AS_WRITTEN and hub.limits.problem(params, frame):
            faults.append(f"{key}: the picture would be too large")
        elif key == "range" and not (frame.fault or frame.format is PixelFormat.GRAY or suits_color(params)):
            faults.append("range: a colour picture's ends are from 0 to 255")
        else:
            value = text if key in _AS_WRITTEN else getattr(params, key)
            view[key] = _NULLS.get(key, "none") if value is None else value
    return {"view": view, "faults": faults, "names": names}
