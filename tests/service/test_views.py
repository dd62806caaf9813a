"""A view for each viewer."""

import contextlib
import gc
import io
import itertools
import json
import re
import select
import threading
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import edge
from edge.service.http import pictures
from edge.view.merge import FrameMerger
from tests.service.support import SMALL, Client, service_manager, serving, serving_pipe
from tests.support import photograph, wait_until
from tests.view.thermal import ramp

PICTURE = photograph("camera", grey=True)[100:164, 200:296]


@pytest.fixture(scope="module")
def still(tmp_path_factory):
    Image.fromarray(PICTURE).save(path := tmp_path_factory.mktemp("still") / "grey.png")
    with serving("--source", path, "--method", "sharp", "--max-views", 3, "--max-megapixels", 1) as service:
        yield service


def process_status(service, name):
    return int(re.search(rf"{name}:\s*(\d+)", Path(f"/proc/{service.process.pid}/status").read_text())[1])


def views(service, count):
    return wait_until(lambda: service.metric("views") == count, what=f"{count} views")


@pytest.mark.parametrize(
    ("query", "options", "pixels"),
    [
        ("", {}, "96x64"),
        ("zoom=4&center=0.25,1&method=dcci", {"zoom": 4, "center": "0.25,1", "method": "dcci"}, "24x16"),
        ("size=300x&zoom=&cacheBust=7", {"size": "300x"}, "96x64"),
        ("scale=3&rotate=90&hflip=1", {"scale": 3, "rotate": 90, "hflip": True}, "64x96"),
        ("fit=1000x100", {"size": "150x100"}, "96x64"),
        ("fit=600x1000", {"size": "600x"}, "96x64"),
        ("fit=1000x1000&scale=2", {}, "96x64"),
    ],
)
def test_a_snapshot_takes_its_own_parameters_and_leaves_the_shared_view_alone(still, query, options, pixels):
    reply = still.request(f"/snapshot?format=png&{query}")
    assert np.array_equal(reply.pixels[..., 0], edge.View(**options)(PICTURE))
    assert reply.headers["X-Source-Pixels"] == pixels
    assert np.array_equal(still.request("/snapshot?format=png").pixels[..., 0], edge.resize(PICTURE, 2))


def test_quality_is_a_viewers_own(still):
    assert len(still.request("/?action=snapshot&quality=5").body) < len(still.request("/snapshot").body) / 2


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("zoom=99", "zoom: 99"),
        ("size=9x9&scale=2", "either"),
        ("size=2000x", "1 megapixels"),
        ("fps=0", "fps"),
        ("zoom=2&zoom=3", "twice"),
    ],
)
@pytest.mark.parametrize("route", ["stream", "snapshot"])
def test_a_wrong_parameter_is_named(still, route, query, words):
    reply = still.request(f"/{route}?{query}")
    assert reply.status == 400 and words in reply.body.decode() and reply.headers.get_content_type() == "text/plain"


def test_the_same_view_is_shared_however_it_is_spelled_and_ends_with_its_last_viewer(still):
    views(still, 0)
    with contextlib.ExitStack() as stack:
        scaled, captured = still.metric("frames_scaled_total"), still.metric("frames_captured_total")
        for query in "zoom=2&center=0,0", "zoom=200%25&center=0.1,0.2&fps=1000", "size=192x&zoom=2.0&center=0,0":
            assert len(list(itertools.islice(stack.enter_context(still.stream(f"/stream?{query}")), 5))) == 5
        assert still.metric("frames_scaled_total") - scaled <= still.metric("frames_captured_total") - captured + 3
        next(stack.enter_context(still.stream("/stream?zoom=1&center=0.2,0.2&scale=2")))
        assert still.metric("views") == 1
    views(still, 0)


def test_too_many_views_or_pixels_are_refused_and_the_shared_view_never_is(still):
    views(still, 0)
    with contextlib.ExitStack() as stack:
        stack.enter_context(still.stream("/stream?size=1000x800&fps=1"))
        assert b"max_megapixels" in still.request("/snapshot?size=800x800").body
        for zoom in 2, 3:
            stack.enter_context(still.stream(f"/stream?zoom={zoom}"))
        refusal = still.request("/stream?zoom=4")
        assert (refusal.status, refusal.headers["Retry-After"]) == (503, "1") and b"max_views" in refusal.body
        assert [still.request(path).status for path in ("/snapshot", "/snapshot?zoom=3")] == [200, 200]


def test_an_open_stream_moves_without_taking_its_companions_along(still):
    def shows(stream, **options):
        expected = edge.View(**options)(PICTURE)
        return any(
            part.pixels.shape[:2] == expected.shape and edge.psnr(part.pixels[..., 0].astype(np.uint8), expected) > 33
            for part in itertools.islice(stream, 300)
        )

    views(still, 0)
    with still.stream("/stream?zoom=2&key=a") as mover, still.stream("/stream?zoom=2&key=b") as stayer:
        for params in {"zoom": 3}, {"zoom": 5, "scale": 3}, {}:
            reply = still.request("/view?key=a", json.dumps(params))
            assert reply.json["result"]["viewer"]["shared"] == (not params) and shows(mover, **params)
        assert shows(stayer, zoom=2)
        assert still.request("/view?key=a", "zoom=99").status == 400
        assert still.request("/view?key=a", "gain=2").status == 400
    assert still.request("/view?key=c", "zoom=2").status == 404


def test_what_a_viewer_did_not_name_follows_the_shared_view(service):
    with service.stream("/stream?quality=50&key=a") as stream:
        service.control(size="200x100", rotate=90)
        wait_until(lambda: next(stream).pixels.shape == (100, 200, 3))
        service.control(rotate=0)
        wait_until(lambda: next(stream).pixels.shape == (200, 100, 3))
        assert service.request("/state?key=a").json["result"]["viewer"]["controls"]["quality"] == 50


def test_a_low_rate_is_kept_and_costs_only_its_own_frames(service):
    wait_until(lambda: service.metric("clients") == 0)
    scaled, started = service.metric("frames_scaled_total"), time.monotonic()
    with service.stream("/stream?fps=4&zoom=2") as stream:
        assert len(list(itertools.islice(stream, 6))) == 6
        seconds = time.monotonic() - started
    assert seconds >= 1.2 and service.metric("frames_scaled_total") - scaled <= 12 * seconds


def test_a_viewers_own_view_shows_no_signal_and_then_the_camera():
    with serving_pipe() as (service, show), service.stream("/stream?size=320x240") as stream:
        card = next(stream).pixels
        assert card.shape == (240, 320, 3) and card.std() > 10
        show(77)
        wait_until(lambda: np.abs(next(stream).pixels - 77).max() <= 1)


def test_the_shared_view_frees_its_merging_memory_when_nobody_watches():
    def mergers():
        return sum(isinstance(each, FrameMerger) for each in gc.get_objects())

    def show():
        served.write(PICTURE // 2 + np.random.default_rng(next(seeds)).integers(0, 9, PICTURE.shape, np.uint8))

    gc.collect()
    before, seeds = mergers(), itertools.count()
    with edge.serve(port=0, merge=True) as served:
        service = Client(served.port)
        with service.stream():
            wait_until(lambda: show() or service.state()["scaler"]["merge"]["frames"] > 2)
            assert mergers() == before + 1
        wait_until(lambda: show() or mergers() == before)
        assert service.request("/snapshot").status == 200


def test_a_thousand_different_views_leave_nothing_behind():
    def usage():
        return np.array([process_status(service, name) for name in ("VmRSS", "Threads")])

    def ask(numbers):
        paths = (f"/snapshot?zoom={1 + number / 50}&size={100 + number % 300}x" for number in numbers)
        return {reply.status for reply in clients.map(service.request, paths)}

    with (
        service_manager() as (manager, env),
        serving(*SMALL, "--fps", 200, env=env) as service,
        ThreadPoolExecutor(6) as clients,
    ):
        assert ask(range(1000, 1200)) == {200}
        views(service, 0)
        while select.select([manager], [], [], 0)[0]:
            manager.recv(99)
        assert manager.recv(99) == b"WATCHDOG=1"  # Freed memory goes back just before each.
        allowed = usage() + np.array([4999, 0])
        assert ask(range(1000)) == {200}
        wait_until(lambda: manager.recv(99) and (usage() <= allowed).all(), what=lambda: f"{allowed}, not {usage()}")


def test_a_low_rate_can_be_raised_at_once_and_gives_no_newcomer_its_old_picture(service):
    with service.stream("/stream?fps=0.001&key=slow") as slow:
        old = next(slow).timestamp
        time.sleep(1.3)
        with service.stream() as newcomer:
            assert next(newcomer).timestamp > old + 1
        assert service.request("/view?key=slow", "fps=20").status == 200 and next(slow).timestamp > old


def test_png_snapshots_of_too_many_views_are_refused_and_not_queued(monkeypatch):
    released, encode = threading.Event(), pictures.encode_png
    monkeypatch.setattr(pictures, "encode_png", lambda frame: released.wait(60) and encode(frame))
    with edge.serve(port=0, max_views=1) as served, ThreadPoolExecutor(4) as clients:
        served.write(PICTURE)
        replies = [
            clients.submit(Client(served.port).request, f"/snapshot?format=png&zoom={zoom}") for zoom in range(2, 6)
        ]
        # One is being made and two may wait, so the first answer can only be the refusal.
        refusal = next(as_completed(replies)).result()
        released.set()
        assert refusal.status == 503 and b"waiting to be made" in refusal.body
        assert [reply.result().status for reply in replies].count(200) >= 2


def test_a_saved_picture_has_the_corrections_of_the_stream_that_it_was_saved_from():
    def show():
        scene = ramp((32, 24), noise=3, seed=(seed := next(seeds)))
        scene[6, 8], scene[16, 8] = 33000 + seed % 50, 33000  # A hot spot flickers, and a stuck pixel does not.
        served.write(scene)

    def bright(reply):
        height, width, _ = reply.pixels.shape
        return [bool(reply.pixels[height * (2 * y + 1) // 48, width * 17 // 64, 0] > 200) for y in (6, 16)]

    seeds = itertools.count()
    with edge.serve(port=0, scale=8, range="16,57", method="nearest", temperature="centikelvin") as served:
        service = Client(served.port)
        with service.stream() as stream:
            wait_until(lambda: show() or bright(next(stream)) == [True, False])
            for query in "format=png", "format=png&scale=3", "scale=20&quality=95":
                assert bright(service.request(f"/snapshot?{query}")) == [True, False]
            assert service.state()["temperature"]["hottest"] == pytest.approx([8.5 / 32, 6.5 / 24])


def test_a_centre_stays_on_its_subject_when_the_shared_view_is_turned(still):
    def controls(key=""):
        result = still.request(f"/state?key={key}").json["result"]
        return result.get("viewer", result)["controls"]

    before = controls()
    with still.stream("/stream?zoom=4&center=0.8,0.25&key=own"):
        try:
            still.control(zoom=2, center="0.25,0.3")
            still.control(rotate=180)
            assert (controls("own")["center"], controls()["center"]) == ([0.2, 0.75], [0.75, 0.7])
            turned = edge.View(zoom=2, center="0.25,0.3")(PICTURE)[::-1, ::-1]
            assert edge.psnr(still.request("/snapshot?format=png").pixels[..., 0].astype(np.uint8), turned) > 40
            still.control(rotate=90, center="0.1,0.1")
            assert (controls("own")["center"], controls()["center"]) == ([0.75, 0.8], [0.1, 0.1])
        finally:
            still.control(**before)


def test_the_locator_shows_the_whole_scene_as_the_viewer_has_turned_it_and_takes_no_view(still):
    views(still, 0)
    with contextlib.ExitStack() as stack:
        for zoom in 2, 3, 4:
            stack.enter_context(still.stream(f"/stream?zoom={zoom}&rotate=90&crosshair=1&key={zoom}"))
        for query, expected in ("key=4", np.rot90(PICTURE, -1)), ("key=unknown", PICTURE):
            thumbnail = Image.open(io.BytesIO(still.request(f"/page/locator?{query}").body)).convert("L")
            assert max(thumbnail.size) == 320
            assert edge.psnr(np.asarray(thumbnail.resize(expected.shape[::-1], Image.BOX)), expected) > 30
