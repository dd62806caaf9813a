"""The service under a memory budget."""

import contextlib
import itertools
import re

import numpy as np
import pytest

import edge
from tests.service.support import SMALL, Client, serving
from tests.support import run_edge, wait_until


@pytest.fixture(scope="module")
def small():
    with serving("--source", "sim", "--capture-size", "640x360", "--fps", 10, "--memory", "60MB") as service:
        yield service


def at_rest(service):
    return wait_until(lambda: service.metric("views") == 0 and service.state()["memory"]["used_mb"] < 20)


@pytest.mark.parametrize("route", ["stream", "stream.mp4", "snapshot"])
def test_a_view_that_cannot_fit_is_told_why(small, route):
    reply = small.request(f"/{route}?size=4000x4000")
    assert (reply.status, reply.headers["Retry-After"]) == (503, "1")
    assert re.match(rb"this view needs \d+ MB of memory, and \d+ of the service's 60 MB are left", reply.body)


def test_views_fill_the_budget_and_the_shared_view_still_answers(small):
    at_rest(small)
    with contextlib.ExitStack() as stack:
        streams = [stack.enter_context(small.stream(f"/stream?size=1600x900&zoom={zoom}")) for zoom in range(2, 9)]
        statuses = [stream.status for stream in streams]
        assert statuses == sorted(statuses) and {*statuses} == {200, 503}
        assert all(next(each).pixels.shape == (900, 1600, 3) for each in streams if each.status == 200)
        assert small.request("/snapshot").status == 200
        assert 40 < small.state()["memory"]["used_mb"] <= small.state()["memory"]["budget_mb"] == 60
    at_rest(small)


def test_a_viewer_who_leaves_the_size_to_us_gets_a_smaller_picture_in_place_of_a_refusal():
    with serving("--source", "sim", "--fps", 5, "--memory", "80MB") as service:
        assert service.request("/stream.mp4?zoom=1.1").status == 503
        with service.video("zoom=1.1&fit=1920x1080") as video:
            next(video)
            assert video.pictures()[0].shape[1] < 1920


def test_merging_that_was_asked_for_is_refused_rather_than_left_out():
    with serving("--source", "sim", "--capture-size", "1280x720", "--scale", 1, "--memory", "45MB") as service:
        assert b"MB of memory" in service.request("/snapshot?merge=on&hflip=1").body
        assert service.request("/snapshot?hflip=1").status == 200


def test_the_shared_view_must_fit(small):
    reply = small.control(size="4000x4000")
    assert reply.status == 400 and "the shared view needs" in reply.json["error"]
    result = run_edge("serve", "--port", 0, *SMALL, "--size", "4000x4000", "--memory", "50MB", status=2)
    assert "start with a higher memory" in result.stderr


def test_when_the_source_grows_the_newest_views_end_and_the_rest_go_on():
    with edge.serve(port=0, memory="40MB", scale=2, method="bilinear") as served, contextlib.ExitStack() as stack:
        service = Client(served.port)

        def show(width):
            served.write(np.full((width, width), 100, np.uint8))
            wait_until(lambda: service.state()["source"]["resolution"]["width"] == 2 * width)

        show(100)
        shared, old, new = (stack.enter_context(service.stream(f"/stream?zoom={zoom}")) for zoom in (1, 2, 3))
        show(600)
        for stream in shared, old:
            assert any(part.pixels.shape == (1200, 1200, 3) for part in itertools.islice(stream, 10))
        wait_until(lambda: service.metric("clients") == 2)
        assert new.status == 200 and b"MB of memory" in service.request("/stream?zoom=3").body

        show(1500)
        assert "MB of memory" in wait_until(lambda: service.state()["source"]["fault"])
        show(100)
        wait_until(lambda: service.request("/snapshot").status == 200)


def test_the_shared_view_cannot_grow_into_the_memory_of_a_running_stack():
    with serving("--source", "sim", "--capture-size", "320x180", "--memory", "45MB") as service:
        with service.connect(b"GET /stack?frames=9000 HTTP/1.1\r\nHost: localhost\r\n\r\n"):
            wait_until(lambda: service.state()["stack"])
            assert service.control(size="1920x1080").status == 400
        wait_until(lambda: service.control(size="1920x1080").status == 200)
