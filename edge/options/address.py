"""The URL of a network camera, taken apart so that its password cannot stray into a message."""

import re
from dataclasses import dataclass, field
from urllib.parse import quote, unquote_to_bytes

from edge.errors import InputError

_PORTS = {"http": 80, "https": 443, "rtsp": 554, "rtsps": 322}
_URL = re.compile(r"\s*([a-z][a-z0-9+.-]+)://(.*?)\s*", re.IGNORECASE | re.DOTALL)
_SERVER = re.compile(r"(\[[0-9a-f:.]+\]|[\w.-]+)(?::([0-9]{0,5}))?", re.IGNORECASE)
# Cameras also take passwords in the query, and as password=... in the path.
_PLAIN_PATH = re.compile(r"(/[\w.-]*(?=[/?]|$))*")


def is_url(name: str) -> bool:
    return bool(_URL.fullmatch(name))


def without_password(name: str) -> str:
    """A name that is no file, fit for a message even if it is a mistyped URL."""
    return re.sub(r"(?s)[^/:@]*:.*@", "...@", name)


@dataclass(frozen=True)
class Address:
    scheme: str
    host: str
    port: int
    target: str = field(repr=False)
    """The path and the query."""
    user: bytes | None = field(default=None, repr=False)
    password: bytes = field(default=b"", repr=False)

    @classmethod
    def parse(cls, url: str) -> "Address":
        """Raises InputError, which quotes nothing that could be a password."""
        match = _URL.fullmatch(url)
        if not match or match[1].lower() not in _PORTS:
            raise InputError("a source's URL starts with http://, https://, rtsp:// or rtsps://")
        scheme, rest = match[1].lower(), match[2]
        authority = re.split("[/?#]", rest)[0]
        if "@" in rest[len(authority) :] and ":" in authority:
            if "@" in authority or _SERVER.fullmatch(authority):
                raise InputError(
                    "it is not clear where the URL's password ends: write @ in a password or path as %40, "
                    "and / ? # in a password as %2F %3F %23"
                )
            authority = rest[: rest.rindex("@")] + re.split("[/?#]", rest[rest.rindex("@") :])[0]
        login, at, server = authority.rpartition("@")
        place = _SERVER.fullmatch(server)
        port = int(place[2] or _PORTS[scheme]) if place else 0
        try:
            host = place[1].strip("[]").encode("idna").decode().lower() if place else ""
        except UnicodeError:
            host = ""
        if not host or not 0 < port < 2**16:
            raise InputError(f"the URL has no valid host and port; write it as {scheme}://USER:PASSWORD@HOST:PORT/PATH")
        target = quote(rest[len(authority) :].partition("#")[0], "%/?&=;:@+,$!*'()[]", errors="surrogateescape")
        user, _, password = login.encode(errors="surrogateescape").partition(b":")
        return cls(
            scheme,
            host,
            port,
            target if target.startswith("/") else f"/{target}",
            unquote_to_bytes(user) if at else None,
            unquote_to_bytes(password),
        )

    @property
    def server(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return host if self.port == _PORTS[self.scheme] else f"{host}:{self.port}"

    def __str__(self) -> str:
        """Safe to show."""
        plain = _PLAIN_PATH.match(self.target)
        return self.server + (plain[0].rstrip("/") if plain else "")
