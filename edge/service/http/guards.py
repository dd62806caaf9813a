"""Who may ask: the checks that keep other web sites out, and the password."""

import ipaddress
import logging
import re
import socket
import time

from aiohttp import web

from edge.errors import InputError
from edge.options.service import ANY_ORIGIN, PASSWORD_VARIABLE, NetworkOptions
from edge.service import page
from edge.service.http.passwords import PasswordCheck, read_password

log = logging.getLogger(__name__)

PAGE_HEADER = "X-Edge-Page"
"""Our page sends it. A browser lets another origin do so only with our consent, which is never given."""

_READING = ("GET", "HEAD")
_EXPOSED = (
    "X-Timestamp, X-Source-Pixels, X-Merged-Frames, X-Stacked-Frames, X-Stack-Summary, "
    "X-UStreamer-Online, X-UStreamer-Width, X-UStreamer-Height"
)
# A stranger must not be able to fill the log.
_MOST_LOGGED, _QUIET_SECONDS = 32, 600


class Guard:
    def __init__(self, options: NetworkOptions, address: str) -> None:
        """`address` is the one that the service is about to listen on."""
        password, local = read_password(options), ipaddress.ip_address(address).is_loopback
        if not (local or password or options.no_auth):
            raise InputError(
                f"listening on {options.host} lets others in: give --password-file FILE or set {PASSWORD_VARIABLE}, "
                "or pass --no-auth to let anyone watch and control"
            )
        self._password = PasswordCheck(password) if password else None
        machine = socket.gethostname().lower()
        self._names = {"localhost", machine, f"{machine}.local", options.host, *options.allowed_hosts}
        self._any_name = not local and password is not None
        self._readers = options.allow_origin
        self._logged: dict[str, float] = {}

    async def check(self, request: web.Request) -> None:
        """Raises the refusal, or the answer to a browser that asks beforehand, if there is one."""
        self._check_host(request.headers.get("Host"))
        if request.method == "OPTIONS" and self._may_read(request):
            raise web.HTTPNoContent(headers=_consent(request))
        if not page.is_asset(request):  # Behind a proxy, the page's request for a module looks like another origin's.
            self._check_origin(request)
        if self._password:
            await self._password.check(request, from_page=PAGE_HEADER in request.headers)

    def sharing_headers(self, request: web.Request) -> dict[str, str]:
        """What lets the script of an allowed origin see the answer."""
        if not self._may_read(request):
            return {}
        headers, origin = {"Vary": "Origin", "Access-Control-Expose-Headers": _EXPOSED}, request.headers["Origin"]
        if origin not in self._readers:  # Only an origin that is named may use the password that a browser remembers.
            return headers | {"Access-Control-Allow-Origin": ANY_ORIGIN}
        return headers | {"Access-Control-Allow-Origin": origin, "Access-Control-Allow-Credentials": "true"}

    def _may_read(self, request: web.Request) -> bool:
        origin, asks_first = request.headers.get("Origin"), request.method == "OPTIONS"
        method = request.headers.get("Access-Control-Request-Method") if asks_first else request.method
        return origin is not None and method in _READING and (origin in self._readers or ANY_ORIGIN in self._readers)

    def _check_host(self, host: str | None) -> None:
        """A web site can point its own name at this machine (DNS rebinding); the browser then sends that name."""
        # A proxy sends the name of its upstream. No web site can have a name without a dot.
        if host is None or self._any_name or re.fullmatch(r"[\w-]+", host, re.ASCII):
            return
        name = re.sub(r":[0-9]*$", "", host.lower()).strip("[]").removesuffix(".")
        if name not in self._names and not _is_address(name):
            raise self._refusal(f"unknown host name {name[:253]!a}: use the address, or add the name to allowed_hosts")

    def _check_origin(self, request: web.Request) -> None:
        """Another site may show the picture in an <img>, as dashboards do. Its scripts get nothing unless allowed."""
        origin, site = request.headers.get("Origin"), request.headers.get("Sec-Fetch-Site")
        if origin is None:
            foreign = request.method == "POST" and site not in (None, "same-origin", "none")
        elif site:
            foreign = site != "same-origin"
        else:  # On plain HTTP the browser does not say, and a proxy may have rewritten Host.
            own = origin.lower().partition("://")[2] == request.headers.get("Host", "").lower() != ""
            foreign = not own and PAGE_HEADER not in request.headers
        if foreign and not self._may_read(request):
            advice = "add it to allow_origin" if request.method in _READING else "other origins can at most read"
            raise self._refusal(f"a page from {(origin or 'another site')[:300]!a} may not do this: {advice}")

    def _refusal(self, reason: str) -> web.HTTPException:
        now = time.monotonic()
        self._logged = {text: at for text, at in self._logged.items() if now - at < _QUIET_SECONDS}
        if reason not in self._logged and len(self._logged) < _MOST_LOGGED:
            self._logged[reason] = now
            log.warning("refused a request: %s", reason)
        return web.HTTPForbidden(text=f"{reason}\n")


def _consent(request: web.Request) -> dict[str, str]:
    wanted = re.findall(r"[\w-]+", request.headers.get("Access-Control-Request-Headers", ""), re.ASCII)
    headers = ", ".join(name for name in wanted if name.lower() != PAGE_HEADER.lower())
    return {"Access-Control-Allow-Methods": ", ".join(_READING), "Access-Control-Allow-Headers": headers}


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
