"""A camera's JPEGs are passed on where the view changes nothing, and are decoded only as far as someone needs."""

import itertools

import pytest
import simplejpeg

import edge
from tests.service.support import serving
from tests.support import photograph, wait_until

JPEGS = [simplejpeg.encode_jpeg(photograph()[top : top + 256].copy(), 93, colorsubsampling="422") for top in (0, 2, 4)]


@pytest.fixture(scope="module")
def camera(tmp_path_factory):
    (path := tmp_path_factory.mktemp("camera") / "clip.mjpeg").write_bytes(b"".join(JPEGS))
    with serving("--source", path, "--scale", 1, "--fps", 15) as service:
        yield service


@pytest.mark.parametrize("query", ["", "fit=1920x1080&scale=1", "method=sharp", "fps=10", "range=full&gamma=1"])
def test_they_come_out_as_they_went_in(camera, query):
    encoded = camera.metric("frames_encoded_total")
    with camera.stream(f"/stream?{query}") as stream:
        assert all(part.body in JPEGS for part in itertools.islice(stream, 6))
    snapshot = camera.request(f"/snapshot?{query}")
    assert snapshot.body in JPEGS and snapshot.headers["X-Source-Pixels"] == "512x256"
    assert camera.metric("frames_encoded_total") == encoded


@pytest.mark.parametrize(
    "query", ["quality=50", "zoom=2", "hflip=1", "crosshair=1", "rival=nearest", "merge=on", "format=png"]
)
def test_any_change_is_made(camera, query):
    snapshot = camera.request(f"/snapshot?{query}")
    assert snapshot.body not in JPEGS and snapshot.pixels.shape == (256, 512, 3)


def test_a_toned_view_is_made_afresh_and_reports_its_range(camera):
    plain, dark = camera.request("/snapshot"), camera.request("/snapshot?gamma=0.5")
    assert dark.pixels.mean() < 0.8 * plain.pixels.mean() and camera.state()["tone"] is None
    try:
        camera.control(range="10,200", gamma=2)
        locked = camera.state()["tone"]
        camera.control(range="auto", gamma=1)
        with camera.stream() as stream:
            wait_until(lambda: next(stream) and (camera.state()["tone"]["high"] or 0) > 235)
            automatic = camera.state()["tone"]
    finally:
        camera.control(range=None, gamma=1)
    assert (locked["low"], locked["high"], locked["locked"], locked["palettes"]) == (10, 200, True, [])
    assert locked["colors"][4] == "#7c7c7c"  # 255 times the root of 4/17.
    assert automatic["low"] < 20 and not automatic["locked"]


def test_they_are_passed_on_beside_video(camera):
    with camera.video("method=sharp") as video, camera.stream("/stream?method=sharp") as stream:
        assert next(video) and video.pictures()[0].shape == (256, 512, 3)
        assert all(part.body in JPEGS for part in itertools.islice(stream, 4))


def test_auto_decodes_a_small_view_small_and_a_named_method_whole(camera):
    small, whole = (camera.request(f"/snapshot?size=128x&format=png{more}") for more in ("", "&method=area"))
    assert (small.headers["X-Source-Pixels"], whole.headers["X-Source-Pixels"]) == ("128x64", "512x256")
    assert edge.psnr(small.pixels.astype("u1"), whole.pixels.astype("u1")) > 20


def test_a_view_that_goes_back_to_passing_on_gives_up_its_memory(camera):
    with camera.stream() as stream:
        next(stream)
        camera.control(merge="on")
        merging = wait_until(
            lambda: camera.state()["scaler"]["merge"]["noise"] is not None and camera.metric("memory_used_bytes")
        )
        camera.control(merge="auto")
        wait_until(lambda: next(stream) and camera.metric("memory_used_bytes") < merging - 4e6)
