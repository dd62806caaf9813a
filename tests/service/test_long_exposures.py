"""What is saved from a merged view of a slow camera."""

import numpy as np
import pytest
from PIL import Image

from tests.service.support import serving, serving_pipe
from tests.support import wait_until

NOISE = 8


@pytest.fixture
def clip(tmp_path):
    noise = np.random.default_rng(0).normal(0, NOISE, (40, 96, 128))
    (path := tmp_path / "flat.raw").write_bytes((128 + noise).round().astype(np.uint8).tobytes())
    return "--source", path, "--raw", "128x96:gray", "--scale", 1, "--method", "sharp", "--merge", "--fps", 2


def test_a_snapshot_waits_for_eight_exposures_and_says_how_many_it_merged(clip):
    with serving(*clip) as service:
        reply = service.request("/snapshot?format=png")
        assert service.request("/snapshot?merge=off").headers["X-Merged-Frames"] == "1.0"
    assert reply.pixels.std() < NOISE / 2.3
    assert 5.5 < float(reply.headers["X-Merged-Frames"]) <= 9


def test_so_does_a_still_after_the_first(clip, tmp_path):
    with serving(*clip, "--stills", tmp_path / "stills", "--still-seconds", 6, "--quality", 100):
        stills = wait_until(lambda: sorted((tmp_path / "stills").glob("edge-*.jpg"))[1:])
    assert np.asarray(Image.open(stills[0]).convert("L")).std() < NOISE / 2.3


def test_a_source_that_has_stopped_is_not_waited_for():
    with serving_pipe("--merge") as (service, show):
        show(100)
        wait_until(lambda: service.request("/healthz").status == 200)
        reply = service.request("/snapshot")
        assert reply.status == 200 and reply.headers["X-Merged-Frames"] == "1.0"
