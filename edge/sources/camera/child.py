"""The camera's process. Its argument is the descriptor of its link to the parent."""

import contextlib
import fcntl
import os
import signal
import socket
import sys
import threading
from typing import Protocol

from edge.options.source import CameraControls
from edge.sources.camera import picam
from edge.sources.camera.link import CameraFault, Filled, Link, Open, Opened, Release, Survey


class Driver(Protocol):
    """`release` and `apply` are called on a second thread."""

    opened: Opened

    def capture(self) -> Filled | None:
        """The next frame, or None after a while."""

    def release(self, buffer: int) -> None: ...

    def apply(self, controls: CameraControls) -> None: ...

    def close(self) -> None: ...


def main() -> None:
    _die_with_parent()
    link = Link(socket.socket(fileno=int(sys.argv[1])))
    try:
        request, _ = link.receive()
        if isinstance(request, Survey):
            link.send(picam.survey(request.with_modes))
        elif isinstance(request, Open):
            _stream(link, request)
    except Exception as error:
        _report(link, error)


def _die_with_parent() -> None:
    """Standard input is a pipe that the parent never writes to. When it closes, SIGIO ends even a hung process."""
    signal.signal(signal.SIGIO, signal.SIG_DFL)
    fcntl.fcntl(sys.stdin, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(sys.stdin, fcntl.F_SETFL, os.O_ASYNC)


def _report(link: Link, error: Exception) -> None:
    with contextlib.suppress(OSError):
        link.send(error if isinstance(error, CameraFault) else CameraFault(f"failed: {error!r}"))


def _open(request: Open) -> Driver:
    if picam.number(request.name) is not None:
        return picam.PiCamera(request)
    from edge.sources.camera.v4l2 import Webcam  # A Pi camera is spared OpenCV's memory.

    return Webcam(request)


def _stream(link: Link, request: Open) -> None:
    driver = _open(request)
    listener = threading.Thread(target=_obey, args=(link, driver), daemon=True)
    shared: set[int] = set()
    try:
        link.send(driver.opened)
        listener.start()
        while listener.is_alive():
            if filled := driver.capture():
                link.send(filled, [] if filled.buffer in shared else [filled.buffer])
                shared.add(filled.buffer)
    except Exception as error:
        _report(link, error)  # Now, because closing may abort.
    link.socket.shutdown(socket.SHUT_RD)
    if listener.is_alive():
        listener.join()
    driver.close()


def _obey(link: Link, driver: Driver) -> None:
    try:
        while True:
            message, _ = link.receive()
            if isinstance(message, Release):
                driver.release(message.buffer)
            elif isinstance(message, CameraControls):
                driver.apply(message)
    except EOFError:
        pass
    except Exception as error:
        _report(link, error)


if __name__ == "__main__":
    main()
