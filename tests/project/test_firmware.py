"""What can be checked of firmware_config/ in a moment. tools/check-installer and tools/check-cameras run it."""

import re
import runpy
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT, run_edge

FIRMWARE = ROOT / "firmware_config"
UNITS = ["edge.service", "edge-preview.service"]


def run(*words):
    if not shutil.which(words[0]):
        pytest.skip(f"{words[0]} is not installed")
    return subprocess.run(words, capture_output=True, text=True)


@pytest.mark.parametrize("unit", UNITS)
def test_a_unit_is_valid_and_well_sandboxed(unit, tmp_path):
    shutil.copytree(FIRMWARE / "systemd", tmp_path, dirs_exist_ok=True)
    path = tmp_path / unit
    path.write_text(path.read_text().replace("/opt/edge/bin/edge", sys.executable))
    verdict = run("systemd-analyze", "verify", path)
    assert verdict.returncode == 0 and "edge" not in verdict.stderr, verdict.stderr
    # Out of 100; a unit without a sandbox scores 96.
    assert run("systemd-analyze", "security", "--offline=yes", "--threshold=30", path).returncode == 0


@pytest.mark.parametrize("unit", UNITS)
def test_a_unit_can_reach_a_network_camera(unit, tmp_path):
    shutil.copytree(FIRMWARE / "systemd", tmp_path, dirs_exist_ok=True)
    report = run("systemd-analyze", "security", "--offline=yes", tmp_path / unit).stdout
    assert "may allocate Internet sockets" in report and "cannot allocate packet sockets" in report


@pytest.mark.parametrize("unit", UNITS)
def test_a_unit_uses_flags_that_exist(unit):
    command, flags = re.search(r"ExecStart=\S+ (\w+)(.*)", (FIRMWARE / "systemd" / unit).read_text()).groups()
    assert set(re.findall(r"--[\w-]+", flags)) <= set(
        re.findall(r"--[\w-]+", run_edge(command, "--help").stdout.decode())
    )


def test_the_installer_passes_shellcheck():
    verdict = run("shellcheck", FIRMWARE / "install.sh")
    assert verdict.returncode == 0, verdict.stdout


@pytest.mark.parametrize("words", [["--camera", "imx999"], ["--camera", "../boot/imx219"], ["--camera"], ["--kisok"]])
def test_the_installer_refuses_bad_usage_before_it_changes_anything(words):
    verdict = run(FIRMWARE / "install.sh", *words)
    assert verdict.returncode == 2 and re.search("imx219|--help", verdict.stderr)


@pytest.mark.parametrize(("bits", "names"), [(32, {"numpy", "av", "pytest", "ruff"}), (64, {"numpy"})])
def test_on_32_bits_pip_is_never_asked_for_opencv(monkeypatch, bits, names):
    calls = []
    monkeypatch.setattr(subprocess, "call", calls.append)
    monkeypatch.setattr(sys, "maxsize", 2 ** (bits - 1) - 1)
    runpy.run_path(ROOT / "tools/ci/pip-install")["main"](f"{ROOT}[dev]", "--editable", "numpy==1.24.2")
    asked = {re.match(r"[\w-]*", word)[0] for word in calls[0][5:]}
    assert asked >= names and not asked & {"opencv-python-headless", "edge-resampler"}
    assert ("--no-deps" in calls[-1]) == (bits == 32) and "--editable" in calls[-1]
