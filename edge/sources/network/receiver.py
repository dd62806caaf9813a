"""Keeps a connection to a camera on a thread of its own, so that no server can hold up the caller."""

import contextlib
import functools
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from edge.frames.deferred import decoded
from edge.frames.frame import Frame
from edge.options.address import Address
from edge.sources.files.damage import Damage
from edge.sources.network import connection
from edge.sources.network.connection import Connection, LoginFault, NetworkFault
from edge.sources.stopwatch import Stopwatch
from edge.streaming.channel import Channel

_RETRY_SECONDS = (0.2, 1, 1, 2, 3, 5)
# Cameras lock an account after a few wrong passwords in quick succession.
_LOGIN_RETRY_SECONDS = 30
_CLOSE_SECONDS = 0.5
_WAITING_FRAMES = 2


class ReceivedFrame(NamedTuple):
    frame: Frame
    time_ns: int
    connection: Connection


class Receiver:
    """Connects again after every fault. If `lossy`, it forgets frames that the caller is too slow for.

    It then also leaves JPEGs coded, since not all of them will be needed.
    """

    def __init__(self, address: Address, fps: float | None, damage: Damage, *, lossy: bool) -> None:
        self._lossy = lossy
        self._on_damage = functools.partial(damage.report, str(address), "a frame arrived truncated or damaged")
        self._connect = _connector(address, fps, self._on_damage)
        self._interval = 1 / fps if fps else 0
        self._items: Channel[ReceivedFrame | Exception] = Channel(_WAITING_FRAMES, lossy=lossy)
        self._connection: Connection | None = None
        self._waiting: Stopwatch | None = None
        self._failures = 0
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, name="edge_network", daemon=True)
        self._thread.start()

    @property
    def dropped(self) -> int:
        return self._items.dropped

    def get(self, timeout: float) -> ReceivedFrame | None:
        """None after the timeout. Raises NetworkFault for each fault, and EOFError once closed."""
        item = self._items.get(timeout)
        if isinstance(item, Exception):
            raise item
        if item is None and self._items.closed:
            raise EOFError
        # The sockets' own limits do not catch a server that keeps sending something other than pictures.
        waiting, current = self._waiting, self._connection
        if not item and current and waiting and waiting.seconds() > connection.SILENCE_SECONDS + self._interval:
            self._waiting = None
            current.abort()
            raise NetworkFault(current.silence)
        return item

    def close(self) -> None:
        self._closed.set()
        self._items.close(discard=True)
        if self._connection:
            self._connection.abort()
        self._thread.join(_CLOSE_SECONDS)

    def _run(self) -> None:
        while True:
            self._connection = self._connect()
            if self._closed.is_set():
                return
            try:
                self._receive(self._connection)
            except Exception as error:
                self._waiting = None
                known = isinstance(error, NetworkFault)
                # Another error's text could quote the URL.
                self._items.put(error if known else NetworkFault(f"sends what cannot be read ({type(error).__name__})"))
                pause = _RETRY_SECONDS[min(self._failures, len(_RETRY_SECONDS) - 1)]
                self._failures += 1
                self._closed.wait(_LOGIN_RETRY_SECONDS if isinstance(error, LoginFault) else pause)

    def _receive(self, current: Connection) -> None:
        self._waiting = Stopwatch()
        with contextlib.closing(current.frames()) as frames:
            for coded in frames:
                if coded is None:
                    self._on_damage()
                elif frame := coded if self._lossy else decoded(coded):
                    self._waiting, self._failures = None, 0
                    if not self._items.put(ReceivedFrame(frame, time.monotonic_ns(), current)):
                        return
                    self._waiting = Stopwatch()


def _connector(address: Address, fps: float | None, on_damage: Callable[[], None]) -> Callable[[], Connection]:
    if address.scheme.startswith("rtsp"):
        from edge.sources.network.rtsp import RtspConnection

        return lambda: RtspConnection(address, on_damage)
    from edge.sources.network.http import HttpConnection

    return lambda: HttpConnection(address, fps, on_damage)
