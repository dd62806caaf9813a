"""A real camera that is busy, forbidden or unplugged."""

import subprocess
from pathlib import Path

import pytest
from guest import EDGE, USB_CAMERA, fault, fetch, register_devices, run, running, wait_until


@pytest.mark.parametrize("source", USB_CAMERA)
def test_the_service_outlives_a_busy_camera_and_an_unplugged_one(source):
    plug = Path("/sys/class/video4linux/video0/device").resolve().parent / "authorized"
    rival = ["cam", "-c1", "--capture"] if source == "picam" else ["v4l2-ctl", "--stream-mmap"]
    with (
        subprocess.Popen(rival, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as other,
        running("serve", "--source", source, "--capture-size", "320x240"),
    ):
        try:
            wait_until(lambda: "is busy" in fault())
        finally:
            other.kill()
        wait_until(lambda: fetch("/snapshot"))
        plug.write_text("0")
        try:
            wait_until(lambda: "was unplugged" in fault())
            assert fetch("/snapshot") is None
        finally:
            plug.write_text("1")
            wait_until(Path("/dev/video0").exists)
            register_devices()
        wait_until(lambda: fetch("/snapshot"))


def test_doctor_lists_the_cameras_and_the_display():
    report = run(EDGE, "doctor").stdout
    print(report)
    assert all(words in report for words in ("picam:0: Test Camera", "/dev/video0: Test Camera", "YU12", "KMSDRM"))


def test_doctor_tells_a_user_outside_the_video_group_to_join_it():
    run("sh", "-c", "chgrp video /dev/video* /dev/media* && chmod 660 /dev/video* /dev/media*")
    result = run("setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups", EDGE, "doctor", check=False)
    assert result.returncode == 1
    assert "sudo usermod -aG video nobody" in result.stdout
