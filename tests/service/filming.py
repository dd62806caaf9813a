"""A service in this process, whose frames carry their number."""

import contextlib
import itertools
import threading

import numpy as np

import edge
from tests.service.counter import numbered
from tests.service.support import Client
from tests.support import wait_until


def number_in(picture):
    """That of a whole, upright picture, as `numbered` wrote it."""
    grey = picture if picture.ndim == 2 else picture[..., 1]
    height, width = grey.shape
    cells = grey[[height // 16, 3 * height // 16]][:, (2 * np.arange(20) + 1) * width // 40].astype(int)
    assert np.abs(cells[0] - cells[1]).min() > 100
    return int((cells[0] > cells[1]) @ (1 << np.arange(20)))


def counted(number, size=(160, 96)):
    """Grey, with stripes that move on by a pixel in each frame, and so tell the frames apart at any zoom."""
    width, height = size
    picture = np.full((height, width), 120, np.uint8)
    picture[height // 4 : height // 2] = np.where((np.arange(width) + number) % 16 < 8, 60, 180)
    return numbered(picture, number)


class Camera(Client):
    """`scene` gives the frame of each number, or None for no frame."""

    def __init__(self, service, scene):
        super().__init__(service.port)
        self.scene, self.number = scene, 0
        self.graph = service._server._service
        self.filming = threading.Lock()

    def fail(self, fault):
        with self.filming:  # Or a frame that is under way could end the fault.
            self.scene = lambda _: None
        wait_until(lambda: self.graph.source._update_status(fault=fault) or self.graph.hub.latest.fault)


@contextlib.contextmanager
def filming(scene=counted, fps=20, **options):
    def film():
        for camera.number in itertools.count(1):
            with camera.filming:
                if (frame := camera.scene(camera.number)) is not None:
                    service.write(frame)
            if ended.wait(1 / fps):
                return

    with edge.serve(port=0, fps=fps, **options) as service:
        camera, ended = Camera(service, scene), threading.Event()
        service.write(scene(0))
        (thread := threading.Thread(target=film)).start()
        try:
            yield camera
        finally:
            ended.set()
            thread.join()
