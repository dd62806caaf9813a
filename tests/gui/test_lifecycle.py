"""Both viewers on a fake Pi camera: how they end, and how they outlast it."""

import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from tests.service.support import service_manager
from tests.sources.camera.fake import FakeCamera
from tests.support import environment

ENDINGS = {
    "SIGTERM": lambda window: window.process.send_signal(signal.SIGTERM),
    "Ctrl-C in the terminal": lambda window: os.killpg(window.process.pid, signal.SIGINT),
    "window closed": lambda window: window.press("alt+F4"),
}
SMALL = "--source", "picam", "--capture-size", "320x240", "--fps", 5, "--scale", 2, "--no-overlay"
# Python discards what a finaliser raises.
SIGTERM_IN_A_FINALISER = """
import signal, sys, weakref
from edge.cli.main import main
from edge.gui import window

def poll_and_signal(*arguments, poll=window.pending_events):
    window.pending_events = poll
    weakref.finalize(set(), signal.raise_signal, signal.SIGTERM)
    return poll(*arguments)

window.pending_events = poll_and_signal
sys.exit(main(["preview", "--source", "sim", "--capture-size", "320x240"]))
"""


def has_signal(shot):
    """The no-signal picture is mostly one dark colour."""
    return (shot == shot[0, 0]).all(axis=2).mean() < 0.5


def has_no_signal(shot):
    return not has_signal(shot) and np.ptp(shot) > 150


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("command", ["preview", "simulate"])
def test_it_exits_0_and_releases_the_camera(desktop, tmp_path, command, ending):
    with FakeCamera(tmp_path) as camera, desktop.open(command, *SMALL, env=camera.environment) as window:
        window.wait_for(has_signal)
        ENDINGS[ending](window)
        assert window.process.wait(30) == 0
        assert len(camera.events("open")) == len(camera.events("close")) == 1


def test_a_signal_inside_a_finaliser_still_closes_the_window(desktop):
    command = [sys.executable, "-c", SIGTERM_IN_A_FINALISER]
    result = subprocess.run(command, env=environment(desktop.env), capture_output=True, timeout=60)
    assert result.returncode == 0, result.stderr


def test_the_preview_outlasts_a_camera_that_aborts_and_tells_systemd(desktop, tmp_path):
    with FakeCamera(tmp_path) as camera, service_manager() as (manager, env):
        env |= camera.environment
        with desktop.open("preview", *SMALL, "--roi", "10,10,160,120", env=env) as window:
            window.wait_for(has_signal)
            assert [manager.recv(99) for _ in range(2)] == [b"READY=1", b"WATCHDOG=1"]
            camera.set(state="abort")
            window.wait_for(has_no_signal)
            camera.set(state="ok")
            window.wait_for(has_signal)
            window.press("ctrl+c")  # As on a bare console, where it sends no signal.
            assert window.process.wait(30) == 0
