"""Cameras that are absent, busy, silent, unplugged or crashing."""

import logging
import os
import signal
import subprocess
import sys

import pytest

from edge.errors import EdgeError
from edge.sources.camera import source as camera_source
from tests.sources.reading import live, no_signal, picture
from tests.support import environment, is_running, running_edge, wait_until


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(camera_source, "SILENCE_SECONDS", 0.5)


@pytest.mark.parametrize(
    ("state", "words"),
    [
        ("absent", "picam was not found"),
        ("busy", "picam is busy: another program"),
        ("no-memory", "CmaFree"),
        ("numpy-clash", "built for another NumPy"),
    ],
)
def test_a_camera_that_will_not_open_says_why_and_is_picked_up_later(camera, caplog, state, words):
    camera.set(state=state)
    with live("picam", capture_size="320x240") as source:
        frame = no_signal(source, words)
        assert frame.size == (320, 240) and frame.planes[0].max() > 200 and not source.status.online
        camera.set(state="ok")
        picture(source)
        assert source.status.online
    assert caplog.text.count(words) == 1


@pytest.mark.parametrize(("state", "words"), [("busy", "is busy"), ("absent", "was not found")])
def test_the_oldest_picamera2_gets_the_same_explanations(camera, state, words):
    camera.set(state=state, version="0.3.31")
    with live("picam") as source:
        no_signal(source, words, timeout=15)


def test_an_unplugged_camera_aborts_its_process_and_then_returns(camera, impatient, caplog):
    caplog.set_level(logging.INFO)
    with live("picam", capture_size="64x48") as source:
        before = picture(source)
        pixels = before.planes[0].copy()
        camera.set(state="absent")
        no_signal(source, "picam is silent")
        no_signal(source, "picam was unplugged")
        camera.set(state="ok")
        assert picture(source).timestamp_ns > before.timestamp_ns
    assert (before.planes[0] == pixels).all()
    assert "picam gives frames again" in caplog.text


@pytest.mark.parametrize(("state", "words"), [("silent", "is silent"), ("hung", "is silent"), ("abort", "crashed")])
def test_a_failed_camera_gets_a_new_process_and_leaks_nothing(camera, impatient, state, words):
    descriptors = len(os.listdir("/proc/self/fd"))  # noqa: PTH208
    with live("picam", capture_size="64x48") as source:
        picture(source)
        camera.set(state=state)
        no_signal(source, words)
        camera.set(state="ok")
        picture(source)
    del source
    assert len(camera.events("open")) > 1
    assert not any(map(is_running, camera.events("open")))
    assert len(os.listdir("/proc/self/fd")) <= descriptors  # noqa: PTH208


def test_a_hung_camera_process_dies_with_its_parent(camera):
    script = "from tests.sources.reading import live; list(live('picam'))"
    camera.set(state="hung")
    with subprocess.Popen([sys.executable, "-c", script], env=environment(camera.environment)) as parent:
        try:
            wait_until(lambda: camera.events("hung"), 60)
        finally:
            parent.kill()
    wait_until(lambda: not any(map(is_running, camera.events("open"))))


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_to_the_command_closes_the_camera(camera, how):
    with running_edge("serve", "--source", "picam", "--port", 0, env=camera.environment) as process:
        wait_until(lambda: camera.events("release"), 60)
        os.killpg(process.pid, how)
        assert process.wait(30) == 0
    assert len(camera.events("close")) == 1


def test_an_unknown_sensor_mode_lists_the_real_ones(camera):
    with live("picam", sensor_mode="640x480") as source:
        no_signal(source, "choose from 1536x864, 2304x1296, 4608x2592")


@pytest.mark.parametrize(("name", "words"), [("picam:1", "the last is picam:0"), ("/dev/video987", "was not found")])
def test_a_named_camera_never_falls_back(camera, name, words):
    with live(name) as source:
        assert no_signal(source, words).fault.startswith(name)


def test_without_picamera2_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "picamera2", None)
    with pytest.raises(EdgeError, match=r"sudo apt install .*python3-picamera2.* --source sim"):
        live("picam")


def test_with_no_source_named_it_is_a_camera_or_else_the_simulated_one(camera, caplog, monkeypatch):
    monkeypatch.setattr("edge.sources.camera.discovery.v4l2_cameras", list)
    caplog.set_level(logging.INFO)
    with live(None) as source:
        assert source.name == "picam:0"
    camera.set(state="absent")
    with live(None) as source:
        assert source.name == "sim"
    assert caplog.text.count("no camera found, so this is the simulated one") == 1
