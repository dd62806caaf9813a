"""A viewer who gives `fit` gets the pixels that hold detail, and enlarges the rest."""

import itertools
import json
import subprocess
import time

import cv2
import numpy as np
import pytest
from PIL import Image

import edge
from edge.live import governor
from tests.service.support import Client, serving
from tests.support import photograph, wait_until

FIT = "fit=1920x1080"


@pytest.fixture(scope="module")
def camera():
    """Like a Module 3: 2304 real pixels across, and 1920 in the shared view."""
    with serving("--source", "sim", "--fps", 15, "--method", "sharp", "--max-views", 2) as service:
        yield service


@pytest.mark.parametrize(
    ("query", "size"),
    [
        (f"{FIT}&zoom=1", (1920, 1080)),
        (f"{FIT}&zoom=4", (1152, 648)),
        (f"{FIT}&zoom=8", (576, 324)),
        (f"{FIT}&zoom=32", (480, 270)),
        (f"{FIT}&zoom=8&rotate=90", (324, 576)),
        ("fit=800x800&zoom=4", (800, 450)),
        ("zoom=4", (1920, 1080)),
        (f"{FIT}&zoom=4&size=1600x", (1600, 900)),
        (f"{FIT}&zoom=4&scale=2", (1920, 1080)),
        (f"{FIT}&zoom=4&crosshair=1", (1920, 1080)),
        (f"{FIT}&zoom=4&pixel_size=1um", (1920, 1080)),
        (f"{FIT}&zoom=4&method=nearest", (1920, 1080)),
    ],
)
def test_the_size_follows_the_real_pixels_unless_it_is_named_or_something_must_stay_crisp(camera, query, size):
    with camera.stream(f"/stream?{query}") as stream:
        assert next(stream).pixels.shape[1::-1] == size
    wait_until(lambda: camera.metric("views") == 0)


def test_on_the_screen_the_smaller_picture_is_about_as_true_in_under_half_the_bytes(tmp_path):
    truth = np.tile(photograph(), (1, 2, 1))
    sensed = cv2.resize(truth, (256, 128), interpolation=cv2.INTER_AREA)
    Image.fromarray(np.tile(sensed, (4, 4, 1))).save(tmp_path / "scene.png")
    with serving("--source", tmp_path / "scene.png", "--scale", 1, "--method", "sharp", "--center", "0,0") as service:
        full, small = (service.request(f"/snapshot?zoom=4{fit}") for fit in ("", "&fit=1024x512"))
    shown = cv2.resize(small.pixels.astype(np.uint8), (1024, 512), interpolation=cv2.INTER_LINEAR)
    assert small.pixels.shape == (256, 512, 3) and len(small.body) < len(full.body) / 2
    luma = [cv2.cvtColor(each.astype(np.uint8), cv2.COLOR_RGB2GRAY) for each in (truth, full.pixels, shown)]
    assert edge.psnr(luma[1], luma[0]) - edge.psnr(luma[2], luma[0]) < 0.15


def test_video_goes_on_through_a_zoom_with_few_sizes_and_ffmpeg_plays_it(camera, tmp_path):
    with camera.video(f"{FIT}&zoom=3&key=z") as video:
        fragments = [next(video)]
        for zoom in np.geomspace(3, 8, 12):
            assert camera.request("/view?key=z", json.dumps({"fit": "1920x1080", "zoom": zoom})).status == 200
        while camera.request("/state?key=z").json["result"]["viewer"]["resolution"]["width"] != 576:
            fragments.append(next(video))
        asked = time.time()
        fragments += itertools.takewhile(lambda _: video.captured(fragments[-1]) < asked, video)
        widths = [width for width, _ in itertools.groupby(picture.shape[1] for picture in video.pictures())]
    assert (widths[0], widths[-1]) == (1536, 576) and len(widths) <= 4
    assert all(a.end == b.start for a, b in itertools.pairwise(fragments))
    (tmp_path / "zoom.mp4").write_bytes(video.received)
    played = subprocess.run(
        ["ffmpeg", "-v", "error", "-i", tmp_path / "zoom.mp4", "-enc_time_base", "1/90000", "-f", "null", "-"],
        capture_output=True,
    )
    assert (played.returncode, played.stderr) == (0, b"")


def test_at_the_limit_of_views_a_viewer_of_the_shared_zoom_gets_it_at_the_full_size():
    with (
        serving("--source", "sim", "--zoom", 4, "--max-views", 0) as service,
        service.stream(f"/stream?{FIT}") as stream,
    ):
        assert next(stream).pixels.shape == (1080, 1920, 3)


def test_a_playing_view_can_be_saved_at_its_full_size_at_the_limit_of_views(camera):
    wait_until(lambda: camera.metric("views") == 0)
    with camera.stream(f"/stream?{FIT}&zoom=8"), camera.stream(f"/stream?{FIT}&zoom=16"):
        for format in "jpeg", "png":
            assert camera.request(f"/snapshot?zoom=8&format={format}").pixels.shape == (1080, 1920, 3)
        assert camera.request("/snapshot?zoom=2").status == 503


@pytest.mark.parametrize("views", [0, 1])
def test_size_is_given_up_only_by_viewers_who_left_it_to_us(monkeypatch, views):
    monkeypatch.setattr(governor.Governor, "choose", lambda _, steps, *__: steps[-1])
    monkeypatch.setattr(governor.Governor, "observe", lambda *_: None)
    with edge.serve(port=0, method="auto", max_views=views) as served:
        served.write(np.zeros((360, 640), np.uint8))
        service = Client(served.port)
        wait_until(lambda: service.state()["source"]["resolution"]["width"] == 640)
        with service.stream(f"/stream?{FIT}") as fitted, service.video(FIT) as video:
            assert next(fitted).pixels.shape[1] == 320 and next(video)
            with service.stream() as plain, service.video() as plain_video:
                assert next(plain).pixels.shape[1] == 640
                assert next(plain_video) and plain_video.pictures()[0].shape[1] == 640

        wait_until(lambda: service.metric("clients") == 0)
        service.control(scale=0.5)
        with service.stream() as plain:
            assert next(plain).pixels.shape[1] == 320


def test_a_viewer_who_wants_few_frames_is_governed_at_that_rate(monkeypatch):
    rates, choose = [], governor.Governor.choose
    monkeypatch.setattr(governor.Governor, "choose", lambda *given: rates.append(given[-1].rate) or choose(*given))
    with edge.serve(port=0, fps=100) as served, Client(served.port).stream("/stream?fps=4"):
        wait_until(lambda: served.write(np.zeros((36, 64), np.uint8)) or 4 in rates)
    assert max(rates) == 4
