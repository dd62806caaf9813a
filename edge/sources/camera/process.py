"""The parent's handle on a camera's process."""

import contextlib
import mmap
import os
import select
import signal
import socket
import subprocess
import sys
import weakref

import numpy as np
from numpy.typing import NDArray

from edge.frames.buffers import BufferPool, lend
from edge.sources.camera.link import CameraFault, Filled, Link, Open, Release, Shoot, Shot, Survey

# Importing picamera2 and probing a sensor is slow on a small board.
OPEN_SECONDS = 60
_CLOSE_SECONDS = 2
# A camera needs two buffers queued to miss no frame.
_QUEUED_BUFFERS = 2


class _Loan:
    """Lives for as long as anything holds its method."""

    def keep(self) -> None:
        pass


def _mapped(descriptor: int, access: int = mmap.ACCESS_READ) -> mmap.mmap:
    try:
        # A DMA buffer tells its size only by seeking.
        return mmap.mmap(descriptor, os.lseek(descriptor, 0, os.SEEK_END), access=access)
    finally:
        os.close(descriptor)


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
        self._still: mmap.mmap | None = None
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
        if isinstance(message, Filled):
            for part, descriptor in zip(message.parts, descriptors, strict=False):
                self._buffers[part.descriptor] = _mapped(descriptor)
        elif isinstance(message, Shot):
            self._still = _mapped(descriptors[0], mmap.ACCESS_COPY)
        elif isinstance(message, Shoot):
            self._buffers.clear()  # Their memory is needed for the still.
        return message

    def borrow(self, filled: Filled, buffer_count: int) -> list[NDArray[np.uint8]]:
        """The buffers themselves, which go back when the last view of any is gone; or copies, if they run short."""
        self._lent.add(filled.number)
        loan = _Loan()
        weakref.finalize(loan, self.release, filled.number)
        parts = [lend(self._buffers[part.descriptor], loan.keep)[: part.length] for part in filled.parts]
        if len(self._lent) <= buffer_count - _QUEUED_BUFFERS:
            return parts
        copies = [self._pool.take(part.shape) for part in parts]
        for copy, part in zip(copies, parts, strict=True):
            copy[:] = part
        return copies

    def take_still(self) -> NDArray[np.uint8]:
        """The bytes that came with the last `Shot`, to keep."""
        memory, self._still = self._still, None
        assert memory is not None
        return np.frombuffer(memory, np.uint8)

    def release(self, number: int) -> None:
        self._lent.discard(number)
        self.send(Release(number))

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
