"""The password, and the delay that makes guessing it slow."""

import asyncio
import base64
import hmac
import ipaddress
import os
import time
from dataclasses import dataclass

from aiohttp import web

from edge.errors import InputError
from edge.options.service import PASSWORD_VARIABLE, NetworkOptions
from edge.options.textfiles import read_text

FREE_GUESSES = 4
_FIRST_DELAY, _LONGEST_DELAY, _DELAY_FOR_EACH_WAITING = 0.125, 1.0, 0.02
_FORGET_SECONDS = 300
_MOST_ADDRESSES = 1024
# No browser knows the second. Its own prompt would hold up the page's request, and vanish when that timed out.
_CHALLENGE, _CHALLENGE_FOR_PAGE = 'Basic realm="edge", charset="UTF-8"', 'Edge-Page realm="edge"'


def read_password(options: NetworkOptions) -> bytes | None:
    if not options.password_file:
        return os.fsencode(os.environ.get(PASSWORD_VARIABLE, "")) or None
    lines = read_text(str(options.password_file)).strip().splitlines()
    if len(lines) != 1:
        raise InputError(f"{options.password_file} must hold the password alone, on one line")
    return lines[0].encode()


@dataclass
class FailedLogins:
    """An address that has given wrong passwords."""

    guesses: int = 0
    last_guess_at: float = 0.0
    has_succeeded: bool = False
    """The right password came last."""
    waiting: int = 0

    def answer_delay(self, right: bool, now: float) -> float:
        """The right password waits as long as a wrong one would, or a quick answer would give it away."""
        if now - self.last_guess_at > _FORGET_SECONDS:
            self.guesses = 0
        excess, had_succeeded = self.guesses - FREE_GUESSES, self.has_succeeded
        self.has_succeeded = right
        if not right:
            self.guesses, self.last_guess_at = self.guesses + 1, now
        if excess < 0 or (right and had_succeeded):
            return 0.0
        return min(_FIRST_DELAY * (1 << min(excess, 16)), _LONGEST_DELAY) + _DELAY_FOR_EACH_WAITING * self.waiting


class PasswordCheck:
    """Nobody is ever shut out, since behind a proxy everyone has the same address."""

    def __init__(self, password: bytes) -> None:
        self._password = password
        self._failures: dict[str, FailedLogins] = {}

    async def check(self, request: web.Request, *, from_page: bool) -> None:
        """Raises the refusal, if there is one. Our page asks its user for the password itself."""
        authorization = request.headers.get("Authorization")
        right = hmac.compare_digest(_offered_password(authorization or ""), self._password)
        if authorization:  # Browsers first ask without one, which is no guess.
            await self._delay(_network(request.remote), right)
        if not right:
            challenge = {"WWW-Authenticate": _CHALLENGE_FOR_PAGE if from_page else _CHALLENGE}
            raise web.HTTPUnauthorized(text="give the password, with any user name\n", headers=challenge)

    async def _delay(self, network: str, right: bool) -> None:
        if right and network not in self._failures:
            return
        logins = self._failures[network] = self._failures.pop(network, FailedLogins())
        if len(self._failures) > _MOST_ADDRESSES:
            del self._failures[next(iter(self._failures))]
        delay = logins.answer_delay(right, time.monotonic())
        logins.waiting += 1
        try:
            await asyncio.sleep(delay)
        finally:
            logins.waiting -= 1


def _network(remote: str | None) -> str:
    """One IPv6 machine has a whole /64 of addresses to choose from."""
    if not remote or "." in remote:
        return remote or ""
    return str(ipaddress.ip_network((remote.partition("%")[0], 64), strict=False))


def _offered_password(authorization: str) -> bytes:
    scheme, _, credentials = authorization.partition(" ")
    try:
        return base64.b64decode(credentials).partition(b":")[2] if scheme.lower() == "basic" else b""
    except ValueError:
        return b""
