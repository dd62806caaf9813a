import grp
import os
import sys

import numpy as np
import pytest

from edge import doctor
from tests.support import run_edge


def report(camera, status, *paths, **variables):
    path = os.pathsep.join([*map(str, paths), camera.environment["PYTHONPATH"]])
    result = run_edge("doctor", env=camera.environment | {"PYTHONPATH": path} | variables, status=status)
    return " ".join(result.stdout.decode().split())


def test_it_lists_each_camera_with_its_modes(camera):
    text = report(camera, None, EDGE_BACKEND="numpy")
    assert "ok cameras picam:0: imx708 1536x864, 10 bits, up to 120.13 fps, 44% of the view 2304x1296" in text
    assert "libx264" in text and "EDGE_BACKEND says so" in text


def test_a_busy_camera_is_a_failure(camera):
    camera.set(state="busy")
    assert "FAIL cameras picam:0 (imx708) is busy" in report(camera, 1)


def test_it_names_the_numpy_clash_even_though_libraries_fail_to_load(camera, tmp_path):
    camera.set(state="numpy-clash")
    (tmp_path / "simplejpeg.py").write_text("raise ValueError('numpy.dtype size changed')")
    text = report(camera, 1, tmp_path)
    assert "FAIL libraries simplejpeg does not load: numpy.dtype size changed" in text
    assert "FAIL cameras picam cannot be used: picamera2 was built for another NumPy" in text


def test_a_hidden_system_numpy_gets_the_command_that_mends_it(camera, tmp_path, monkeypatch):
    (tmp_path / "numpy-0.9.1.dist-info").mkdir()
    (tmp_path / "numpy-0.9.1.dist-info/METADATA").write_text("Name: numpy\nVersion: 0.9.1\n")
    monkeypatch.setattr("sys.path", [*sys.path, str(tmp_path)])
    ((verdict, text, (fix,)),) = doctor.numpy()
    assert verdict == "FAIL" and text.startswith(f"{np.__version__} hides the system's 0.9.1")
    assert "pip install numpy==0.9.1" in fix


@pytest.mark.parametrize("mode", [0o660, 0o600])
def test_a_forbidden_device_names_its_group_or_the_rule_that_it_lacks(tmp_path, monkeypatch, mode):
    (tmp_path / "dev").mkdir()
    for name in "video0", "media0":
        (tmp_path / "dev" / name).touch()
        (tmp_path / "dev" / name).chmod(mode)
        os.chown(tmp_path / "dev" / name, -1, group := os.getgid() or 1)
    monkeypatch.setattr(doctor, "ROOT", tmp_path)
    monkeypatch.setattr(os, "access", lambda *_: False)
    ((verdict, text, (fix,)),) = doctor.permissions()
    assert verdict == "FAIL" and text.endswith("dev/video0")
    assert (f"usermod -aG {grp.getgrgid(group).gr_name}" if mode == 0o660 else "udev rule") in fix


def test_little_contiguous_memory_gets_a_hint(tmp_path, monkeypatch):
    (tmp_path / "proc").mkdir()
    (tmp_path / "proc/meminfo").write_text("CmaTotal:         262144 kB\nCmaFree:            8192 kB\n")
    monkeypatch.setattr(doctor, "ROOT", tmp_path)
    ((verdict, text, (fix,)),) = doctor.memory()
    assert (verdict, text) == ("note", "8 of 256 MB of CMA is free") and "cma-320" in fix
