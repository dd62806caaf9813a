import json

import pytest


@pytest.fixture
def printed(edge, capsys):
    """Runs the command in this process, and gives its standard output."""

    def run(*words):
        edge(*words)
        return capsys.readouterr().out

    return run


@pytest.fixture
def reported(printed):
    return lambda *words: json.loads(printed(*words, "--json"))
