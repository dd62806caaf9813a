"""A frozen picture, through the routes that the page uses."""

import contextlib
import io
import json

import numpy as np
import pytest
import tifffile

from edge.live import freezing, moment
from tests.service.filming import counted, filming, number_in
from tests.service.support import Stream
from tests.support import wait_until

PAGE = "X-Edge-Page: 1\r\n"


def stream(camera, query, headers=PAGE):
    request = f"GET /stream?{query} HTTP/1.1\r\nHost: localhost\r\n{headers}\r\n"
    return contextlib.closing(Stream(camera.connect(request.encode())))


def freeze(camera, query=""):
    return camera.request(f"/page/freeze?{query}", b"").json["result"]


def viewer(camera, query="key=me"):
    return camera.request(f"/state?{query}").json["result"]["viewer"]


def pass_frames(camera, count):
    later = camera.graph.hub.captured.count + count
    wait_until(lambda: camera.graph.hub.captured.count >= later)


def test_it_is_the_frame_that_was_seen_for_that_viewer_alone_and_costs_nothing(monkeypatch):
    monkeypatch.setattr(moment, "_HISTORY_NS", 60 * 10**9)  # However slow this machine is.
    with filming(method="bilinear") as camera:
        with stream(camera, "key=me") as live:
            seen = next(live)
            wait_until(lambda: number_in(next(live).pixels) > number_in(seen.pixels) + 2)
            frozen = freeze(camera, f"key=me&seen={seen.timestamp}")
        name, number = f"frozen={frozen['frozen']}", number_in(seen.pixels)
        assert frozen["timestamp"] == pytest.approx(seen.timestamp, abs=0.005)

        with stream(camera, f"key=me&{name}") as held:
            assert number_in(next(held).pixels) == number and viewer(camera)["frozen"]
            worker = camera.graph.hub.workers[-1]
            pass_frames(camera, 10)
            assert worker.scaled.count <= 3  # It may have been told more than once that it has a viewer.
            assert number_in(camera.request("/snapshot").pixels) > number
            assert number_in(camera.request("/page/locator?key=me").pixels) == number

            zoomed = {"zoom": 4, "center": [0.875, 0.375], "method": "nearest", "quality": 100}
            assert camera.request("/view?key=me", json.dumps(zoomed)).status == 200
            corner = counted(number)[24:48, 120:].repeat(4, 0).repeat(4, 1)
            wait_until(lambda: np.abs(next(held).pixels[..., 1] - corner).max() < 12)

        camera.fail("unplugged")
        assert camera.request("/page/freeze", b"").json["error"] == "no signal: unplugged"
        with stream(camera, f"key=again&{name}") as held:
            assert number_in(next(held).pixels) == number and viewer(camera, "key=again")["histogram"]
        for path in "/snapshot?", "/snapshot?format=png&", "/capture?":
            saved = camera.request(path + name)
            assert number_in(saved.pixels) == number and saved.timestamp == pytest.approx(seen.timestamp, abs=0.005)
        assert (saved.pixels[..., 0] == counted(number)).all()
        assert [camera.request(f"/{path}?{name}").status for path in ("stack", "stream.mp4")] == [400, 400]

        assert camera.request(f"/page/thaw?{name}", b"").status == 200
        assert {camera.request(f"/{path}?{name}").status for path in ("snapshot", "capture", "stream")} == {410}


def test_it_stays_merged_where_it_was_and_says_so_only_there():
    def noise(query):
        reply = camera.request(f"/snapshot?format=png&method=nearest&zoom=2&{query}")
        return reply.pixels[52:, 16:-16].std(), float(reply.headers["X-Merged-Frames"])

    def merged_moment():
        """A pause of this machine can make merging begin again at any time."""
        name = viewer(camera)["merge"]["frames"] > 6 and f"frozen={freeze(camera, 'key=me')['frozen']}"
        return name and noise(f"{name}&center=0.25,0.75&merge=on")[1] > 6 and name

    def scene(number):
        return np.random.default_rng(number).normal(120, 8, (96, 160)).astype(np.uint8)

    with filming(scene, fps=40) as camera:
        with stream(camera, "key=me&merge=on&method=nearest&zoom=2&center=0.25,0.75&quality=100"):
            name = wait_until(merged_moment)
        assert noise(f"{name}&center=0.25,0.75&merge=on")[0] < 4
        assert noise(f"{name}&center=0.25,0.75&merge=off") == (pytest.approx(8, abs=1), 1)
        assert noise(f"{name}&center=0.75,0.25&merge=on")[0] > 7
        for center, is_merged in ("0.25,0.75", True), ("0.75,0.25", False):
            with stream(camera, f"key={center}&{name}&merge=on&zoom=2&center={center}") as held:
                next(held)
                assert viewer(camera, f"key={center}")["merge"]["active"] == is_merged


def test_it_has_its_own_temperatures_and_values():
    def scene(number):
        room = np.random.default_rng(number).normal(22, 0.1, (24, 32)).astype(np.float32)
        room[10:14, 6:10] += 10 + number
        return room

    with filming(scene, temperature="celsius", merge="on") as camera:
        with stream(camera, "key=me"):
            wait_until(lambda: viewer(camera)["merge"]["active"])
            name = f"frozen={freeze(camera, 'key=me')['frozen']}"
        values = tifffile.imread(io.BytesIO(camera.request(f"/capture?format=lossless&{name}").body))
        assert (values == scene(round(float(values[10:14, 6:10].mean()) - 32))).all()
        wait_until(lambda: camera.state()["temperature"]["max"] > values.max() + 2)
        with stream(camera, f"key=held&{name}") as held:
            picture = next(held).pixels
            readings = viewer(camera, "key=held&at=0.24,0.48")["temperature"]
        assert (readings["max"], readings["at"]) == pytest.approx((values.max(), values[11, 7]), abs=0.01)
        assert picture[11, 7].min() > 200 and picture[2, 20].max() < 50


def test_it_counts_in_the_budget_and_goes_when_its_viewer_has_been_gone(monkeypatch):
    with filming(lambda number: counted(number, (800, 600)), fps=5, method="nearest") as camera:
        budget = camera.graph.hub.budget
        camera.request("/snapshot")
        claims, name = len(budget._claims), f"frozen={freeze(camera)['frozen']}"
        assert len(budget._claims) == claims + 1 and budget._claims[-1].need == 800 * 600
        with budget.promised("the rest", budget.total - sum(claim.need for claim in budget._claims) - 1000):
            refusal = camera.request("/page/freeze", b"")
        assert refusal.status == 503 and "a frozen picture needs 1 MB of memory" in refusal.json["error"]

        with stream(camera, name) as held:
            monkeypatch.setattr(freezing, "ABSENCE_SECONDS", 0)
            next(held), next(held)  # It is sent again after more than a second, and so after a look for absent viewers.
            assert len(camera.graph.views.moments) == 1
        wait_until(lambda: len(budget._claims) == claims)
        assert camera.request(f"/page/hold?{name}", b"").json["result"] is False
