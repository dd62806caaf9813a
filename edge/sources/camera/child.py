"""The camera's process."""

import contextlib
import os
import threading
from typing import Protocol

from edge.device.process import MessageSocket, connect_to_parent
from edge.device.v4l2 import V4l2Error
from edge.options.source import CameraControls
from edge.sources.camera import picam_manager
from edge.sources.camera.faults import CameraFault, as_fault
from edge.sources.camera.messages import (
    CaptureStill,
    FrameReady,
    ListCameras,
    LogWarning,
    OpenCamera,
    ReleaseFrame,
    StillFailed,
    StillReady,
    StreamsStarted,
    StreamsStopped,
    SwitchFailed,
)


class CameraDriver(Protocol):
    """`release` and `apply` are called on a second thread, but never while the streams are being switched."""

    started: StreamsStarted
    warnings: list[str]

    @property
    def wants_other_mode(self) -> bool:
        """Whether the controls have asked for another sensor mode."""

    def capture(self) -> FrameReady | None:
        """The next frame, or None after a while."""

    def release(self, number: int) -> None: ...

    def apply(self, controls: CameraControls) -> None: ...

    def capture_still(self) -> StillReady:
        """Stop the streams, and take one frame at the full size."""

    def resume(self) -> SwitchFailed | None:
        """Start the streams again: in the mode that is wanted, or else as they were."""

    def close(self) -> None: ...


def main() -> None:
    parent = connect_to_parent()
    try:
        request, _ = parent.receive()
        if isinstance(request, ListCameras):
            parent.send(picam_manager.list_cameras(request.with_modes))
        elif isinstance(request, OpenCamera):
            _CaptureLoop(parent, _open(request)).run()
    except Exception as error:
        _report(parent, error)


def _report(parent: MessageSocket, error: Exception) -> None:
    with contextlib.suppress(OSError):
        parent.send(as_fault(error))


def _open(request: OpenCamera) -> CameraDriver:
    if picam_manager.number(request.name) is not None:
        from edge.sources.camera.picam import PiCamera

        return PiCamera(request)
    from edge.sources.camera.webcam import Webcam  # A Pi camera is spared OpenCV's memory.

    return Webcam(request)


class _CaptureLoop:
    """Sends frames on the main thread, and listens to the parent on another."""

    def __init__(self, parent: MessageSocket, driver: CameraDriver) -> None:
        self._parent, self._driver = parent, driver
        self._shared: set[int] = set()
        self._wants_still = threading.Event()
        self._switching = threading.Lock()

    def run(self) -> None:
        listener = threading.Thread(target=self._listen, daemon=True)
        try:
            self._parent.send(self._driver.started)
            listener.start()
            while listener.is_alive():
                self._step()
        except Exception as error:
            _report(self._parent, error)  # Now, because closing may abort.
        self._parent.hang_up()
        if listener.is_alive():
            listener.join()
        self._driver.close()

    def _step(self) -> None:
        while self._driver.warnings:
            self._parent.send(LogWarning(self._driver.warnings.pop(0)))
        if ready := self._driver.capture():
            descriptors = [buffer.descriptor for buffer in ready.buffers]
            self._parent.send(ready, [] if self._shared.issuperset(descriptors) else descriptors)
            self._shared.update(descriptors)
        if self._wants_still.is_set() or self._driver.wants_other_mode:
            with self._switching:
                self._parent.send(StreamsStopped())
                self._shared.clear()
                if self._wants_still.is_set():
                    self._wants_still.clear()
                    self._capture_still()
                if failure := self._driver.resume():
                    self._parent.send(failure)
                self._parent.send(self._driver.started)

    def _capture_still(self) -> None:
        try:
            still = self._driver.capture_still()
        except (CameraFault, V4l2Error) as error:
            self._parent.send(StillFailed(str(as_fault(error))))
        else:
            self._parent.send(still, [still.buffer.descriptor])
            os.close(still.buffer.descriptor)

    def _listen(self) -> None:
        try:
            while True:
                message, _ = self._parent.receive()
                with self._switching:
                    if isinstance(message, ReleaseFrame):
                        self._driver.release(message.number)
                    elif isinstance(message, CameraControls):
                        self._driver.apply(message)
                    elif isinstance(message, CaptureStill):
                        self._wants_still.set()
        except EOFError:
            pass
        except Exception as error:
            _report(self._parent, error)


if __name__ == "__main__":
    main()
