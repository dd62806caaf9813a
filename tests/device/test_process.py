"""The child processes that cameras, RTSP sources and publishing run in."""

import contextlib
import os
import signal
import subprocess
import sys

import pytest

from edge.device.process import ChildProcess
from tests.support import environment, is_running, wait_until

ECHO = """
while True:
    parent.send(*parent.receive())
"""
START_SLOWLY = """
print(os.getpid(), file=open("pid", "w"), flush=True)
while not os.path.exists("go"):
    time.sleep(0.01)
"""
HANG = """
parent.send(os.getpid())
time.sleep(600)
"""


@pytest.fixture
def module(tmp_path, monkeypatch):
    """Writes a child's module from its body, and gives its name."""

    def write(body, before=""):
        imports = "import os, signal, time\nfrom edge.device.process import connect_to_parent"
        (tmp_path / "child.py").write_text(f"{imports}\n{before}\nparent = connect_to_parent()\n{body}")
        return "child"

    monkeypatch.syspath_prepend(tmp_path)
    return write


def running(name):
    return contextlib.closing(ChildProcess(name, send_timeout=60))


def test_messages_of_any_length_come_back_whole(module):
    with running(module(ECHO)) as child:
        assert child.receive(0) == (None, [])
        # A pickle adds a few bytes, so one of these just fills a datagram.
        for length in 0, *range(65_500, 65_540), 5_000_000:
            child.send(data := os.urandom(length))
            assert child.receive(60) == (data, [])


@pytest.mark.parametrize("length", [1, 100_000])
def test_descriptors_come_with_their_message(module, tmp_path, length):
    (tmp_path / "file").write_text("shared")
    with running(module(ECHO)) as child, (tmp_path / "file").open() as file:
        child.send(bytes(length), [file.fileno()])
        _, (descriptor,) = child.receive(60)
    with os.fdopen(descriptor) as copy:
        assert copy.read() == "shared"


def test_the_last_error_arrives_although_messages_were_left_unread(module):
    with running(module("parent.send(os.getpid()); parent.receive(); parent.send(KeyError('why'))")) as child:
        child.send("read")
        child.send("unread")
        pid, _ = child.receive(60)
        wait_until(lambda: not is_running(pid))
        child.send("too late")
        with pytest.raises(KeyError, match="why"):
            child.receive(60)
        with pytest.raises(EOFError):
            child.receive(60)
        assert child.cause_of_death() == "ended"


def test_a_crash_is_named(module):
    with running(module("signal.raise_signal(signal.SIGKILL)")) as child:
        with pytest.raises(EOFError):
            child.receive(60)
        assert child.cause_of_death() == f"crashed ({signal.strsignal(signal.SIGKILL)})"


def test_a_child_may_finish_what_it_was_sent(module, tmp_path):
    child = ChildProcess(module("path, _ = parent.receive(); time.sleep(0.2); path.touch()"))
    child.send(tmp_path / "done")
    child.close(grace=60)
    assert (tmp_path / "done").exists()


def test_a_hung_child_holds_up_neither_sending_nor_closing(module):
    child = ChildProcess(module(HANG), send_timeout=0.1)
    pid, _ = child.receive(60)
    with pytest.raises(TimeoutError):
        child.send(bytes(50_000_000))
    child.close(grace=0.1)
    assert not is_running(pid)


@pytest.mark.parametrize("is_connected", [True, False])
def test_a_child_dies_with_its_parent(module, tmp_path, is_connected):
    name = module("open('connected', 'w'); time.sleep(600)", before=START_SLOWLY)
    script = f"import time; from edge.device.process import *; child = ChildProcess({name!r}); time.sleep(600)"
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, env=environment()) as parent:
        try:
            pid = int(wait_until(lambda: (tmp_path / "pid").exists() and (tmp_path / "pid").read_text(), 60))
            if is_connected:
                (tmp_path / "go").touch()
                wait_until((tmp_path / "connected").exists)
        finally:
            parent.kill()
    (tmp_path / "go").touch()
    wait_until(lambda: not is_running(pid))
