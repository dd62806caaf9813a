"""A signal ends a command even if its exception is swallowed."""

import signal
import subprocess
import sys

import pytest

from tests.support import environment

# Python discards what a finaliser raises, and a frame's buffer has one.
SIGNAL_IN_A_FINALISER = """
import signal, sys, weakref
from edge.cli.main import main
from edge.view.view import View

def scale_and_signal(view, frame, scale=View.__call__):
    View.__call__ = scale
    weakref.finalize(set(), signal.raise_signal, int(sys.argv[1]))
    return view(frame)

View.__call__ = scale_and_signal
sys.exit(main(["scale", "in.gray", "out.gray", "--raw", "8x8"]))
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_inside_a_finaliser_still_stops_the_command(tmp_path, number):
    (tmp_path / "in.gray").write_bytes(bytes(64 * 5))
    command = [sys.executable, "-c", SIGNAL_IN_A_FINALISER, str(int(number))]
    result = subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True, timeout=60)
    assert result.returncode == 128 + number, result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["in.gray"]
