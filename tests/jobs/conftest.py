import signal

import pytest

from edge.cli.main import main
from edge.frames.tags import note


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def edge(caplog):
    """Runs the command in this process, which is much quicker than starting one, and gives its messages."""
    handlers = {number: signal.getsignal(number) for number in (signal.SIGTERM, signal.SIGHUP)}

    def run(*words, status=0):
        caplog.clear()
        note.cache_clear()
        result = main([str(word) for word in words])
        messages = "\n".join(message for message in caplog.messages if "running on NumPy" not in message)
        assert result in (status if isinstance(status, tuple) else (status,)), messages
        return messages

    yield run
    for number, handler in handlers.items():
        signal.signal(number, handler)
