"""Drives the fake picamera2 in `stack/`, which a camera's process imports in place of the real one."""

import json
import mmap
import os
import tempfile
from pathlib import Path

import numpy as np

from tests.support import ROOT

STACK = Path(__file__).with_name("stack")


def holds_pattern(frame):
    from scenery import pattern

    expected = pattern(frame.size, int(frame.planes[0][0, 0]))
    return all(map(np.array_equal, frame.planes, expected))


def is_camera_memory(plane):
    while isinstance(plane, np.ndarray):
        plane = plane.base
    return isinstance(getattr(plane, "obj", plane), mmap.mmap)


class FakeCamera:
    """Give `environment` to a command, with `--source picam`. `stack/picamera2.py` lists the settings."""

    def __init__(self, folder, **settings):
        self._folder = Path(tempfile.mkdtemp(prefix="camera", dir=folder))
        self._settings = {}
        path = os.pathsep.join([str(STACK), str(ROOT)])
        self.environment = {"FAKE_CAMERA": str(self._folder), "PYTHONPATH": path}
        (self._folder / "events").touch()
        self.set(**settings)

    def set(self, **settings):
        self._settings.update(settings)
        (self._folder / "new").write_text(json.dumps(self._settings))
        (self._folder / "new").replace(self._folder / "settings")

    def events(self, kind):
        """The details of each event of one kind so far, oldest first."""
        lines = (self._folder / "events").read_text().split("\n")[:-1]
        return [details for name, details in map(json.loads, lines) if name == kind]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        assert self.events("misuse") == []
