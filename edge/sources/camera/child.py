"""The camera's process."""

import contextlib
import os
import queue
import threading
from typing import Protocol

from edge.device.process import MessageSocket, connect_to_parent
from edge.device.v4l2 import V4l2Error
from edge.options.source import CameraControls
from edge.sources.camera import pistack
from edge.sources.camera.faults import CameraFault, as_fault
from edge.sources.camera.link import Filled, Missed, Notice, Open, Opened, Release, Shoot, Shot, Survey


class Driver(Protocol):
    """`release` and `apply` are called on a second thread, but never from `shoot` to the end of `resume`."""

    opened: Opened
    notices: list[str]

    def capture(self) -> Filled | None:
        """The next frame, or None after a while."""

    def release(self, number: int) -> None: ...

    def apply(self, controls: CameraControls) -> None: ...

    def shoot(self) -> Shot:
        """Stop the streams, and take one frame at the full size."""

    def resume(self) -> None: ...

    def close(self) -> None: ...


def main() -> None:
    parent = connect_to_parent()
    try:
        request, _ = parent.receive()
        if isinstance(request, Survey):
            parent.send(pistack.survey(request.with_modes))
        elif isinstance(request, Open):
            _Session(parent, _open(request)).run()
    except Exception as error:
        _report(parent, error)


def _report(parent: MessageSocket, error: Exception) -> None:
    with contextlib.suppress(OSError):
        parent.send(as_fault(error))


def _open(request: Open) -> Driver:
    if pistack.number(request.name) is not None:
        from edge.sources.camera.picam import PiCamera

        return PiCamera(request)
    from edge.sources.camera.webcam import Webcam  # A Pi camera is spared OpenCV's memory.

    return Webcam(request)


class _Session:
    """Sends frames on the main thread, and obeys the parent on another."""

    def __init__(self, parent: MessageSocket, driver: Driver) -> None:
        self._parent, self._driver = parent, driver
        self._shared: set[int] = set()
        self._orders: queue.SimpleQueue[Shoot] = queue.SimpleQueue()
        self._switching = threading.Lock()

    def run(self) -> None:
        listener = threading.Thread(target=self._obey, daemon=True)
        try:
            self._parent.send(self._driver.opened)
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
        while self._driver.notices:
            self._parent.send(Notice(self._driver.notices.pop(0)))
        if filled := self._driver.capture():
            descriptors = [part.descriptor for part in filled.parts]
            self._parent.send(filled, [] if self._shared.issuperset(descriptors) else descriptors)
            self._shared.update(descriptors)
        if not self._orders.empty():
            with self._switching:
                self._parent.send(self._orders.get())
                self._shared.clear()
                self._shoot()
                self._driver.resume()
                self._parent.send(self._driver.opened)

    def _shoot(self) -> None:
        try:
            shot = self._driver.shoot()
        except (CameraFault, V4l2Error) as error:
            self._parent.send(Missed(str(as_fault(error))))
        else:
            self._parent.send(shot, [shot.part.descriptor])
            os.close(shot.part.descriptor)

    def _obey(self) -> None:
        try:
            while True:
                message, _ = self._parent.receive()
                with self._switching:
                    if isinstance(message, Release):
                        self._driver.release(message.number)
                    elif isinstance(message, CameraControls):
                        self._driver.apply(message)
                    elif isinstance(message, Shoot):
                        self._orders.put(message)
        except EOFError:
            pass
        except Exception as error:
            _report(self._parent, error)


if __name__ == "__main__":
    main()
