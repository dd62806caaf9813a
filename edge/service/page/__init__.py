"""The page at /, put together as one document that needs no other files."""

import base64
import hashlib
from collections.abc import Iterable
from importlib import resources

from edge.core.checks import METHODS
from edge.options.scaling import MAX_ZOOM
from edge.options.source import WHITE_BALANCES

# They share one scope, and each may use those before it as it loads.
_SCRIPTS = ("talk", "stream", "gestures", "camera", "panel")


def build_page() -> tuple[str, str]:
    """The document, and a Content-Security-Policy under which only its own script and style run."""
    style, scripts = _read("page.css"), ['"use strict";\n' + _read(f"{name}.js") for name in _SCRIPTS]
    policy = (
        f"default-src 'none'; script-src {' '.join(map(_digest, scripts))}; style-src {_digest(style)}; "
        "img-src 'self' data:; connect-src 'self'; base-uri 'none'; frame-ancestors 'self'"
    )
    document = _read("page.html").format(
        style=style,
        scripts="".join(f"<script>{script}</script>" for script in scripts),
        methods=_choices(reversed(METHODS)),
        white_balances=_choices(WHITE_BALANCES),
        max_zoom=MAX_ZOOM,
    )
    return document, policy


def _read(name: str) -> str:
    return resources.files(__name__).joinpath(name).read_text("utf-8")


def _choices(names: Iterable[str]) -> str:
    return "".join(f"<option>{name}</option>" for name in names)


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
