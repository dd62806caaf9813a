"""JPEGs over HTTP: a stream of them, or one for each request."""

import contextlib
import http.client
import re
import socket
import ssl
import threading
import time
from collections.abc import Callable, Generator
from fractions import Fraction
from http import HTTPStatus
from urllib.parse import urljoin

from edge.errors import InputError
from edge.formats.mjpeg import MjpegDecoder, UprightDecoder
from edge.frames.frame import Frame
from edge.options.address import Address
from edge.sources.files.display import DisplayInfo
from edge.sources.files.jpegs import split_jpegs
from edge.sources.network import connection
from edge.sources.network.auth import HttpAuth, parse_challenges, strongest
from edge.sources.network.connection import CLOSED, REDIRECTED, SILENT, Connection, LoginFault, NetworkFault

POLL_RATE = 10

_MOST_REQUESTS = 6
# A whole frame, if it has come: each read costs more than its bytes do.
_READ_BYTES = 1 << 19
_REDIRECTS = (301, 302, 303, 307, 308)
# How uStreamer and edge mark their no-signal picture, among the headers of an answer or of a part.
_OFFLINE = re.compile(rb"^X-UStreamer-Online: *false", re.IGNORECASE | re.MULTILINE)
_OTHER_CONTENT = re.compile(
    r"text/html|image/(png|gif|webp|bmp)|video/(mp4|mp2t|webm|x-flv)|application/json|.*mpegurl"
)


class HttpConnection(Connection):
    """Boundaries and lengths are ignored, since cameras get them wrong, and a JPEG shows where it ends."""

    def __init__(self, address: Address, fps: float | None, on_damage: Callable[[], None]) -> None:
        """`on_damage` is told of a frame that proves damaged after it was given."""
        self._address, self._target = address, address.target
        self._poll_rate = fps or POLL_RATE
        self._auth = None if address.user is None else HttpAuth(address.user, address.password)
        self._upright = UprightDecoder(DisplayInfo.of)
        self._decoder = MjpegDecoder(self._upright, on_damage)
        self._socket: socket.socket | None = None
        self._aborted = threading.Event()

    def frames(self) -> Generator[Frame | None, None, None]:
        try:
            while True:
                asked_at = time.monotonic()
                with self._fetch() as response:
                    yield from self._read(response)
                self.rate = Fraction(self._poll_rate).limit_denominator(1001)
                if self._aborted.wait(asked_at + 1 / self._poll_rate - time.monotonic()):
                    raise NetworkFault(SILENT)
        except (OSError, http.client.HTTPException, ValueError) as error:
            raise NetworkFault(SILENT if self._aborted.is_set() else _explain(error)) from None

    def abort(self) -> None:
        self._aborted.set()
        if self._socket:
            with contextlib.suppress(OSError):
                socket.socket.shutdown(self._socket, socket.SHUT_RDWR)  # Beneath TLS, which is not for two threads.

    def _read(self, response: http.client.HTTPResponse) -> Generator[Frame | None, None, None]:
        """Returns if the answer was a single picture."""
        kind = response.headers.get_content_type()
        if kind.startswith("multipart/"):
            response.length = None
        elif kind.startswith("video/") and _OTHER_CONTENT.fullmatch(kind):
            raise NetworkFault(_no_jpeg(kind))

        def read(_: int) -> bytes:
            try:
                return response.read1(_READ_BYTES)
            except (http.client.IncompleteRead, ConnectionError):
                return b""

        count, headers = 0, str(response.headers).encode(errors="replace")
        for jpeg in split_jpegs(read):
            if _OFFLINE.search(headers + jpeg.gap):
                raise NetworkFault("says that its own camera gives no signal")
            count, frame = count + 1, self._decoder(jpeg.data)
            self.tags = self._upright.tags
            yield frame
        if self._aborted.is_set():
            raise NetworkFault(SILENT)
        if count != 1:
            raise NetworkFault(CLOSED if count or kind.startswith("multipart/") else _no_jpeg(kind))

    def _fetch(self) -> http.client.HTTPResponse:
        challenged = False
        for _ in range(_MOST_REQUESTS):
            response = self._request()
            if response.status == HTTPStatus.OK:
                return response
            response.close()
            if response.status in _REDIRECTS:
                self._target, challenged = self._on_same_server(response.headers.get("Location", "")), False
            elif response.status != HTTPStatus.UNAUTHORIZED:
                raise NetworkFault(
                    f"answers {response.status} {http.client.responses.get(response.status, '')}".strip()
                )
            else:
                challenge = strongest(parse_challenges(response.headers.get_all("WWW-Authenticate", [])))
                # A stale nonce says that the password was right.
                if not self._auth or (challenged and challenge.fields.get("stale", "").lower() != "true"):
                    raise LoginFault(self._address)
                self._auth.accept(challenge)
                challenged = True
        raise LoginFault(self._address) if challenged else NetworkFault("redirects in a circle")

    def _request(self) -> http.client.HTTPResponse:
        address = self._address
        kind = http.client.HTTPSConnection if address.scheme == "https" else http.client.HTTPConnection
        headers = {"User-Agent": "edge", "Accept": "*/*", "Cache-Control": "no-cache", "Connection": "close"}
        if self._auth:
            headers |= self._auth.headers(self._target)
        client = kind(address.host, address.port, timeout=connection.SILENCE_SECONDS)
        client.connect()
        # The response keeps the socket open for as long as it needs it.
        with client.sock as self._socket:
            if self._aborted.is_set():
                raise NetworkFault(SILENT)
            client.request("GET", self._target, headers=headers)
            response = http.client.HTTPResponse(client.sock, method="GET")
            response.begin()
            return response

    def _on_same_server(self, location: str) -> str:
        here = self._address
        with contextlib.suppress(InputError, ValueError):
            there = Address.parse(urljoin(f"{here.scheme}://{here.server}{self._target}", location))
            if (there.scheme, there.server) == (here.scheme, here.server):
                return there.target
        raise NetworkFault(REDIRECTED)


def _no_jpeg(kind: str) -> str:
    known = "a playlist" if kind.endswith("mpegurl") else "a web page" if kind == "text/html" else kind
    instead = f", but {known}" if _OTHER_CONTENT.fullmatch(kind) else ""
    return f"sends no JPEG{instead}; give the address of its MJPEG stream, its snapshot or its RTSP stream"


def _explain(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return SILENT
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"has a certificate that is not trusted ({error.verify_message}); SSL_CERT_FILE can name one to trust"
    if isinstance(error, ssl.SSLError):
        return f"does not speak HTTPS as expected ({error.reason})"
    if isinstance(error, ConnectionResetError | BrokenPipeError):
        return CLOSED
    if isinstance(error, OSError):
        return f"cannot be reached: {error.strerror}"
    return "does not speak HTTP as expected"
