import subprocess
import sys

import numpy as np
import pytest
from PIL import Image
from skimage.metrics import peak_signal_noise_ratio

import edge as library
from tests.support import ROOT, photograph
from tools.benchmark.merge_quality.footage import panned

FRAMES = panned(photograph("camera", grey=True)[20:, 80:], 26, side=96)


@pytest.fixture
def video(tmp_path):
    path = tmp_path / "pan.y4m"
    path.write_bytes(
        b"YUV4MPEG2 W96 H96 F25:1 Cmono XCOLORRANGE=FULL\n" + b"".join(b"FRAME\n" + frame.tobytes() for frame in FRAMES)
    )
    return path


@pytest.mark.parametrize(("asked", "last"), [(12, 12), (500, 26)])
def test_compare_measures_a_later_frame_alone_and_merged(asked, last, video, reported):
    flags = "--frames", asked, "--methods", "bicubic,sharp"
    report = reported("compare", video, "sheet.png", *flags)
    psnr = {entry["method"]: entry["psnr"] for entry in report["methods"]}
    truth = FRAMES[last - 1]
    assert report["frame"] == last
    assert psnr["sharp"] == pytest.approx(
        peak_signal_noise_ratio(truth, library.resize(library.resize(truth, 0.5, method="area"), 2))
    )
    assert psnr["sharp+merge"] > psnr["sharp"] + 2


def test_compare_gives_each_frame_noise_of_its_own(video, reported):
    flags = "--frames", 20, "--noise", 8, "--methods", "lanczos"
    report = reported("compare", video, "sheet.png", *flags)
    assert [entry["method"] for entry in report["methods"]] == ["lanczos", "lanczos+merge"]
    assert report["merge"]["noise"] == pytest.approx(8, rel=0.2)


def test_a_picture_has_nothing_to_merge(edge, tmp_path):
    Image.fromarray(FRAMES[0]).save(tmp_path / "one.png")
    assert "needs a video" in edge("compare", "one.png", "sheet.png", "--frames", 5, status=2)
    assert not (tmp_path / "sheet.png").exists()


def cells(*arguments):
    lines = subprocess.check_output([sys.executable, "-m", *arguments], cwd=ROOT, text=True).splitlines()
    return dict(zip(*([cell.strip() for cell in line.split("|")] for line in (lines[0], lines[-1])), strict=True))


def test_the_quality_table_takes_a_video(video):
    row = cells("tools.benchmark.quality", video, "--methods", "sharp", "--noise", "5", "--merge")
    assert float(row["merged"]) > float(row["sharp"]) + 1.5


def test_merging_beats_hqdn3d(video):
    row = cells("tools.benchmark.merge_quality", "leads", "--clips", video, "--noise", "10")
    assert np.all(np.diff([float(row[name]) for name in ("sharp", "hqdn3d", "merged")]) > 0.5)
