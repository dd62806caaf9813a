import runpy
import shutil
import sys
import time

import pytest
from PIL import Image

import edge
from edge.core.checks import METHODS
from edge.jobs.analysis import bench, mergebench, peers, timing
from edge.jobs.analysis.timing import median_times
from tests.support import photograph
from tools.benchmark import factors
from tools.benchmark import peers as more_peers

GREY = photograph("camera", grey=True)[100:301, 150:353].copy()


@pytest.fixture
def short_turns(monkeypatch):
    monkeypatch.setattr(timing, "_TURN_SECONDS", 1e-5)


def test_rivals_take_turns_and_get_their_own_times():
    order = []

    def rival(name, seconds):
        return lambda: (order.append(name), time.sleep(seconds))

    times = median_times({"quick": rival("quick", 0.011), "slow": rival("slow", 0.05)}, 0)
    assert order == ["quick", "slow"] * 3
    assert times["quick"] >= 0.011 and times["slow"] >= 0.05


@pytest.mark.parametrize(
    ("peer", "method"),
    [
        *((peer, method) for peer in (peers.opencv, peers.swscale) for method in ("bilinear", "bicubic", "lanczos")),
        (peers.swscale, "nearest"),
        *((more_peers.zimg, method) for method in ("bilinear", "bicubic", "lanczos")),
        (more_peers.libyuv, "bilinear"),
    ],
)
def test_each_peer_does_the_job_that_it_is_timed_on(peer, method):
    scale = peer(GREY, (406, 402), method)
    closest = max(("nearest", "bilinear", method), key=lambda own: edge.psnr(scale(), edge.resize(GREY, 2, method=own)))
    assert closest == method
    assert edge.psnr(scale(), edge.resize(GREY, 2, method=method)) > 40
    assert scale() is scale()


def test_remap_makes_the_same_swirl():
    for remap in more_peers.swirls(GREY, 0.002).values():
        assert edge.psnr(remap(), edge.swirl(GREY, 0.002)) > 45


def test_bench_times_each_method_beside_its_peers(reported, short_turns):
    report = reported("bench", "--capture-size", "65x49", "--size", "130x", "--seconds", "0")
    assert (report["in_size"], report["out_size"]) == ([65, 49], [130, 98])
    assert tuple(entry["method"] for entry in report["methods"]) == METHODS
    for entry in report["methods"]:
        assert min(entry["edge_ms"], entry["opencv_ms"], entry["swscale_ms"]) > 0
        assert entry["fps"] == pytest.approx(1000 / entry["threaded_ms"])
    assert [entry["format"] for entry in report["tone"] if entry["camera_gamma"] == "pi"] == ["yuv420", "gray"]
    assert [entry["format"] for entry in report["tone"] if entry["camera_gamma"] == "srgb"] == ["yuv420", "rgb", "gray"]
    assert all(min(entry[name] for name in ("sharp_ms", "tone", "flat", "both")) > 0 for entry in report["tone"])


@pytest.mark.parametrize(
    ("ms", "holds", "cells"),
    [
        (16.6, 60, ["60", "60 fps"]),
        (16.7, 30, ["60", "30 fps"]),
        (33.3, 30, ["30", "30 fps"]),
        (33.4, None, ["30", "neither"]),
    ],
)
def test_bench_says_which_rate_each_method_holds(ms, holds, cells, reported, printed, monkeypatch):
    """The times are given, as this machine's would all lie on one side. Only the threaded one counts."""
    times = {"edge_ms": 1, "opencv_ms": 1, "swscale_ms": 1, "threaded_ms": ms / 1000}
    monkeypatch.setattr(bench, "median_times", lambda *_: times)
    monkeypatch.setattr(bench, "time_merging", lambda *_: mergebench.MergeTiming(1, 2, 0.5))
    monkeypatch.setattr(bench, "time_tone", lambda *_: [])
    words = "bench", "--capture-size", "32x24"
    assert {entry["holds_fps"] for entry in reported(*words)["methods"]} == {holds}
    row = next(line for line in printed(*words).splitlines() if line.startswith("| sharp"))
    assert [cell.strip() for cell in row.split("|")[-3:-1]] == cells


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs the ffmpeg command")
def test_bench_times_merging_beside_hqdn3d(reported, short_turns, monkeypatch):
    monkeypatch.setattr(mergebench, "_ROUNDS", 1)
    monkeypatch.setattr(mergebench, "_LOOPS", 60)
    merging = reported("bench", "--capture-size", "320x180", "--scale", "1", "--seconds", "0")["merge"]
    assert merging["ratio"] == pytest.approx(merging["edge_ms"] / merging["hqdn3d_ms"])


def test_bench_prints_a_row_for_each_method(printed, short_turns, monkeypatch):
    monkeypatch.setenv("PATH", "")
    lines = printed("bench", "--capture-size", "32x24", "--seconds", "0").splitlines()
    assert edge.backend() in lines[0] and "no ffmpeg command" in lines[-1]
    assert tuple(line.split()[1] for line in lines if line.startswith("|"))[2:] == (
        *METHODS,
        "format",
        "-" * 6,
        *("yuv420", "yuv420", "rgb", "gray", "gray"),
    )


def test_the_full_benchmark_runs_the_rows_asked_for(monkeypatch, capsys, short_turns):
    monkeypatch.setattr(sys, "argv", ["benchmark", "^bilinear 2x|decimate|zoom", "--seconds", "0"])
    runpy.run_module("tools.benchmark")
    names = [line.split("|")[1].strip() for line in capsys.readouterr().out.splitlines() if "≤" in line]
    assert names[:3] == ["bilinear 2×", "decimate, binomial3", "decimate, burt5"] and len(names) == 4


def test_the_benchmark_of_factors_prints_each_target_and_plots(tmp_path, monkeypatch, capsys, short_turns):
    monkeypatch.setattr(factors, "FULL_HD", (240, 120))
    monkeypatch.setattr(sys, "argv", ["factors", "--seconds", "0", "--plot", str(tmp_path / "plot.png")])
    factors.main()
    names = [line.split("|")[1].strip() for line in capsys.readouterr().out.splitlines() if "≤" in line]
    assert names[:4] == ["bicubic 2×", "dcci 2×, center grid", "sharp 2×", "sharp 1.2×"]
    assert tuple(names[len(factors.TARGETS) :]) == METHODS
    assert len(Image.open(tmp_path / "plot.png").getcolors(1 << 24)) > 3
