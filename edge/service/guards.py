"""Who may ask: the password, and the checks that keep other web sites out."""

import base64
import hmac
import ipaddress
import os
import re
import socket

from aiohttp import web

from edge.errors import InputError
from edge.options.service import PASSWORD_VARIABLE, NetworkOptions
from edge.options.textfiles import read_text


def _password(options: NetworkOptions) -> bytes | None:
    if not options.password_file:
        return os.fsencode(os.environ.get(PASSWORD_VARIABLE, "")) or None
    lines = read_text(str(options.password_file)).strip().splitlines()
    if len(lines) != 1:
        raise InputError(f"{options.password_file} must hold the password alone, on one line")
    return lines[0].encode()


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True


class Guard:
    def __init__(self, options: NetworkOptions, address: str) -> None:
        """`address` is the one that the service is about to listen on."""
        self._password = _password(options)
        local = ipaddress.ip_address(address).is_loopback
        if not (local or self._password or options.no_auth):
            raise InputError(
                f"listening on {options.host} lets others in: give --password-file FILE or set {PASSWORD_VARIABLE}, "
                "or pass --no-auth to let anyone watch and control"
            )
        machine = socket.gethostname().lower()
        self._names = {"localhost", machine, f"{machine}.local", options.host, *options.allowed_hosts}
        self._any_name = not local and self._password is not None

    def check(self, request: web.Request) -> None:
        """Raises the refusal, if there is one."""
        self._check_host(request.headers.get("Host"))
        self._check_origin(request)
        self._check_password(request.headers.get("Authorization", ""))

    def _check_host(self, host: str | None) -> None:
        """A web site can point its own name at this machine (DNS rebinding); the browser then sends that name."""
        if host is None or self._any_name:
            return
        name = re.sub(r":[0-9]*$", "", host.lower()).strip("[]").removesuffix(".")
        if name not in self._names and not _is_address(name):
            raise web.HTTPForbidden(text="unknown host name: use the address, or add the name to allowed_hosts\n")

    def _check_origin(self, request: web.Request) -> None:
        """Another site may show the picture in an <img>, as dashboards do. Its scripts get nothing."""
        origin, site = request.headers.get("Origin"), request.headers.get("Sec-Fetch-Site")
        if origin is not None:
            # Behind a proxy that rewrites Host, only the browser knows that the two origins are one.
            own = origin.lower().partition("://")[2] == request.headers.get("Host", "").lower() != ""
            foreign = site != "same-origin" if site else not own
        else:
            foreign = request.method == "POST" and site not in (None, "same-origin", "none")
        if foreign:
            raise web.HTTPForbidden(text="pages from other origins may not use this service\n")

    def _check_password(self, authorization: str) -> None:
        if self._password and not hmac.compare_digest(_offered_password(authorization), self._password):
            challenge = {"WWW-Authenticate": 'Basic realm="edge", charset="UTF-8"'}
            raise web.HTTPUnauthorized(text="give the password, with any user name\n", headers=challenge)


def _offered_password(authorization: str) -> bytes:
    scheme, _, credentials = authorization.partition(" ")
    try:
        return base64.b64decode(credentials).partition(b":")[2] if scheme.lower() == "basic" else b""
    except ValueError:
        return b""
