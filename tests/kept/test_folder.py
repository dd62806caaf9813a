"""The state file: where it is, and what happens to it."""

import errno
import os
import signal
import subprocess
import sys

import pytest

import edge
from edge.kept.place import open_state
from edge.options.state import StateOptions
from tests.kept.support import running, state_file
from tests.service.support import Client
from tests.support import environment, wait_until

# What this release wrote must open in every later one. Add cases; never edit this text, its place or its expectations.
FORMAT_1_PLACE = "serve-sim-507a9a8b-8080/state.json"
FORMAT_1 = """{
 "format": 1,
 "kept": {
  "rotate": {"value": 90, "configured": {"rotate": 180}},
  "center": {"value": [0.2, 0.4], "configured": {}},
  "size": {"value": [80, null], "configured": {"scale": [3.0, 3.0]}},
  "range": {"value": [20.0, 30.0], "configured": {"temperature": [-273.15, 0.01, 0, 1]}},
  "exposure": {"value": null, "configured": {"exposure": 10.0}},
  "pixel_size": {
   "value": {"micrometres": 0.65, "sampling": {"camera": "", "size": [64, 36], "view": null}},
   "configured": {}
  }
 },
 "presets": {
  "40\\u00d7": {"values": {"zoom": 4.0, "gain": 2.0, "pixel_size": null, "flat": null}, "configured": {}}
 },
 "calibration_is_stale": false
}"""

KILLED_IN_A_WRITE = """
import os, pathlib, signal, sys
from edge.kept.folder import StateFolder
from edge.kept.records import KeptValue, Records

def half(descriptor, data, write=os.write):
    write(descriptor, data[: len(data) // 2])

def fatal(function):
    return lambda *arguments: (function(*arguments), os.kill(os.getpid(), signal.SIGKILL))

folder = StateFolder(pathlib.Path(sys.argv[1]))
setattr(os, sys.argv[2], fatal(half if sys.argv[2] == "write" else getattr(os, sys.argv[2])))
folder.update(Records({"zoom": KeptValue(3, {})}))
folder.flush()
"""


def place(source, command="serve", port=8080, state=None):
    with open_state(StateOptions(state), command, source, port) as folder:
        return folder.path


def test_a_file_of_format_1_keeps_its_place_and_its_meaning(home):
    (home / FORMAT_1_PLACE).parent.mkdir(parents=True)
    (home / FORMAT_1_PLACE).write_text(FORMAT_1)
    with running(rotate=180, scale=3, temperature="centikelvin", exposure="10ms") as service:
        expected = {"rotate": 90, "center": [0.6, 0.2], "size": "x80", "range": [20, 30], "exposure": None}
        assert service.controls.items() >= (expected | {"pixel_size": 0.65}).items() and not service.notices
        service.instrument.load_preset("40×")
        assert service.controls.items() >= {"zoom": 4, "gain": 2, "pixel_size": None}.items()


def test_sigkill_at_any_step_of_a_write_leaves_the_old_file_or_the_new(home):
    with running() as service:
        service.keep(zoom=2)
    folder = state_file(home).parent
    for step, zoom in ("write", 2), ("fsync", 2), ("replace", 3):
        killed = subprocess.run([sys.executable, "-c", KILLED_IN_A_WRITE, folder, step], env=environment(), timeout=60)
        assert killed.returncode == -signal.SIGKILL
        with running() as service:
            assert service.controls["zoom"] == zoom and not service.notices
        assert os.listdir(folder) == ["state.json"]  # noqa: PTH208


def test_a_drag_is_one_write_and_no_change_is_none(home, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", synced.append)
    monkeypatch.setattr("edge.kept.folder._GATHERING_SECONDS", 3600)
    with running() as service:
        for step in range(20):
            service.keep(zoom=2 + step)
        assert not synced
    assert len(synced) == 2  # The file and its folder.
    monkeypatch.setattr("edge.kept.folder._GATHERING_SECONDS", 0.01)
    with running() as service:
        service.keep(zoom=21)
        service.instrument.flush()
        assert len(synced) == 2
        service.keep(zoom=5)
        wait_until(lambda: len(synced) == 4)


@pytest.mark.parametrize("damage", [b"", b'{"format": 1, "kept": {"zoom": {"val', b"\xff\0\0", b"[]", b'{"format": 1}'])
def test_a_damaged_file_is_set_aside_with_its_flats(home, damage, caplog):
    path = home / FORMAT_1_PLACE
    (path.parent / "damaged-1").mkdir(parents=True)
    path.write_bytes(damage)
    path.with_name("flat-0123456789ab.tif").touch()
    with running() as service:
        assert "damaged-2" in service.notices and "damaged-2" in caplog.text
        service.keep(zoom=2)
    assert sorted(each.read_bytes() for each in path.with_name("damaged-2").iterdir()) == [b"", damage]
    with running() as service:
        assert service.controls["zoom"] == 2


def test_a_newer_format_is_left_as_it_is(home):
    path = home / FORMAT_1_PLACE
    path.parent.mkdir(parents=True)
    files = {path: '{"format": 2, "other": []}', path.with_name("flat-0123456789ab.tif"): "flat"}
    for file, text in files.items():
        file.write_text(text)
    with running() as service:
        service.keep(zoom=2)
        service.instrument.restore()
        service.instrument.save_preset("a")
        assert "newer edge" in service.state["kept"]["error"]
    assert {file: file.read_text() for file in path.parent.iterdir()} == files


def test_a_folder_that_cannot_be_written_is_reported(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    (tmp_path / "file").touch()
    with running(state=str(tmp_path / "file")) as service:
        service.keep(zoom=2)
        assert service.controls["zoom"] == 2 and "Not a directory" in service.state["kept"]["error"]
    with running(state=str(tmp_path)) as service:
        with monkeypatch.context() as disk:
            disk.setattr(os, "fsync", full)
            service.keep(zoom=2)
            service.instrument.flush()
            assert "No space left" in service.instrument.problem
        service.instrument.flush()
        assert service.instrument.problem is None and "zoom" in state_file(tmp_path).read_text()


def test_the_usual_folder_is_systemds_or_else_the_users(tmp_path, monkeypatch, home):
    assert place("sim").parent == home
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("XDG_STATE_HOME", "relative")
    assert place("sim").parent == tmp_path / ".local/state/edge"
    monkeypatch.setenv("STATE_DIRECTORY", f"{tmp_path}/a:{tmp_path}/b")
    assert place("sim").parent == tmp_path / "a"
    assert place("sim", state="~/mine").parent == tmp_path / "mine"


def test_each_source_command_and_port_has_its_own_place(tmp_path):
    urls = [f"rtsp://cam{rest}" for rest in ("/a", "/b", ":8554/a", "/a?channel=1", "/pwd=a_ch=1", "/pwd=a_ch=2")]
    places = [place(source) for source in ("sim", "sim:camera", "picam", "picam:1", "a/x.png", "b/x.png", "-", *urls)]
    places += [place("sim", port=8081), place("sim", port=0), place("sim", "preview", None)]
    assert len(set(places)) == len(places)
    assert place("PICAM:0") == place("picam") and place("./a/x.png") == place("a/x.png")
    assert place("sim", port=1, state=str(tmp_path)) == place("sim", port=2, state=str(tmp_path))


@pytest.mark.parametrize("url", ["rtsp://me:{}@cam/a", "http://cam/v?user=me&pwd={}", "rtsp://cam/password={}_ch=1"])
def test_a_password_has_no_part_in_the_place(url):
    assert place(url.format("hunter2")) == place(url.format("other"))


def test_a_second_service_in_the_same_place_neither_reads_nor_writes(caplog):
    caplog.set_level("INFO")
    with running(port=0) as first:
        first.keep(zoom=2)
        first.instrument.flush()
        with running(port=0) as second:
            assert second.controls["zoom"] == 1 and "another edge" in second.instrument.problem
            second.keep(zoom=3)
    with running(port=0) as again, running(port=1) as other:
        assert (again.controls["zoom"], other.controls["zoom"]) == (2, 1) and "rename it" in caplog.text


def test_nothing_is_kept_with_none_or_by_a_program_that_names_no_folder(home):
    with running(state="none") as service:
        service.keep(zoom=2)
        assert not service.instrument.kept and "no state folder" in service.notices
    with edge.serve(port=0) as service:
        assert Client(service.port).control(zoom=2, keep=True).json["result"]["controls"]["zoom"] == 2
    assert not home.exists()
