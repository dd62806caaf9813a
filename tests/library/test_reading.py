"""`edge.open`"""

import itertools
import time

import numpy as np
import pytest
from PIL import Image

import edge
from tests.jobs.peers import decoded, make_clip
from tests.sources.camera.test_picamera2 import holds_pattern
from tests.support import wait_until


def test_a_video_gives_each_frame_once_with_its_time(tmp_path):
    make_clip(tmp_path / "clip.mp4", frames=12)
    with edge.open(tmp_path / "clip.mp4") as video:
        frames = list(video)
    assert (video.live, video.rate, video.frame_count) == (False, 25, 12)
    assert [frame.timestamp_ns for frame in frames] == [index * 40_000_000 for index in range(12)]
    assert b"".join(frame.to_array("yuv420").tobytes() for frame in frames) == decoded(tmp_path / "clip.mp4", "yuv420p")


def test_a_picture_is_one_frame_unless_it_is_played_live(tmp_path):
    Image.new("L", (6, 4), 9).save(tmp_path / "a.png")
    with edge.open(tmp_path / "a.png") as once, edge.open(tmp_path / "a.png", live=True, frames=3) as looped:
        assert [len(list(once)), len(list(looped))] == [1, 3]


def test_kept_frames_stay_whole_and_the_camera_goes_on(camera):
    with edge.open("picam", fps=50, capture_size=(64, 48), gain=2) as source:
        frames = list(itertools.islice(source, 20))
    assert all(map(holds_pattern, frames)) and len({frame.planes[0][0, 0] for frame in frames}) == 20
    assert camera.events("controls")[-1]["AnalogueGain"] == 2 and len(camera.events("close")) == 1


def test_a_program_that_was_busy_gets_a_new_frame_and_not_a_waiting_one(camera):
    with edge.open("picam", fps=50, capture_size=(64, 48)) as source:
        source.read()
        busy_since, lent = time.monotonic_ns(), len(camera.events("lend"))
        wait_until(lambda: len(camera.events("release")) > lent + 25)
        assert source.read().timestamp_ns > busy_since + 15 * 20_000_000


def test_a_camera_that_is_away_gives_its_fault(camera):
    camera.set(state="busy")
    with edge.open("picam") as source:
        assert "is busy" in source.read().fault


def test_the_simulated_camera_is_scaled_to_1080p():
    with edge.open("sim", fps=30) as source:
        frame = source.read()
    assert (frame.size, edge.View()(frame).size) == ((960, 540), (1920, 1080)) and np.std(frame.to_array("rgb")) > 20


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("missing.mp4", {}, "missing.mp4: No such file"),
        ("", {}, "empty"),
        ("sim", {"fsp": 30}, "did you mean fps"),
        ("sim", {"fps": -1}, "fps: -1"),
        ("a.png", {"exposure": 5}, "exposure is for live sources"),
    ],
)
def test_mistakes_are_named(name, options, words):
    with pytest.raises(ValueError, match=words):
        edge.open(name, **options)
