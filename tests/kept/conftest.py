import os
from pathlib import Path

import pytest


@pytest.fixture
def home():
    """The usual state folder, which is this test's own."""
    return Path(os.environ["XDG_STATE_HOME"], "edge")
