import os
import signal
from pathlib import Path

import pytest

# OpenBLAS's spare threads spin for a tenth of a second at each start, and the tests start the command a thousand times.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A script's background job ignores SIGINT, and nohup SIGHUP. The commands would inherit that, but not a handler.
for number in signal.SIGINT, signal.SIGHUP:
    if signal.getsignal(number) is signal.SIG_IGN:
        signal.signal(number, lambda *_: None)


@pytest.fixture(autouse=True, scope="session")
def _no_users_state(tmp_path_factory):
    """For what outlives one test, and for commands that are started without `support.environment`."""
    os.environ.pop("STATE_DIRECTORY", None)
    os.environ["XDG_STATE_HOME"] = str(tmp_path_factory.mktemp("state"))


@pytest.fixture(autouse=True)
def _own_state(_no_users_state):
    shared = os.environ["XDG_STATE_HOME"]
    os.environ["XDG_STATE_HOME"] = str(Path(shared, os.urandom(6).hex()))
    yield
    os.environ["XDG_STATE_HOME"] = shared


@pytest.fixture
def camera(tmp_path, monkeypatch):
    """The fake camera, for sources opened in this process too."""
    from tests.sources.camera.fake import STACK, FakeCamera  # Only now: the ARM rigs lack what it imports.

    with FakeCamera(tmp_path) as fake:
        monkeypatch.setenv("FAKE_CAMERA", fake.environment["FAKE_CAMERA"])
        monkeypatch.syspath_prepend(STACK)
        yield fake
