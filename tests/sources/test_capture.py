"""Sources that have one size give their newest frame as a capture."""

import os
import threading

import numpy as np
import pytest
from PIL import Image

from edge.errors import EdgeError
from edge.sources import livesource
from tests.sources.reading import live


def test_a_deep_picture_is_captured_whole_in_memory_of_its_own(tmp_path):
    pixels = np.random.default_rng(1).integers(0, 65536, (9, 7), np.uint16)
    Image.fromarray(pixels).save(tmp_path / "deep.png")
    with live(tmp_path / "deep.png") as source:
        still = source.capture(may_switch=True)
        assert not np.shares_memory(still.frame.planes[0], source.read().planes[0])
        assert source.status.detail == (7, 9)
    assert np.array_equal(still.frame.planes[0], pixels) and (still.exposure, still.gain) == (None, None)


def test_a_pipe_that_sends_nothing_or_has_ended_is_the_cause(tmp_path, monkeypatch):
    os.mkfifo(pipe := tmp_path / "pipe")
    with live(pipe, raw="2x2:gray") as source:
        with monkeypatch.context() as patch, pytest.raises(EdgeError, match="gave no frame within"):
            patch.setattr(livesource, "_CAPTURE_SECONDS", 0.1)
            source.capture(may_switch=False)
        threading.Thread(target=pipe.write_bytes, args=(bytes(8),)).start()
        list(source)
        monkeypatch.setattr(livesource, "_FRESH_NS", 0)
        with pytest.raises(EdgeError, match="has ended"):
            source.capture(may_switch=False)
        assert source.read() is None
