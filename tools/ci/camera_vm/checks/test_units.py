"""The systemd units, sandbox and all, under a real systemd."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest
from guest import PATIENCE_SECONDS, fetch, run, screen, wait_until

UNITS = Path("/etc/systemd/system")


@pytest.fixture(scope="module")
def systemctl():
    """Starts systemd as the first process of a namespace, with nothing else to boot."""
    run("systemd-sysusers", "--inline", "u edge", "g render", "g input")
    devices = "/dev/video* /dev/media* /dev/dma_heap/* /dev/dri/*"
    run("sh", "-c", f"chgrp video {devices} && chmod g+rw {devices}")
    shutil.copytree("/host/systemd", UNITS, dirs_exist_ok=True)
    Path("/etc/edge").mkdir()
    Path("/etc/edge/edge.toml").write_text('source = "picam"\ncapture_size = "320x240"\nstills = "stills"\n')
    Path("/etc/edge/environment").write_text("EDGE_PREVIEW_FLAGS=--capture-size 320x240 --scale 2\n")
    # The emulated processor can take many seconds over one frame.
    (UNITS / "edge-preview.service.d/slow.conf").write_text(f"[Service]\nWatchdogSec={PATIENCE_SECONDS}\n")
    for target in "sysinit", "basic":
        (UNITS / f"{target}.target").write_text("[Unit]\nDefaultDependencies=no\nWants=systemd-journald.service\n")
    command = ["unshare", "--pid", "--mount-proc", "--kill-child", "env", "container=check", "/usr/lib/systemd/systemd"]
    with subprocess.Popen([*command, "--system", "--unit=basic.target"]) as outer:
        try:
            wait_until(Path("/run/systemd/private").exists)
            init = Path(f"/proc/{outer.pid}/task/{outer.pid}/children").read_text().strip()
            inside = "nsenter", "--target", init, "--pid", "--mount"
            yield lambda *words: run(*inside, "systemctl", *words).stdout.strip()
            print(run(*inside, "journalctl", "--no-pager", "--unit=edge*").stdout)
        finally:
            outer.kill()


def assert_healthy_and_stops_cleanly(systemctl, unit):
    def state(name):
        return systemctl("show", "--value", f"--property={name}", unit)

    first_heartbeat = state("WatchdogTimestampMonotonic")
    wait_until(lambda: state("WatchdogTimestampMonotonic") != first_heartbeat)
    assert (state("User"), state("NRestarts")) == ("edge", "0")
    systemctl("stop", unit)
    assert (state("Result"), state("ExecMainStatus")) == ("success", "0")


def test_the_service_captures_serves_and_saves(systemctl):
    systemctl("start", "edge.service")
    wait_until(lambda: fetch("/snapshot"))
    wait_until(lambda: list(Path("/var/lib/edge/stills").rglob("*.jpg")))
    assert_healthy_and_stops_cleanly(systemctl, "edge.service")


def test_what_was_kept_outlasts_a_kill_and_a_restart_until_its_setting_is_edited(systemctl):
    def state():
        wait_until(lambda: fetch("/healthz"), pause=5)
        return json.loads(wait_until(lambda: fetch("/state")))["result"]

    def process():
        return systemctl("show", "--value", "--property=MainPID", "edge.service")

    systemctl("start", "edge.service")
    assert state()["kept"]["error"] is None
    assert fetch("/control", b"rotate=180&zoom=2&pixel_size=0.65um&keep=true") and fetch("/presets", b"save=10x")
    killed = process()
    systemctl("kill", "--signal=KILL", "edge.service")
    wait_until(lambda: process() not in (killed, "0"))
    assert state()["controls"].items() >= {"rotate": 180, "zoom": 2, "pixel_size": 0.65}.items()
    assert list(Path("/var/lib/edge").glob("serve-picam-*/state.json"))

    with Path("/etc/edge/edge.toml").open("a") as settings:
        settings.write("rotate = 0\n")
    systemctl("restart", "edge.service")
    found = state()
    assert found["controls"].items() >= {"rotate": 0, "zoom": 2, "pixel_size": 0.65}.items()
    assert (found["kept"]["presets"], found["kept"]["notices"]) == (["10x"], [])
    systemctl("stop", "edge.service")


def test_the_kiosk_shows_the_camera(systemctl):
    systemctl("start", "edge-preview.service")
    # The test picture has a yellow bar. The console and the no-signal picture have none.
    wait_until(lambda: ((screen() > 200) == (True, True, False)).all(axis=2).mean() > 0.01, pause=10)
    assert list(Path("/var/lib/edge").glob("preview-picam-*"))  # Its state is apart from the service's.
    assert_healthy_and_stops_cleanly(systemctl, "edge-preview.service")
