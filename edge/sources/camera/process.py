"""The parent's handle on a camera's process."""

import contextlib
import mmap
import os
import weakref

import numpy as np
from numpy.typing import NDArray

from edge.device.process import EXIT_SECONDS, ChildProcess
from edge.frames.buffers import BufferPool, lend
from edge.sources.camera.faults import CameraFault
from edge.sources.camera.link import Filled, Open, Release, Shoot, Shot, Survey

# Importing picamera2 and probing a sensor is slow on a small board.
OPEN_SECONDS = 60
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
        # The libraries complain at every retry, so they are heard only on request.
        self._child = ChildProcess("edge.sources.camera.child", show_stderr="LIBCAMERA_LOG_LEVELS" in os.environ)
        self._buffers: dict[int, mmap.mmap] = {}
        self._still: mmap.mmap | None = None
        self._lent: set[int] = set()
        self._pool = BufferPool()
        self.send(request)

    def send(self, message: object) -> None:
        """Safe from any thread. If the child is gone or hung, `receive` will tell."""
        with contextlib.suppress(OSError):
            self._child.send(message)

    def receive(self, timeout: float) -> object:
        """The next message, or None after the timeout. Raises CameraFault if the child has failed."""
        try:
            message, descriptors = self._child.receive(timeout)
        except EOFError:
            raise CameraFault(f"stopped: its driver {self._child.cause_of_death()}") from None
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
        self._child.hang_up()

    def close(self, grace: float = EXIT_SECONDS) -> None:
        """End the child. Frames that are still in use stay readable."""
        self._child.close(grace)
        self._buffers.clear()
