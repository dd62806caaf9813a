"""What tests in several folders need: the command, a way to wait, and photographs."""

import atexit
import contextlib
import functools
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import skimage.data
from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
EDGE = (sys.executable, "-m", "edge")
PHOTOGRAPHS = ("astronaut", "camera", "chelsea", "coffee", "coins", "rocket")
"""Shipped inside scikit-image, so nothing is downloaded."""


@functools.cache
def _state_folders():
    folder = tempfile.TemporaryDirectory(prefix="edge-state-", ignore_cleanup_errors=True)
    atexit.register(folder.cleanup)
    return folder


def environment(changes=None):
    """This process's environment, set to import the checkout. A value of None removes the variable.

    Each has an empty state folder of its own. For a restart that finds what was kept, give XDG_STATE_HOME or --state.
    """
    state = {"STATE_DIRECTORY": None, "XDG_STATE_HOME": Path(_state_folders().name, os.urandom(6).hex())}
    path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    merged = {**os.environ, "PYTHONPATH": path, **state, **(changes or {})}
    return {name: str(value) for name, value in merged.items() if value is not None}


def run_edge(*args, stdin=None, status=0, env=None, timeout=120, **options):
    """Run the command to its end, and check that it gave `status` (None for any) and no traceback.

    `stdin` is bytes. In the result, `stdout` is bytes and `stderr` is text. Other options go to `subprocess.run`.
    """
    options.setdefault("stdout", subprocess.PIPE)
    command = [*EDGE, *map(str, args)]
    result = subprocess.run(
        command, input=stdin or b"", stderr=subprocess.PIPE, env=environment(env), timeout=timeout, **options
    )
    result.stderr = result.stderr.decode(errors="replace")
    assert "Traceback" not in result.stderr, result.stderr
    assert status in (None, result.returncode), f"exit status {result.returncode}: {result.stderr}"
    return result


class EdgeProcess(subprocess.Popen):
    """The command in the background, in a process group of its own."""

    def __init__(self, args, log_path, **options):
        self._log_path = log_path
        options.setdefault("stdin", subprocess.DEVNULL)
        with log_path.open("wb") as log:
            super().__init__([*EDGE, *map(str, args)], stderr=log, start_new_session=True, **options)

    @property
    def log(self):
        """Standard error so far."""
        return self._log_path.read_text(errors="replace")

    def wait_for_log(self, text, timeout=60):
        wait_until(lambda: text in self.log or self.poll() is not None, timeout, lambda: f"{text!r} in: {self.log}")
        assert text in self.log, f"exit status {self.returncode} before {text!r}: {self.log}"

    def children(self):
        """The folder in /proc of each."""
        lists = Path(f"/proc/{self.pid}/task").glob("*/children")
        return [Path("/proc", child) for each in lists for child in each.read_text().split()]

    def stop(self, how=signal.SIGTERM, timeout=30):
        """Send a signal and return the exit status."""
        self.send_signal(how)
        return self.wait(timeout)


@contextlib.contextmanager
def running_edge(*args, env=None, **options):
    """Start the command and yield its `EdgeProcess`. It and its children are gone afterwards."""
    with (
        tempfile.TemporaryDirectory() as folder,
        EdgeProcess(args, Path(folder, "stderr"), env=environment(env), **options) as process,
    ):
        try:
            yield process
            process.stop()
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            print(process.log, file=sys.stderr)  # pytest shows it when the test fails.
        assert "Traceback" not in process.log


def wait_until(condition, timeout=30, what="the condition"):
    """Call `condition` until it gives something true, and return that. `what` is text, or a function giving text."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited {timeout} s for {what() if callable(what) else what}"
        time.sleep(0.02)
    return result


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@functools.cache
def photograph(name="astronaut", *, grey=False):
    """One of PHOTOGRAPHS as a read-only uint8 array: (h, w, 3), or (h, w) if `grey`."""
    picture = Image.fromarray(getattr(skimage.data, name)())
    return np.asarray(picture.convert("L" if grey else "RGB"))
