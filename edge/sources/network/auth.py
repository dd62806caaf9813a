"""Answers an HTTP server's demand for a password: Basic (RFC 7617) or Digest (RFC 7616).

urllib's Digest has no -sess algorithms, nor SHA-256 before Python 3.14.
"""

import base64
import hashlib
import re
import secrets
from collections.abc import Iterable

_HASHES = {"MD5": "md5", "SHA-256": "sha256", "SHA-512-256": "sha512_256"}
"""The weakest first."""
_PART = re.compile(r'([\w-]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*))|([\w-]+)')


class HttpAuth:
    def __init__(self, user: bytes, password: bytes) -> None:
        # Headers are Latin-1, which keeps any bytes as they are.
        self._user, self._password = user.decode("latin-1"), password.decode("latin-1")
        self._challenge: dict[str, str] | None = None
        self._uses = 0

    def accept(self, headers: Iterable[str]) -> bool:
        """Take the strongest challenge in the WWW-Authenticate headers. False if none can be answered."""
        challenges: list[dict[str, str]] = []
        for key, quoted, plain, scheme in _PART.findall(", ".join(headers)):
            if scheme:
                challenges.append({"": scheme.lower()})
            elif challenges:
                challenges[-1][key.lower()] = re.sub(r"[\r\n]", "", re.sub(r"\\(.)", r"\1", quoted) or plain)
        self._challenge, self._uses = max(filter(_strength, challenges), key=_strength, default=None), 0
        return self._challenge is not None

    def headers(self, target: str) -> dict[str, str]:
        """Empty until the server has asked, so that one that takes Digest never gets the password itself."""
        if not self._challenge:
            return {}
        if self._challenge[""] == "digest":
            return {"Authorization": f"Digest {self._digest(self._challenge, target)}"}
        secret = base64.b64encode(f"{self._user}:{self._password}".encode("latin-1"))
        return {"Authorization": f"Basic {secret.decode()}"}

    def _digest(self, challenge: dict[str, str], target: str) -> str:
        def hashed(*parts: str) -> str:
            return hashlib.new(_HASHES[_algorithm(challenge)], ":".join(parts).encode("latin-1")).hexdigest()

        self._uses += 1
        realm, nonce = challenge.get("realm", ""), challenge.get("nonce", "")
        count, cnonce = f"{self._uses:08x}", secrets.token_hex(8)
        secret, request = hashed(self._user, realm, self._password), hashed("GET", target)
        if challenge.get("algorithm", "").lower().endswith("-sess"):
            secret = hashed(secret, nonce, cnonce)
        quoted = {"username": self._user, "realm": realm, "nonce": nonce, "uri": target}
        plain = {"algorithm": challenge["algorithm"]} if "algorithm" in challenge else {}
        if challenge.get("qop"):
            quoted |= {"cnonce": cnonce, "response": hashed(secret, nonce, count, cnonce, "auth", request)}
            plain |= {"qop": "auth", "nc": count}
        else:
            quoted["response"] = hashed(secret, nonce, request)
        if "opaque" in challenge:
            quoted["opaque"] = challenge["opaque"]
        fields = {key: '"' + re.sub(r'(["\\])', r"\\\1", value) + '"' for key, value in quoted.items()} | plain
        return ", ".join(f"{key}={value}" for key, value in fields.items())


def _algorithm(challenge: dict[str, str]) -> str:
    return challenge.get("algorithm", "MD5").upper().removesuffix("-SESS")


def _strength(challenge: dict[str, str]) -> int:
    """0 for one that cannot be answered."""
    if challenge[""] == "digest" and _algorithm(challenge) in _HASHES:
        return 2 + list(_HASHES).index(_algorithm(challenge))
    return int(challenge[""] == "basic")
