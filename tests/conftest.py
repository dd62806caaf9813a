import os
import signal

import pytest

# OpenBLAS's spare threads spin for a tenth of a second at each start, and the tests start the command a thousand times.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A script's background job ignores SIGINT, and nohup SIGHUP. The commands would inherit that, but not a handler.
for number in signal.SIGINT, signal.SIGHUP:
    if signal.getsignal(number) is signal.SIG_IGN:
        signal.signal(number, lambda *_: None)


@pytest.fixture
def camera(tmp_path, monkeypatch):
    """The fake camera, for sources opened in this process too."""
    from tests.sources.camera.fake import STACK, FakeCamera  # Only now: the ARM rigs lack what it imports.

    with FakeCamera(tmp_path) as fake:
        monkeypatch.setenv("FAKE_CAMERA", fake.environment["FAKE_CAMERA"])
        monkeypatch.syspath_prepend(STACK)
        yield fake
