"""Installs a copy of the checkout as users would, and uses it from elsewhere."""

import json
import os
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import edge
from tests.support import ROOT, environment, photograph

# Optimising takes most of a build's time and nothing here depends on it. The flag has to follow those of setup.py.
# A compiler that is named, such as CI's caching one, is used as it is.
COMPILER = os.environ.get("CC") or """sh -c 'exec cc "$@" -Og' cc"""


def run(*command, cwd, **variables):
    env = environment({"PYTHONPATH": None, "EDGE_BACKEND": None, "CC": COMPILER, **variables})
    result = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, timeout=600)
    assert result.returncode == 0, result.stdout + result.stderr
    return result


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """What git would hold if the working tree were committed."""
    copy = tmp_path_factory.mktemp("repository")
    for name in run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT).stdout.split("\0"):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    git = "git", "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"
    for arguments in (["init"], ["add", "."], ["commit", "--message", "Copy"]):
        run(*git, *arguments, cwd=copy)
    return copy


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    """Built by way of the source distribution, so that a file missing from that shows too."""
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, repository, cwd=folder)
    return next(folder.glob("*.whl"))


def install(requirement, folder, **variables):
    """The `edge` of a new environment, which borrows this one's dependencies so that nothing is downloaded."""
    home = folder / "venv"
    venv.create(home, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": home}))
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    options = "--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir", "--ignore-installed"
    run(home / "bin/python", "-m", "pip", "install", *options, requirement, cwd=folder, **variables)
    assert run(home / "bin/python", "-c", "import edge; print(edge.__file__)", cwd=folder).stdout.startswith(str(home))
    return home / "bin/edge"


def check_doubles_a_photograph(command, samples, folder):
    result = run(command, "scale", samples / "photo.png", "large.png", cwd=folder)
    expected = edge.resize(np.asarray(Image.open(samples / "photo.png")), 2)
    assert np.array_equal(Image.open(folder / "large.png"), expected)
    return result


def check_merges_with_fine(command, folder):
    frames = np.random.default_rng(0).normal(photograph(grey=True)[:96, 160:288], 8, (8, 96, 128))
    frames = frames.clip(0, 255).astype(np.uint8)
    frames.tofile(folder / "noisy.gray")
    run(command, "scale", "noisy.gray", "clean.gray", "--raw", "128x96", "--method", "fine", "--merge", cwd=folder)
    expected = list(map(edge.View(method="fine", merge="on"), frames))
    assert np.array_equal(np.fromfile(folder / "clean.gray", np.uint8).reshape(8, 192, 256), expected)
    assert not np.array_equal(expected[-1], edge.resize(frames[-1], 2, method="fine"))


def fastest_backend():
    features = Path("/proc/cpuinfo").read_text().split()
    return "avx2" if "avx2" in features else "neon" if {"neon", "asimd"} & set(features) else "numpy"


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_installed_command_doubles_a_photograph_and_a_clip(origin, wheel, repository, samples, tmp_path):
    command = install(wheel if origin == "wheel" else f"git+{repository.as_uri()}", tmp_path)
    assert f"({fastest_backend()})" in run(command, "--version", cwd=tmp_path).stdout
    check_doubles_a_photograph(command, samples, tmp_path)

    run(command, "scale", samples / "clip.mp4", "large.mp4", "--method", "fine", "--merge", cwd=tmp_path)
    probe = run("ffprobe", "-of", "json", "-count_frames", "-show_streams", "large.mp4", cwd=tmp_path)
    video, audio = json.loads(probe.stdout)["streams"]
    expected = {"width": 640, "height": 480, "nb_read_frames": "10", "avg_frame_rate": "25/1", "color_range": "tv"}
    expected |= dict.fromkeys(["color_space", "color_primaries", "color_transfer"], "bt709")
    assert {key: video.get(key) for key in expected} == expected
    assert audio["codec_type"] == "audio"
    check_merges_with_fine(command, tmp_path)


TYPED_PROGRAM = """
import numpy, edge
view = edge.View(zoom=2, size=(1280, None), center="0.2,0.3", merge=True, range=None)
with edge.open("sim", fps=10, capture_size=(64, 48)) as frames, edge.create("a.mp4", crf=20) as output:
    output.write(numpy.asarray(view(next(frames))))
    still = edge.stack(frames, scale=4, depth=16)
if focus := view.readings["focus"]:
    print(focus["value"] + 1)
edge.serve(port=0, zoom=2)
edge.View(zom=2)  # wrong
view.update(hflip=(1, 2))  # wrong
edge.open("sim", zoom=2)  # wrong
edge.serve(prot=80)  # wrong
"""


def test_mypy_checks_the_keywords_of_a_program_that_uses_the_installed_package(wheel, tmp_path):
    pytest.importorskip("mypy")
    python = install(wheel, tmp_path).with_name("python")
    (tmp_path / "program.py").write_text(TYPED_PROGRAM)
    check = python, "-m", "mypy", "--strict", "program.py"
    env = environment({"PYTHONPATH": None})
    said = subprocess.run(check, cwd=tmp_path, env=env, capture_output=True, text=True, check=False).stdout
    refused = {int(line.split(":")[1]) for line in said.splitlines() if ": error:" in line}
    assert refused == {n for n, line in enumerate(TYPED_PROGRAM.splitlines(), 1) if line.endswith("wrong")}, said
    assert 'Unexpected keyword argument "zom" for "View"; did you mean "zoom"?' in said


def test_without_a_compiler_it_installs_gives_the_same_pixels_and_says_that_it_is_slower(repository, samples, tmp_path):
    command = install(f"git+{repository.as_uri()}", tmp_path, CC=tmp_path / "no-such-compiler")
    assert "(numpy)" in run(command, "--version", cwd=tmp_path).stdout
    assert "slower" in check_doubles_a_photograph(command, samples, tmp_path).stderr


def test_the_wheel_is_abi3_and_holds_the_whole_package(wheel, repository):
    assert "-cp311-abi3-" in wheel.name
    tracked = run("git", "ls-files", "edge", cwd=repository).stdout.splitlines()
    wanted = {name for name in tracked if not name.endswith((".c", ".h"))}
    with zipfile.ZipFile(wheel) as archive:
        assert wanted | {"edge/py.typed"} <= set(archive.namelist())
