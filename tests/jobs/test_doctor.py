import contextlib
import errno
import fcntl
import grp
import os
import struct
import sys
from pathlib import Path

import numpy as np
import pytest

from edge.device import v4l2
from edge.jobs import doctor
from edge.sinks.h264 import codec as h264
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
    camera.set(state="busy", version="0.3.31")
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


@pytest.mark.parametrize(
    ("model", "total", "cma", "cmdline", "advice"),
    [
        ("3 Model B Plus Rev 1.3", 906, 256, "", "dtoverlay=vc4-kms-v3d,cma-320 in"),
        ("3 Model B Plus Rev 1.3", 906, 320, "", "all that this Pi can spare"),
        ("4 Model B Rev 1.4", 3790, 512, "", "all that this Pi can spare"),
        ("4 Model B Rev 1.4", 3790, 320, "", "dtoverlay=vc4-kms-v3d,cma-512 in"),
        ("400 Rev 1.0", 3790, 64, "quiet cma=64M", "cma=320M in /boot/firmware/cmdline.txt"),
        ("Zero 2 W Rev 1.0", 416, 64, "", "dtoverlay=vc4-kms-v3d,cma-128 in"),
        ("Zero 2 W Rev 1.0", 416, 256, "", "all that this Pi can spare"),
        *[(model, 8050, 64, "", None) for model in ("5 Model B Rev 1.0", "500 Rev 1.0", "Compute Module 5", None)],
    ],
)
def test_advice_on_contiguous_memory_suits_the_board(tmp_path, monkeypatch, model, total, cma, cmdline, advice):
    (tmp_path / "proc/device-tree").mkdir(parents=True)
    (tmp_path / "proc/device-tree/model").write_text(f"Raspberry Pi {model}\0" if model else "Another board\0")
    (tmp_path / "proc/cmdline").write_text(cmdline)
    (tmp_path / "proc/meminfo").write_text(f"MemTotal: {total << 10} kB\nCmaTotal:  {cma << 10} kB\nCmaFree: 8192 kB\n")
    monkeypatch.setattr(doctor, "ROOT", tmp_path)
    findings = [(verdict, text, advice and advice in fix) for verdict, text, (fix,) in doctor.memory()]
    assert findings == [("note", f"8 of {cma} MB of CMA is free", True)] * bool(advice)


@pytest.fixture
def pi(tmp_path, monkeypatch):
    (tmp_path / "proc/device-tree").mkdir(parents=True)
    (tmp_path / "proc/device-tree/model").write_text("Raspberry Pi 4 Model B Rev 1.4")
    (tmp_path / "sys/module/bcm2835_codec").mkdir(parents=True)
    monkeypatch.setattr(doctor, "ROOT", tmp_path)


# Driver, bus, abilities and first format.
PI_NODES = [
    (b"unicam", b"platform:fe801000.csi", 0x05200001, b"pBAA"),
    (b"bcm2835-codec", b"platform:bcm2835-codec", 0x04204000, b"YU12"),
    *[(b"bcm2835-isp", b"platform:bcm2835-isp", 0x04200001, b"YUYV")] * 4,
    (b"rp1-cfe", b"platform:1f00110000.csi", 0x24A00001, b"YUYV"),
    (b"vim2m", b"platform:vim2m", 0x04208003, b"YUYV"),
]
WEBCAM = (b"uvcvideo", b"usb-xhci-1", 0x04200001, b"YUYV")


@pytest.mark.parametrize(("plugged", "verdicts"), [([], ["FAIL"]), ([WEBCAM], ["ok", "note"])])
def test_a_pi_with_a_loose_cable_has_no_camera_among_its_many_nodes(camera, pi, monkeypatch, plugged, verdicts):
    nodes = {f"/dev/video{number}": node for number, node in enumerate(plugged + PI_NODES)}

    def ioctl(path, request, argument):
        driver, bus, abilities, code = nodes[path]
        if request == 0x80685600:  # VIDIOC_QUERYCAP
            return struct.pack("16s32s32s8xI12x", driver, driver, bus, abilities)
        if request == 0xC0405602 and argument[0] == 0:  # VIDIOC_ENUM_FMT
            return struct.pack("44x4s16x", code)
        raise OSError(errno.EINVAL, "Invalid argument")

    camera.set(state="absent")
    monkeypatch.setattr(Path, "glob", lambda *_: map(Path, nodes))
    monkeypatch.setattr(v4l2, "opened", contextlib.nullcontext)
    monkeypatch.setattr(fcntl, "ioctl", ioctl)
    findings = list(doctor.cameras())
    assert [finding.verdict for finding in findings] == verdicts
    assert "reseat both ends of the cable" in findings[-1].details[0]


def test_a_compute_module_is_not_told_to_find_its_camera_by_itself(camera, pi, tmp_path, monkeypatch):
    camera.set(state="absent")
    monkeypatch.setattr(doctor, "v4l2_cameras", list)
    (tmp_path / "proc/device-tree/model").write_text("Raspberry Pi Compute Module 4 Rev 1.1")
    ((_, _, (advice,)),) = doctor.cameras()
    assert "the dtoverlay line" in advice and "camera_auto_detect" not in advice


@pytest.mark.parametrize(("working", "verdict"), [([], "FAIL"), ([h264.HARDWARE], "note")])
def test_a_pi_is_sent_to_apt_for_its_encoders(pi, monkeypatch, working, verdict):
    monkeypatch.setattr(h264, "working_encoders", lambda: working)
    (finding,) = doctor.encoders()
    assert finding.verdict == verdict
    assert "apt install --reinstall python3-av" in finding.details[0] and "pip install" not in finding.details[0]


def test_a_pi_whose_hardware_encoder_cannot_be_used_is_sent_to_the_video_group(pi, monkeypatch):
    monkeypatch.setattr(h264, "working_encoders", lambda: [h264.SOFTWARE])
    (finding,) = doctor.encoders()
    assert finding.verdict == "note" and "usermod -aG video" in finding.details[0]


@pytest.mark.parametrize(("module", "package"), [("av", "python3-av"), ("cv2", "python3-opencv")])
def test_a_32_bit_system_is_sent_to_apt_for_what_pip_would_compile_or_cripple(monkeypatch, module, package):
    monkeypatch.setattr(sys, "maxsize", 2**31 - 1)
    monkeypatch.setitem(sys.modules, module, None)
    (fix,) = next(doctor.libraries()).details
    assert f"apt install --reinstall {package}" in fix and "pip install" not in fix
