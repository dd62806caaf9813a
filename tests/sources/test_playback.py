"""Files and pipes as live sources."""

import os
import subprocess
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from edge.errors import InputError
from edge.frames.color import to_rgb
from edge.frames.formats import PixelFormat
from edge.sources import livesource, playback
from tests.sources.reading import live, no_signal, picture
from tests.support import photograph, running_edge


@pytest.fixture
def fifo(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    return tmp_path / "pipe"


def test_a_video_loops_at_its_own_rate(tmp_path):
    frames = b"".join(b"FRAME\n" + bytes([level]) * 24 for level in (50, 60, 70))
    (tmp_path / "clip.y4m").write_bytes(b"YUV4MPEG2 W4 H4 F50:1 C420jpeg\n" + frames)
    with live(tmp_path / "clip.y4m") as source:
        started = time.monotonic()
        levels = [source.read().planes[0][0, 0] for _ in range(8)]
    assert levels == [50, 60, 70, 50, 60, 70, 50, 60]
    assert source.rate == 50 and time.monotonic() - started >= 7 / 50


def test_an_animation_keeps_its_uneven_delays(tmp_path):
    first, *others = (Image.new("L", (4, 4), level) for level in (50, 100, 150))
    first.save(tmp_path / "clip.gif", save_all=True, append_images=others, duration=[50, 100, 600])
    with live(tmp_path / "clip.gif") as source:
        started = time.monotonic()
        assert [source.read().planes[0][0, 0] for _ in range(4)] == [50, 100, 150, 50]
    assert time.monotonic() - started >= 0.75


def test_a_picture_is_read_once_and_repeats_as_yuv420(tmp_path):
    Image.fromarray(photograph("chelsea")).save(tmp_path / "cat.png")
    with live(tmp_path / "cat.png", fps=200) as source:
        first = source.read()
        (tmp_path / "cat.png").unlink()
        later = [source.read() for _ in range(3)][-1]
    assert later.format is PixelFormat.YUV420 and later.timestamp_ns > first.timestamp_ns
    assert np.abs(to_rgb(later).astype(int) - photograph("chelsea")).mean() < 2


def test_a_slow_slide_show_still_answers_each_second(tmp_path):
    for level in 10, 20:
        Image.new("L", (4, 4), level).save(tmp_path / f"{level}.png")
    with live(tmp_path, fps=0.001) as source:
        frames = [source.read(), source.read()]
    assert [(frame.planes[0][0, 0], frame.fault) for frame in frames] == [(10, None)] * 2


def test_a_thermal_pipe_keeps_its_16_bits_and_ends(fifo):
    sent = np.arange(29000, 29000 + 3 * 24 * 32, dtype="<u2").reshape(3, 24, 32)
    with live(fifo, raw="32x24:gray16") as source:
        threading.Thread(target=fifo.write_bytes, args=[sent.tobytes()]).start()
        received = {frame.planes[0].tobytes() for frame in source if not frame.fault}
    assert received == {frame.tobytes() for frame in sent}


def test_a_pipe_of_one_frame_stays_as_a_paced_still(fifo):
    with live(fifo, raw="32x24") as source:
        fifo.write_bytes(bytes([77]) * (32 * 24))
        frames = [picture(source) for _ in range(8)]
    assert all((frame.planes[0] == 77).all() for frame in frames)
    assert frames[-1].timestamp_ns - frames[1].timestamp_ns >= 4e9 / 30


@pytest.mark.parametrize(("hold_up", "hurried"), [(0, 0), (1, 10), (60, 1)])
def test_a_paced_pipe_makes_up_for_a_hold_up_but_not_for_a_long_silence(fifo, monkeypatch, hold_up, hurried):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now, monotonic_ns=lambda: round(clock.now * 1e9))
    clock.sleep = lambda seconds: setattr(clock, "now", clock.now + seconds)
    monkeypatch.setattr(livesource, "time", clock)
    monkeypatch.setattr(playback, "time", clock)
    with live(fifo, raw="32x24", fps=10) as source, fifo.open("wb", buffering=0) as writer:
        writer.write(bytes(32 * 24))
        picture(source)
        clock.sleep(hold_up)
        writer.write(bytes(32 * 24) * 15)
        waits = [round(picture(source).timestamp_ns / 1e9 - hold_up, 3) for _ in range(15)]
    assert waits == [0] * hurried + [tick / 10 for tick in range(1, 16 - hurried)]


def test_a_silent_pipe_shows_no_signal_until_it_speaks(fifo, monkeypatch):
    monkeypatch.setattr(playback, "_PIPE_SILENCE_SECONDS", 0)
    with live(fifo, raw="32x24") as source, fifo.open("wb", buffering=0) as writer:
        assert no_signal(source, "is silent").size == (32, 24)
        writer.write(bytes(32 * 24))
        assert picture(source).size == (32, 24)


def test_a_command_that_waits_on_its_standard_input_ends_cleanly():
    with running_edge("serve", "--source", "-", "--port", 0, stdin=subprocess.PIPE) as process:
        process.wait_for_log("http://")
        assert process.stop() == 0


@pytest.mark.parametrize(
    ("name", "key", "ignored"),
    [
        ("sim", "capture_size", False),
        ("sim", "sensor_mode", True),
        ("/dev/video99", "raw", True),
        ("still.png", "capture_size", True),
    ],
)
def test_a_setting_for_another_kind_of_source_gets_a_warning(tmp_path, monkeypatch, caplog, name, key, ignored):
    monkeypatch.chdir(tmp_path)
    Image.new("L", (4, 4)).save("still.png")
    live(name, **{key: "32x24"}).close()
    assert caplog.messages == [f"{key} does not apply to the source {name}, and is ignored"] * ignored


def test_mistakes_are_named(tmp_path):
    with pytest.raises(InputError, match="picamera: no such file; a source is picam"):
        live("picamera")
    with pytest.raises(InputError, match="--source -"):
        live(None, raw="32x24")
