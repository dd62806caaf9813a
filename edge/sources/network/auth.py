"""Answers an HTTP or RTSP server's demand for a password: Basic (RFC 7617) or Digest (RFC 7616).

urllib's Digest has no -sess algorithms, nor SHA-256 before Python 3.14.
"""

import base64
import hashlib
import re
import secrets
from collections.abc import Iterable
from typing import NamedTuple

from edge.sources.network.connection import NetworkFault

_HASHES = {"MD5": "md5", "SHA256": "sha256", "SHA512256": "sha512_256"}
"""The weakest first. Cameras differ on the hyphens."""
_PART = re.compile(
    r'([\w-]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*))'  # A field, quoted or plain.
    r"|(?:^|,)\s*(?!auth)([\w-]+)(?=\s+[^\s=]|\s*,|\s*$)"  # A scheme, and not the rest of an unquoted qop.
)
_SAFE_TO_SHOW = re.compile(r"[A-Za-z0-9-]{1,20}")
_MOST_NAMED = 3


class Challenge(NamedTuple):
    scheme: str
    fields: dict[str, str]

    @property
    def hash(self) -> str | None:
        return _HASHES.get(self.fields.get("algorithm", "MD5").upper().removesuffix("-SESS").replace("-", ""))

    @property
    def qop(self) -> str | None:
        """Any but auth-int is answered as auth."""
        offered = re.findall(r"[\w-]+", self.fields.get("qop", "").lower())
        return "auth-int" if offered == ["auth-int"] else "auth" if offered else None

    @property
    def strength(self) -> int:
        """0 for one that cannot be answered."""
        if self.scheme.lower() == "digest" and self.hash:
            return 2 + list(_HASHES.values()).index(self.hash)
        return int(self.scheme.lower() == "basic")

    def __str__(self) -> str:
        words = self.scheme, self.fields.get("algorithm", "")
        return " ".join(filter(_SAFE_TO_SHOW.fullmatch, words)) or "an unknown scheme"


def parse_challenges(headers: Iterable[str]) -> list[Challenge]:
    """Those in the WWW-Authenticate headers. A server that names none is taken to mean Basic."""
    challenges: list[Challenge] = []
    for key, quoted, plain, scheme in _PART.findall(", ".join(headers)):
        if scheme:
            challenges.append(Challenge(scheme, {}))
        elif challenges:
            challenges[-1].fields[key.lower()] = re.sub(r"[\r\n]", "", re.sub(r"\\(.)", r"\1", quoted) or plain)
    return challenges or [Challenge("Basic", {})]


def strongest(challenges: list[Challenge]) -> Challenge:
    """Raises NetworkFault if none can be answered."""
    best = max(challenges, key=lambda each: each.strength)
    if not best.strength:
        names = " or ".join(list(dict.fromkeys(map(str, challenges)))[:_MOST_NAMED])
        raise NetworkFault(
            f"asks for a login by {names}, which edge lacks; set it to Basic, or to Digest with MD5 or SHA-256"
        )
    return best


class HttpAuth:
    def __init__(self, user: bytes, password: bytes) -> None:
        # Headers are Latin-1, which keeps any bytes as they are.
        self._user, self._password = user.decode("latin-1"), password.decode("latin-1")
        self._challenge: Challenge | None = None
        self._uses = 0

    def accept(self, challenge: Challenge) -> None:
        self._challenge, self._uses = challenge, 0

    def headers(self, target: str, method: str = "GET") -> dict[str, str]:
        """Empty until the server has asked, so that one that takes Digest never gets the password itself."""
        if not self._challenge:
            return {}
        if self._challenge.scheme.lower() == "digest":
            return {"Authorization": f"Digest {self._digest(self._challenge, target, method)}"}
        secret = base64.b64encode(f"{self._user}:{self._password}".encode("latin-1"))
        return {"Authorization": f"Basic {secret.decode()}"}

    def _digest(self, challenge: Challenge, target: str, method: str) -> str:
        def hashed(*parts: str) -> str:
            return hashlib.new(str(challenge.hash), ":".join(parts).encode("latin-1")).hexdigest()

        self._uses += 1
        given, qop = challenge.fields, challenge.qop
        realm, nonce = given.get("realm", ""), given.get("nonce", "")
        count, cnonce = f"{self._uses:08x}", secrets.token_hex(8)
        secret = hashed(self._user, realm, self._password)
        request = hashed(method, target, hashed()) if qop == "auth-int" else hashed(method, target)  # It has no body.
        quoted = {"username": self._user, "realm": realm, "nonce": nonce, "uri": target}
        plain = {"algorithm": given["algorithm"]} if "algorithm" in given else {}
        if given.get("algorithm", "").lower().endswith("-sess"):
            secret, quoted["cnonce"] = hashed(secret, nonce, cnonce), cnonce
        if given.get("userhash", "").lower() == "true":
            quoted["username"], plain["userhash"] = hashed(self._user, realm), "true"
        if qop:
            quoted |= {"cnonce": cnonce, "response": hashed(secret, nonce, count, cnonce, qop, request)}
            plain |= {"qop": qop, "nc": count}
        else:
            quoted["response"] = hashed(secret, nonce, request)
        if "opaque" in given:
            quoted["opaque"] = given["opaque"]
        fields = {key: '"' + re.sub(r'(["\\])', r"\\\1", value) + '"' for key, value in quoted.items()} | plain
        return ", ".join(f"{key}={value}" for key, value in fields.items())
