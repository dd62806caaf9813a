import json
import subprocess
import sys
import time

import pytest
from PIL import Image

import edge
from edge.core.checks import METHODS
from edge.jobs.analysis import peers, timing
from edge.jobs.analysis.timing import median_times
from tests.support import ROOT, photograph, run_edge
from tools.benchmark import factors
from tools.benchmark import peers as more_peers

GREY = photograph("camera", grey=True)[100:301, 150:353].copy()


def test_rivals_interleaved_times_and_get_their_own_times():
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


def test_bench_says_which_rate_each_method_holds():
    report = json.loads(
        run_edge("bench", "--capture-size", "65x49", "--size", "130x", "--seconds", "0", "--json").stdout
    )
    assert (report["in_size"], report["out_size"]) == ([65, 49], [130, 98])
    assert tuple(entry["method"] for entry in report["methods"]) == METHODS
    for entry in report["methods"]:
        assert min(entry["edge_ms"], entry["opencv_ms"], entry["swscale_ms"]) > 0
        assert entry["fps"] == pytest.approx(1000 / entry["threaded_ms"])
        assert entry["holds_fps"] == (60 if entry["fps"] >= 60 else 30 if entry["fps"] >= 30 else None)


def test_bench_prints_a_row_for_each_method():
    lines = run_edge("bench", "--capture-size", "32x24", "--seconds", "0").stdout.decode().splitlines()
    assert edge.backend() in lines[0]
    assert tuple(line.split()[1] for line in lines if line.startswith("|"))[2:] == METHODS


def test_the_full_benchmark_runs_the_rows_asked_for():
    command = [sys.executable, "-m", "tools.benchmark", "^bilinear 2x|decimate|zoom", "--seconds", "0"]
    output = subprocess.check_output(command, cwd=ROOT, text=True)
    names = [line.split("|")[1].strip() for line in output.splitlines() if "≤" in line]
    assert names[:3] == ["bilinear 2×", "decimate, binomial3", "decimate, burt5"] and len(names) == 4


def test_the_benchmark_of_factors_prints_each_target_and_plots(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(factors, "FULL_HD", (240, 120))
    monkeypatch.setattr(timing, "_TURN_SECONDS", 1e-5)
    monkeypatch.setattr(sys, "argv", ["factors", "--seconds", "0", "--plot", str(tmp_path / "plot.png")])
    factors.main()
    names = [line.split("|")[1].strip() for line in capsys.readouterr().out.splitlines() if "≤" in line]
    assert names[:4] == ["bicubic 2×", "dcci 2×, center grid", "sharp 2×", "sharp 1.2×"]
    assert tuple(names[len(factors.TARGETS) :]) == METHODS
    assert len(Image.open(tmp_path / "plot.png").getcolors(1 << 24)) > 3
