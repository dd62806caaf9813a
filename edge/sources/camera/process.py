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
from edge.sources.camera.messages import FrameReady, ListCameras, OpenCamera, ReleaseFrame, StillReady, StreamsStopped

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
    def __init__(self, request: OpenCamera | ListCameras) -> None:
        # The libraries complain at every retry, so they are heard only on request.
        self._child = ChildProcess("edge.sources.camera.child", show_stderr="LIBCAMERA_LOG_LEVELS" in os.environ)
        self._mappings: dict[int, mmap.mmap] = {}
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
        if isinstance(message, FrameReady):
            for buffer, descriptor in zip(message.buffers, descriptors, strict=False):
                self._mappings[buffer.descriptor] = _mapped(descriptor)
        elif isinstance(message, StillReady):
            self._still = _mapped(descriptors[0], mmap.ACCESS_COPY)
        elif isinstance(message, StreamsStopped):
            self._mappings.clear()  # Their memory is needed for the still.
        return message

    def borrow(self, ready: FrameReady, buffer_count: int) -> list[NDArray[np.uint8]]:
        """The buffers themselves, which go back when the last view of any is gone; or copies, if they run short."""
        self._lent.add(ready.number)
        loan = _Loan()
        weakref.finalize(loan, self.release, ready.number)
        views = [lend(self._mappings[buffer.descriptor], loan.keep)[: buffer.bytes_used] for buffer in ready.buffers]
        if len(self._lent) <= buffer_count - _QUEUED_BUFFERS:
            return views
        copies = [self._pool.take(view.shape) for view in views]
        for copy, view in zip(copies, views, strict=True):
            copy[:] = view
        return copies

    def take_still(self) -> NDArray[np.uint8]:
        """The bytes that came with the last `StillReady`, to keep."""
        memory, self._still = self._still, None
        assert memory is not None
        return np.frombuffer(memory, np.uint8)

    def release(self, number: int) -> None:
        self._lent.discard(number)
        self.send(ReleaseFrame(number))

    def hang_up(self) -> None:
        """Ask the child to close the camera, without waiting."""
        self._child.hang_up()

    def close(self, grace: float = EXIT_SECONDS) -> None:
        """End the child. Frames that are still in use stay readable."""
        self._child.close(grace)
        self._mappings.clear()
