"""`once` and the locks on a webcam, whose V4L2 controls are a stand-in's."""

import time

import numpy as np
import pytest
from pytest import approx

from edge.device import v4l2
from edge.frames.frame import Frame
from edge.library.livereader import LiveReader
from edge.options.source import CameraControls
from edge.sources.camera.webcam_controls import WebcamControls
from edge.sources.livesource import LiveSource, Pacer
from edge.sources.status import SourceStatus

AUTO_BALANCE, KELVINS, AUTO_EXPOSURE, EXPOSURE = 0x0098090C, 0x0098091A, 0x009A0901, 0x009A0902
RANGES = {KELVINS: v4l2.ControlRange(2000, 4600, 6500), EXPOSURE: v4l2.ControlRange(3, 156, 2047)}
CHOSEN = {KELVINS: 3400, EXPOSURE: 300}


class StandInWebcam(LiveSource):
    """It films a yellow wall. Unless it `tells`, an automatic control reads as its last manual value."""

    is_camera = True

    def __init__(self, monkeypatch, tells):
        monkeypatch.setattr(v4l2, "control_range", lambda _, control: RANGES.get(control))
        monkeypatch.setattr(v4l2, "get_control", lambda _, control: (self.in_use() if tells else self.levels)[control])
        monkeypatch.setattr(v4l2, "set_control", lambda _, control, level: self.levels.update({control: level}))
        self._webcam, self._pacer = WebcamControls("webcam"), Pacer(300)
        super().__init__("webcam", SourceStatus("webcam", controls=self._webcam.limits, lag=self._webcam.LAG))
        self.plug_in()

    def plug_in(self):
        self.levels = {AUTO_BALANCE: 1, AUTO_EXPOSURE: 3} | {name: each.default for name, each in RANGES.items()}
        self._webcam = WebcamControls("webcam")
        self.set_controls(self.controls)

    def in_use(self):
        is_automatic = {KELVINS: self.levels[AUTO_BALANCE], EXPOSURE: self.levels[AUTO_EXPOSURE] != 1}
        return {name: CHOSEN[name] if is_automatic[name] else self.levels[name] for name in CHOSEN}

    def set_controls(self, controls: CameraControls):
        self._webcam.apply(controls)
        super().set_controls(controls)

    def _capture(self, timeout):
        self._pacer.wait(timeout)
        self._update_status(readings=self._webcam.readings(), balance=self._webcam.balance())
        warmth, exposure = self.in_use()[KELVINS] / 3400, self.in_use()[EXPOSURE] / 300
        light = exposure * np.array([0.4 * warmth, 0.3, 0.15 / warmth])
        levels = np.rint(255 * (1.055 * light ** (1 / 2.4) - 0.055))
        return Frame.from_array(np.full((12, 16, 3), levels, np.uint8), timestamp_ns=time.monotonic_ns())


def color(source):
    return next(source).planes[0][0, 0].astype(int)


def after_plugging_in(webcam, source):
    webcam.plug_in()
    webcam.newest(time.monotonic_ns() + 10**7)
    next(source)
    return color(source)


def test_once_stops_the_cameras_own_balance_and_does_the_rest_in_software(monkeypatch):
    with LiveReader(webcam := StandInWebcam(monkeypatch, tells=True), None) as source:
        source.control(white_balance="once", ev=-1)
        assert np.ptp(neutral := color(source)) <= 2 and webcam.levels[AUTO_BALANCE] == 0
        assert after_plugging_in(webcam, source).tolist() == neutral.tolist()
        source.control(white_balance=None)
        assert webcam.levels[AUTO_BALANCE] == 1


@pytest.mark.parametrize("tells", [True, False])
def test_a_lock_keeps_the_picture_even_if_the_camera_misreports(monkeypatch, tells):
    with LiveReader(webcam := StandInWebcam(monkeypatch, tells), None) as source:
        before = color(source)
        source.control(exposure="lock", white_balance="lock")
        assert (webcam.levels[AUTO_BALANCE], webcam.levels[AUTO_EXPOSURE]) == (0, 1)
        assert color(source) == approx(before, abs=3)
        assert after_plugging_in(webcam, source) == approx(before, abs=3)
        if tells:
            assert (source.controls["exposure"], source.controls["white_balance"]) == (30, "3400K")
