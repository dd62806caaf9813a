"""Stands between FFmpeg and an RTSP camera, on loopback, where FFmpeg alone will not do.

An older FFmpeg's only Digest is MD5, so passwords are answered here. And over UDP it would send packets to any
address that the camera names, so it is told the camera's own.
"""

import asyncio
import base64
import contextlib
import re
import secrets
import socket
import ssl
import threading
from collections.abc import Callable

import av

from edge.options.address import Address
from edge.sources.network.auth import Challenge, HttpAuth, parse_challenges, strongest
from edge.sources.network.connection import NetworkFault

_INTERLEAVED = b"$"

Lines = list[str]

_FFMPEG_9_1 = 63, 16
_FFMPEG_DIGESTS = ("MD5", "SHA-256", "SHA-512-256") if av.library_versions["libavformat"] >= _FFMPEG_9_1 else ("MD5",)


class RtspRelay:
    """For one connection to `url`, whose login is a secret of this process, so no other user can borrow the camera's.

    If FFmpeg `was_refused`, a password that it could send is not tried again, as cameras lock accounts.
    """

    def __init__(self, address: Address, seconds: float, fail: Callable[[Exception], None], was_refused: bool) -> None:
        self._address, self._fail, self._was_refused = address, fail, was_refused
        self._auth = None if address.user is None else HttpAuth(address.user, address.password)
        self._camera = socket.create_connection((address.host, address.port), seconds)
        self._camera_ip = self._camera.getpeername()[0]
        # FFmpeg's UDP sockets are of the same family as this one.
        host = "::1" if self._camera.family == socket.AF_INET6 else "127.0.0.1"
        self._listener = socket.create_server((host, 0), family=self._camera.family)
        self._server = Address("rtsp", host, self._listener.getsockname()[1], "").server
        login = f"edge:{secrets.token_hex(16)}"
        self._proof = f"Basic {base64.b64encode(login.encode()).decode()}"
        self.url = f"rtsp://{login}@{self._server}{address.target}"
        threading.Thread(target=lambda: asyncio.run(self._relay()), daemon=True).start()

    async def _relay(self) -> None:
        with self._listener:
            client, _ = self._listener.accept()
        tls = None
        if self._address.scheme == "rtsps":  # Unchecked, as FFmpeg leaves it: cameras sign their own.
            tls = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
            tls.check_hostname, tls.verify_mode = False, ssl.CERT_NONE
        from_client, to_client = await asyncio.open_connection(sock=client)
        with contextlib.closing(to_client), contextlib.suppress(OSError, EOFError, ValueError):
            name = self._address.host if tls else None
            from_camera, to_camera = await asyncio.open_connection(sock=self._camera, ssl=tls, server_hostname=name)
            with contextlib.closing(to_camera):
                await asyncio.gather(
                    _pass_on(from_client, to_camera, self._request), _pass_on(from_camera, to_client, self._reply)
                )

    def _request(self, lines: Lines) -> Lines:
        first = lines[0].replace(f"rtsp://{self._server}", f"{self._address.scheme}://{self._address.server}", 1)
        method, target, _ = first.split(" ", 2)
        is_ours = self._proof in _values(lines, "Authorization")
        headers = self._auth.headers(target, method) if self._auth and is_ours else {}
        return [first, *_without(lines[1:], "Authorization"), *map(": ".join, headers.items())]

    def _reply(self, lines: Lines) -> Lines:
        if lines[0].split()[1:2] == ["401"]:
            self._take(parse_challenges(_values(lines, "WWW-Authenticate")))
            return [*_without(lines, "WWW-Authenticate"), 'WWW-Authenticate: Basic realm="relay"']
        offers = (re.sub(r"(?i);\s*source=[^;]*", "", each.partition(",")[0]) for each in _values(lines, "Transport"))
        sourced = [f"Transport: {offer.rstrip('; ')};source={self._camera_ip}" for offer in offers]
        return [*_without(lines, "Transport"), *sourced]

    def _take(self, challenges: list[Challenge]) -> None:
        if not self._auth or (self._was_refused and _ffmpeg_answers(challenges)):
            self._fail(PermissionError())
            return
        try:
            self._auth.accept(strongest(challenges))
        except NetworkFault as fault:
            self._fail(fault)


def _ffmpeg_answers(challenges: list[Challenge]) -> bool:
    """It takes the last Digest, even one that it cannot answer."""
    if not (digests := [each for each in challenges if each.scheme.lower() == "digest"]):
        return any(each.scheme.lower() == "basic" for each in challenges)
    algorithm = digests[-1].fields.get("algorithm", "MD5").removesuffix("-sess")
    return algorithm in _FFMPEG_DIGESTS and digests[-1].qop in (None, "auth")


async def _pass_on(reader: asyncio.StreamReader, writer: asyncio.StreamWriter, edit: Callable[[Lines], Lines]) -> None:
    """Messages, with their heads edited, and the packets between them. Ends with EOFError."""
    while True:
        start = await reader.readexactly(1)
        if start == _INTERLEAVED:
            head = await reader.readexactly(3)
            writer.write(start + head + await reader.readexactly(int.from_bytes(head[1:])))
        elif not start.isspace():
            lines = [(start + await reader.readline()).decode("latin-1").strip()]
            while line := (await reader.readline()).decode("latin-1").strip():
                lines.append(line)
            body = await reader.readexactly(int(next(iter(_values(lines, "Content-Length")), 0)))
            writer.write("\r\n".join([*edit(lines), "", ""]).encode("latin-1") + body)
        await writer.drain()


def _values(lines: Lines, name: str) -> list[str]:
    return [line.partition(":")[2].strip() for line in lines if _is_header(line, name)]


def _without(lines: Lines, name: str) -> Lines:
    return [line for line in lines if not _is_header(line, name)]


def _is_header(line: str, name: str) -> bool:
    return line.lower().startswith(f"{name.lower()}:")
