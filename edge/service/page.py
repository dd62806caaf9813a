"""The page at /, put together as one document that needs no other files."""

import base64
import hashlib
from importlib import resources

from edge.core.checks import METHODS
from edge.options.scaling import MAX_ZOOM


def build_page() -> tuple[str, str]:
    """The document, and a Content-Security-Policy under which only its own script and style run."""
    document, style, script = (
        resources.files(__package__).joinpath(f"page.{kind}").read_text("utf-8") for kind in ("html", "css", "js")
    )
    methods = "".join(f"<option>{method}</option>" for method in reversed(METHODS))
    policy = (
        f"default-src 'none'; script-src {_digest(script)}; style-src {_digest(style)}; "
        "img-src 'self' data:; connect-src 'self'; base-uri 'none'; frame-ancestors 'self'"
    )
    return document.format(style=style, script=script, methods=methods, max_zoom=MAX_ZOOM), policy


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
