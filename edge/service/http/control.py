"""Reads the body of a control request."""

import json
from urllib.parse import parse_qsl

from edge.errors import InputError

MAX_BODY_BYTES = 4096


def parse_changes(body: bytes) -> list[tuple[str, object]]:
    """A JSON object or a form. The content decides which, since `curl -d` labels both as forms."""
    try:
        text = body.decode("utf-8-sig").strip()
        if text.startswith("{"):
            changes: list[tuple[str, object]] = json.loads(text, object_pairs_hook=list)
            return changes
        if text:
            return list(parse_qsl(text, keep_blank_values=True, strict_parsing=True))
    except (ValueError, RecursionError):
        pass
    raise InputError('send a JSON object such as {"zoom": 2}, or a form such as zoom=2&method=dcci')
