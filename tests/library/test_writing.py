"""`edge.create`"""

import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

import edge
from tests.core.images import noise
from tests.jobs.peers import frame_times, make_clip, rgb_frames, tracks
from tests.support import environment, run_edge


def test_a_copy_through_a_view_is_the_file_that_edge_scale_writes(tmp_path):
    make_clip(tmp_path / "clip.mp4", sound=True)
    run_edge("scale", tmp_path / "clip.mp4", tmp_path / "command.mp4", "--zoom", 2)
    view = edge.View(zoom=2)
    with edge.open(tmp_path / "clip.mp4") as frames, edge.create(tmp_path / "program.mp4", like=frames) as video:
        for frame in frames:
            video.write(view(frame))
    assert [track["codec_type"] for track in tracks(tmp_path / "program.mp4")] == ["video", "audio"]
    assert (tmp_path / "program.mp4").read_bytes() == (tmp_path / "command.mp4").read_bytes()


@pytest.mark.parametrize("name", ["out.mp4", "out.y4m", "out.gif"])
def test_one_reused_array_becomes_evenly_timed_frames(tmp_path, name):
    canvas = np.empty((32, 48, 3), np.uint8)
    with edge.create(tmp_path / name, fps=10) as video:
        for level in 40, 120, 200:
            canvas[...] = level
            video.write(canvas)
    assert frame_times(tmp_path / name) == pytest.approx([0, 0.1, 0.2])
    assert rgb_frames(tmp_path / name, (48, 32)).mean(axis=(1, 2, 3)) == pytest.approx([40, 120, 200], abs=2)


@pytest.mark.parametrize(("fps", "times"), [(None, [0, 0.1, 0.5]), (20, [0, 0.05, 0.1])])
def test_frames_keep_their_times_unless_a_rate_is_given(tmp_path, fps, times):
    with edge.create(tmp_path / "out.mkv", fps=fps, crf=30) as video:
        for tenths in 70, 71, 75:
            video.write(edge.Frame.from_array(noise((32, 48)), timestamp_ns=tenths * 10**8))
    assert frame_times(tmp_path / "out.mkv") == pytest.approx(times)


def test_a_picture_and_a_folder(tmp_path):
    image = noise((5, 7), np.uint16)
    for name in "one.png", "many/":
        with edge.create(f"{tmp_path}/{name}") as output:
            output.write(image)
            output.close()
    assert all(np.array_equal(Image.open(tmp_path / name), image) for name in ("one.png", "many/000001.png"))
    with pytest.raises(ValueError, match="closed"):
        output.write(image)


def test_a_failure_leaves_the_earlier_file(tmp_path):
    (tmp_path / "out.mp4").write_text("earlier")
    with pytest.raises(ValueError, match="change from 48x32 to 32x32"), edge.create(tmp_path / "out.mp4") as video:
        video.write(noise((32, 48)))
        video.write(noise((32, 32)))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [("out.xyz", {}, "must end in"), ("out.mp4", {"fps": 0}, "fps: 0"), ("out.mp4", {"cfr": 3}, "did you mean crf")],
)
def test_mistakes_are_named(tmp_path, name, options, words):
    with pytest.raises(ValueError, match=words):
        edge.create(tmp_path / name, **options)


FORKS = """
import os, sys, edge
with edge.open("sim", capture_size="64x48") as frames, edge.create(sys.argv[1], fps=10) as output:
    edge.serve(port=0)
    frame = frames.read()
    for index in range(100):
        output.write(frame)
        if index == 80 and not (child := os.fork()):  # By now an encoder has begun to write.
            if sys.argv[2] == "exits":
                sys.exit()
            break
        elif index == 80:
            assert os.waitpid(child, 0)[1] == 0
"""


@pytest.mark.parametrize(
    ("name", "ending"), [("a.mp4", "exits"), ("a.mkv", "returns"), ("a.tif", "exits"), ("frames/", "exits")]
)
def test_a_forked_child_leaves_its_parents_file_alone(tmp_path, name, ending):
    subprocess.run([sys.executable, "-c", FORKS, name, ending], cwd=tmp_path, env=environment(), check=True, timeout=60)
    with edge.open(tmp_path / name) as frames:
        assert len(list(frames)) == 100


def test_like_says_what_it_takes(tmp_path):
    with pytest.raises(TypeError, match=r"what edge\.open gave.*not str"):
        edge.create(tmp_path / "a.mp4", like="b.mp4")
    assert not any(tmp_path.iterdir())


def test_a_picture_of_the_folder_that_it_is_like_is_not_written_over(tmp_path):
    with edge.create(tmp_path / "a.png") as output:
        output.write(np.zeros((4, 4), np.uint8))
    with edge.open(tmp_path) as frames, pytest.raises(ValueError, match="is the input itself"):
        edge.create(tmp_path / "a.png", like=frames)
