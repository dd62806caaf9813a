"""The parent's handle on a camera's process."""

import contextlib
import mmap
import os
import select
import signal
import socket
import subprocess
import sys

import numpy as np
from numpy.typing import NDArray

from edge.frames.buffers import BufferPool, lend
from edge.sources.camera.link import BUFFER_COUNT, CameraFault, Filled, Link, Open, Release, Survey

# Importing picamera2 and probing a sensor is slow on a small board.
OPEN_SECONDS = 60
_CLOSE_SECONDS = 2
# A camera needs two buffers queued to miss no frame.
_MOST_LENT = BUFFER_COUNT - 2


class CameraProcess:
    def __init__(self, request: Open | Survey) -> None:
        ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "edge.sources.camera.child", str(theirs.fileno())],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                # The libraries complain at every retry, so they are heard only on request.
                stderr=None if "LIBCAMERA_LOG_LEVELS" in os.environ else subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
                start_new_session=True,  # Ctrl-C is for the parent, which then closes the camera in order.
            )
        ours.setblocking(False)
        self._link = Link(ours)
        self._arrivals = select.poll()
        self._arrivals.register(ours, select.POLLIN)
        self._buffers: dict[int, mmap.mmap] = {}
        self._lent: set[int] = set()
        self._pool = BufferPool()
        self.send(request)

    def send(self, message: object) -> None:
        """Safe from any thread. If the child is gone or hung, `receive` will tell."""
        with contextlib.suppress(OSError):
            self._link.send(message)

    def receive(self, timeout: float) -> object:
        """The next message, or None after the timeout. Raises CameraFault if the child has failed."""
        if not self._arrivals.poll(max(timeout, 0) * 1000):
            return None
        try:
            message, descriptors = self._link.receive()
        except EOFError:
            raise CameraFault(f"stopped: its driver {self._cause_of_death()}") from None
        if isinstance(message, CameraFault):
            raise message
        if isinstance(message, Filled) and descriptors:
            # A DMA buffer tells its size only by seeking.
            length = os.lseek(descriptors[0], 0, os.SEEK_END)
            self._buffers[message.buffer] = mmap.mmap(descriptors[0], length, prot=mmap.PROT_READ)
            os.close(descriptors[0])
        return message

    def borrow(self, filled: Filled) -> NDArray[np.uint8]:
        """The buffer itself, which goes back when its last view is gone; or a copy, if the camera would run short."""
        self._lent.add(filled.buffer)
        data = lend(self._buffers[filled.buffer], lambda: self.release(filled.buffer))[: filled.length]
        if len(self._lent) <= _MOST_LENT:
            return data
        copy = self._pool.take(data.shape)
        copy[:] = data
        return copy

    def release(self, buffer: int) -> None:
        self._lent.discard(buffer)
        self.send(Release(buffer))

    def hang_up(self) -> None:
        """Ask the child to close the camera, without waiting."""
        with contextlib.suppress(OSError):
            self._link.socket.shutdown(socket.SHUT_RDWR)

    def close(self, grace: float = _CLOSE_SECONDS) -> None:
        """End the child. Frames that are still in use stay readable."""
        self.hang_up()
        if self._exit_status(grace) is None:
            self._process.kill()
            self._exit_status(_CLOSE_SECONDS)
        assert self._process.stdin
        self._process.stdin.close()
        self._link.socket.close()
        self._buffers.clear()

    def _exit_status(self, timeout: float) -> int | None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(timeout)
        return self._process.returncode

    def _cause_of_death(self) -> str:
        status = self._exit_status(timeout=0.5)
        return f"crashed ({signal.strsignal(-status)})" if status and status < 0 else "ended"
