"""A webcam's quirks that the emulated one lacks, through a stand-in that follows OpenCV's V4L2 backend."""

import contextlib
import math

import cv2
import numpy as np
import pytest

from edge.device import v4l2
from edge.frames.formats import Matrix
from edge.options.source import CameraControls, SourceOptions
from edge.sources.camera.faults import CameraFault
from edge.sources.camera.messages import OpenCamera
from edge.sources.camera.webcam import Webcam


class Capture:
    """YUYV at 8x4. An older OpenCV gives rows of the picture's width, and a newer one the buffer as one row."""

    def __init__(self, *, stride=16, is_old=False, streams=True, tells=None):
        self.stride, self._is_old, self.streams, self._tells, self._rate = stride, is_old, streams, tells, 30

    def isOpened(self):
        return True

    def set(self, name, value):
        if name == cv2.CAP_PROP_FPS:
            self._rate = round(value) or 30

    def get(self, name):
        return (self._rate if self._tells is None else self._tells) if name == cv2.CAP_PROP_FPS else 0

    def read(self):
        shape = (4, 8, 2) if self._is_old else (1, 4 * self.stride)
        return (True, np.zeros(shape, np.uint8)) if self.streams else (False, None)

    def release(self):
        pass


@pytest.fixture
def plug(monkeypatch):
    def plug(capture, **options):
        format = v4l2.PixFormat("YUYV", (8, 4), capture.stride, 4 * capture.stride, False, Matrix.BT601)
        answers = {"describe": v4l2.DeviceInfo("webcam", True, ["YUYV"]), "get_format": format, "capture_modes": []}
        for name, answer in (answers | {"check_free": None, "control_range": None}).items():
            monkeypatch.setattr(v4l2, name, lambda *_, answer=answer: answer)
        monkeypatch.setattr(cv2, "VideoCapture", lambda *_: capture)
        return contextlib.closing(Webcam(OpenCamera("webcam", SourceOptions(**options), CameraControls())))

    return plug


@pytest.mark.parametrize("told", [-1, math.nan, math.inf])
def test_a_driver_that_does_not_tell_its_rate_works(plug, told):
    with plug(Capture(tells=told)) as webcam:
        assert webcam.capture() and webcam.started.status.rate is None


def test_a_rate_under_one_is_not_taken_for_the_default(plug):
    with plug(Capture(), fps=0.2) as webcam:
        assert webcam.started.status.rate == 1


def test_a_camera_that_refuses_to_stream_is_not_called_silent(plug):
    with plug(Capture(streams=False)) as webcam, pytest.raises(CameraFault, match="USB bus is full"):
        webcam.capture()


def test_one_failed_read_of_a_running_camera_is_passed_over(plug):
    with plug(capture := Capture()) as webcam:
        assert webcam.capture()
        capture.streams = False
        assert webcam.capture() is None


def test_padded_rows_come_whole_or_the_cause_is_named(plug):
    for capture in Capture(stride=32), Capture(is_old=True):
        with plug(capture) as webcam:
            assert webcam.capture().buffers[0].bytes_used == 4 * capture.stride
    with plug(Capture(stride=32, is_old=True)) as webcam, pytest.raises(CameraFault, match="pads its rows"):
        webcam.capture()
