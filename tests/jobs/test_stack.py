"""`edge stack`"""

import signal
import subprocess

import cv2
import numpy as np
import pytest
import tifffile
from PIL import Image

import edge
from tests.support import photograph, run_edge, running_edge
from tools.benchmark import bursts

FRAMES = bursts.mono(photograph(grey=True)[60:188, 160:288]).frames[:6]


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "burst").mkdir()
    for index, frame in enumerate(FRAMES):
        Image.fromarray(frame).save(folder / f"{5 * index}.png", dpi=(254, 254))
    return folder


def test_a_folder_gives_the_librarys_picture_at_its_true_size(folder, tmp_path):
    result = run_edge("stack", folder, tmp_path / "still.png", "--depth", 16, "--zoom", 2, "--frames", 5)
    assert "used 5 of 5 frames" in result.stderr and "gained detail" in result.stderr
    wanted = edge.stack(FRAMES[:5], zoom=2, depth=16)
    assert np.array_equal(cv2.imread(str(tmp_path / "still.png"), cv2.IMREAD_UNCHANGED), wanted)
    assert Image.open(tmp_path / "still.png").info["dpi"] == pytest.approx((1016, 1016))


def test_a_tiffs_floats_keep_their_values_and_its_calibration(tmp_path):
    pages, metadata = np.array(FRAMES, np.float32) / 8 - 10, {"axes": "TYX", "unit": "um", "vunit": "C"}
    tifffile.imwrite(tmp_path / "heat.tif", pages, imagej=True, resolution=(2, 2), metadata=metadata)
    assert len(run_edge("stack", tmp_path / "heat.tif", tmp_path / "still.tif").stderr.splitlines()) == 1
    with tifffile.TiffFile(tmp_path / "still.tif") as still:
        assert np.array_equal(still.asarray(), edge.stack(pages))
        assert still.pages[0].tags["XResolution"].value == (4, 1)
        assert (still.imagej_metadata["unit"], still.imagej_metadata["vunit"]) == ("um", "C")


def test_a_pipe_of_wide_pixels_gives_square_ones(tmp_path):
    stream = b"YUV4MPEG2 W64 H64 F30:1 A2:1 Cmono\n" + b"".join(b"FRAME\n" + frame.tobytes() for frame in FRAMES)
    run_edge("stack", "-", tmp_path / "still.png", stdin=stream)
    assert Image.open(tmp_path / "still.png").size == (256, 128)


def test_a_live_source_gives_sixteen_frames(tmp_path):
    result = run_edge("stack", "sim:shaky", tmp_path / "still.jpg", "--capture-size", "160x90", "--fps", 100)
    assert "of 16 frames" in result.stderr and "gained detail" in result.stderr
    assert Image.open(tmp_path / "still.jpg").size == (320, 180)


def test_a_pi_camera_takes_its_options(camera, tmp_path):
    camera.set(scene=True)
    flags = "--frames", 3, "--zoom", 8, "--size", "320x", "--exposure", "5ms"
    assert "used 3 of 3" in run_edge("stack", "picam", tmp_path / "a.png", *flags, env=camera.environment).stderr
    assert Image.open(tmp_path / "a.png").size == (320, 180)


@pytest.mark.parametrize(
    ("odd", "message"),
    [(FRAMES[0][:9], "12.png is 64x9"), (photograph("coins", grey=True)[20:84, 20:84], "12.png shows another scene")],
)
def test_the_first_odd_file_is_named(folder, tmp_path, odd, message):
    for name in "12.png", "17.png":
        Image.fromarray(odd).save(folder / name)
    assert message in run_edge("stack", folder, tmp_path / "still.png", status=2).stderr
    assert list(tmp_path.iterdir()) == [folder]


def test_a_damaged_file_stops_it_unless_it_may_be_skipped(folder, tmp_path):
    (folder / "7.png").write_bytes((folder / "5.png").read_bytes()[:999])
    assert "7.png" in run_edge("stack", folder, tmp_path / "still.png", status=2).stderr
    assert "used 6 of 6" in run_edge("stack", folder, tmp_path / "still.png", "--skip-damaged").stderr


@pytest.mark.parametrize(
    ("target", "flags", "message"),
    [("still.mp4", [], "one picture"), ("burst/0.png", [], "0.png"), ("a.png", ["--exposure", 5], "for live sources")],
)
def test_bad_usage_loses_nothing(folder, tmp_path, target, flags, message):
    assert message in run_edge("stack", folder, tmp_path / target, *flags, status=2).stderr
    assert np.array_equal(Image.open(folder / "0.png"), FRAMES[0]) and list(tmp_path.iterdir()) == [folder]


def test_ctrl_c_cancels_and_leaves_no_file(tmp_path):
    with running_edge("stack", "-", tmp_path / "still.png", "--raw", "64x64", stdin=subprocess.PIPE) as process:
        process.stdin.write(np.array(FRAMES).tobytes() * 5)  # More than a pipe holds, so it has begun.
        process.stdin.flush()
        assert process.stop(signal.SIGINT) == 128 + signal.SIGINT
    assert not list(tmp_path.iterdir())
