"""Child processes for libraries that may crash, hang, or hold the interpreter's lock while they wait."""

import contextlib
import fcntl
import os
import pickle
import select
import signal
import socket
import subprocess
import sys
from collections.abc import Sequence
from typing import Any

EXIT_SECONDS = 2
_CHUNK_BYTES = 1 << 16
_MORE, _LAST = b"+", b"."
_MOST_DESCRIPTORS = 8


class MessageSocket:
    """Carries pickled messages, with file descriptors. An exception that is sent is raised where it is received.

    A message under 64 KiB is one datagram, so any thread or finaliser may send one. A longer one must be sent alone.
    """

    def __init__(self, end: socket.socket) -> None:
        self._socket = end
        self._arrivals = select.poll()
        self._arrivals.register(end, select.POLLIN)
        self._received = bytearray()

    def send(self, message: object, descriptors: Sequence[int] = ()) -> None:
        data = memoryview(pickle.dumps(message))
        while len(data) > _CHUNK_BYTES:
            self._socket.sendmsg([_MORE, data[:_CHUNK_BYTES]])
            data = data[_CHUNK_BYTES:]
        socket.send_fds(self._socket, [_LAST, data], descriptors)

    def receive(self, timeout: float | None = None) -> tuple[Any, list[int]]:
        """The message is None after the timeout. Raises EOFError once the other end has gone."""
        while self._arrivals.poll(None if timeout is None else max(timeout, 0) * 1000):
            try:
                chunk, descriptors, _, _ = socket.recv_fds(self._socket, 1 + _CHUNK_BYTES, _MOST_DESCRIPTORS)
            except ConnectionResetError:
                continue  # This only tells that it left messages unread. Its own last ones may still be waiting.
            if not chunk:
                raise EOFError
            self._received += chunk[1:]
            if chunk.startswith(_LAST):
                data, self._received = self._received, bytearray()
                message = pickle.loads(data)
                if isinstance(message, Exception):
                    raise message
                return message, descriptors
        return None, []

    def hang_up(self) -> None:
        """Both ends may still receive what has been sent, and then get EOFError. This does not wait."""
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)


class ChildProcess(MessageSocket):
    """Runs a module that calls `connect_to_parent`. It is told all else in messages: any user can read a command line.

    `send` raises OSError if the child takes nothing for `send_timeout` seconds.
    """

    def __init__(self, module: str, *, send_timeout: float = 0, show_stderr: bool = False) -> None:
        ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", module, str(theirs.fileno())],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=None if show_stderr else subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
                start_new_session=True,  # Ctrl-C is for the parent, which then ends the child in order.
            )
        ours.settimeout(send_timeout)
        super().__init__(ours)

    def send(self, message: object, descriptors: Sequence[int] = ()) -> None:
        with contextlib.suppress(ConnectionError):  # The child has gone, and `receive` will tell why.
            super().send(message, descriptors)

    def cause_of_death(self) -> str:
        """After EOFError: "ended", or "crashed" with the signal."""
        status = self._exit_status(timeout=0.5)
        return f"crashed ({signal.strsignal(-status)})" if status and status < 0 else "ended"

    def close(self, grace: float = EXIT_SECONDS) -> None:
        """Hang up, and kill the child unless it ends within `grace` seconds."""
        self.hang_up()
        if self._exit_status(grace) is None:
            self._process.kill()
            self._exit_status(EXIT_SECONDS)  # A process that is stuck in a driver outlasts even that.
        assert self._process.stdin
        self._process.stdin.close()
        self._socket.close()

    def _exit_status(self, timeout: float) -> int | None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(timeout)
        return self._process.returncode


def connect_to_parent() -> MessageSocket:
    """The child's end. From now on the child dies with its parent."""
    # Standard input is a pipe that the parent never writes to. When it closes, SIGIO ends even a hung process.
    signal.signal(signal.SIGIO, signal.SIG_DFL)
    fcntl.fcntl(sys.stdin, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(sys.stdin, fcntl.F_SETFL, os.O_ASYNC)
    if select.select([sys.stdin], [], [], 0)[0]:  # It closed while this process was starting.
        sys.exit()
    return MessageSocket(socket.socket(fileno=int(sys.argv[1])))
