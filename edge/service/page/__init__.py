"""The page at /, and its scripts and styles under page/."""

import functools
import hashlib
import html
import json
from collections.abc import Iterable
from importlib import resources

from aiohttp import web

from edge.core.checks import METHODS
from edge.options.marks import length
from edge.options.scaling import MAX_ZOOM
from edge.service.page.address import LinkedView

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; media-src blob:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'self'"
)
_TYPES = {"css": "text/css", "js": "text/javascript"}

# Read once, so that an upgrade under a running service cannot mix two releases.
_PACKAGE = resources.files(__name__)
_TEMPLATE = _PACKAGE.joinpath("page.html").read_text("utf-8")
_ASSETS = {
    f"{folder}/{file.name}": file.read_text("utf-8")
    for folder in ("styles", "scripts")
    for file in sorted(_PACKAGE.joinpath(folder).iterdir(), key=lambda file: file.name)
    if file.name.endswith((".css", ".js"))
}
# The address changes with the contents, so a browser may keep them for good.
_BASE = f"page/{hashlib.sha256(repr(_ASSETS).encode()).hexdigest()[:12]}"


def add_routes(app: web.Application) -> None:
    """One for each script and style, so that no request names a file. Call it after any hook that forbids caching."""
    app.on_response_prepare.append(_allow_caching)
    app.router.add_get("/page/length", _length)
    for name in _ASSETS:
        app.router.add_get(f"/{_BASE}/{name}", functools.partial(_asset, name))


def is_asset(request: web.Request) -> bool:
    return request.path.removeprefix(f"/{_BASE}/") in _ASSETS


def document(address: LinkedView) -> web.Response:
    """Its addresses are relative, for a proxy's prefix. It names every module, to save a round trip for each level."""
    text = _TEMPLATE.format(
        base=_BASE,
        address=html.escape(json.dumps(address)),
        styles=_links("stylesheet", ".css"),
        preloads=_links("modulepreload", ".js"),
        methods=_choices(reversed(METHODS)),
        max_zoom=MAX_ZOOM,
    )
    return web.Response(text=text, content_type="text/html", headers={"Content-Security-Policy": _POLICY})


async def _asset(name: str, _: web.Request) -> web.Response:
    return web.Response(text=_ASSETS[name], content_type=_TYPES[name.rpartition(".")[2]])


async def _length(request: web.Request) -> web.Response:
    """So that a length typed into the page means what it does in a flag."""
    return web.json_response(length(request.query.get("text", "")))


async def _allow_caching(request: web.Request, response: web.StreamResponse) -> None:
    if is_asset(request) and response.status == 200:
        response.headers["Cache-Control"] = "private, max-age=31536000, immutable"
        response.headers.pop("Pragma", None)


def _links(relation: str, suffix: str) -> str:
    return "\n".join(f'<link rel="{relation}" href="{_BASE}/{name}">' for name in _ASSETS if name.endswith(suffix))


def _choices(names: Iterable[str]) -> str:
    return "".join(f"<option>{name}</option>" for name in names)
