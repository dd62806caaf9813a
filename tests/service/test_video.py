"""/stream.mp4, as FFmpeg and a client that reads its boxes see it."""

import base64
import contextlib
import itertools
import json
import os
import socket
import subprocess
import threading
import time
from http.client import HTTPConnection
from pathlib import Path

import av
import numpy as np
import pytest

import edge
from edge.live.governor import Governor
from edge.live.hub import Hub
from edge.live.params import ViewParams
from edge.sinks.h264 import codec as h264
from edge.sources import livesource
from edge.sources.sim.source import SimSource
from tests.live.support import Collector
from tests.service.support import SMALL, Client, Video, decode, probe, serving, serving_pipe
from tests.sources.camera.fake import FakeCamera
from tests.support import wait_until


def take(video, count):
    fragments = list(itertools.islice(video, count))
    assert len(fragments) == count
    return fragments


def is_gapless(fragments):
    return all(one.start < one.end == other.start for one, other in itertools.pairwise(fragments))


def priorities(service):
    found = set()
    for thread in Path(f"/proc/{service.process.pid}/task").iterdir():
        with contextlib.suppress(ProcessLookupError):
            found.add(os.getpriority(os.PRIO_PROCESS, int(thread.name)))
    return found


def move(service, key, **params):
    return service.request(f"/view?key={key}", json.dumps(params), {"Content-Type": "application/json"})


@pytest.fixture
def service(service):
    """Once the last test's viewers are gone, and with them the frames that it saw."""
    wait_until(lambda: service.metric("clients") == 0)
    return service


def test_ffmpeg_plays_it_and_the_headers_name_its_codec(service, tmp_path):
    path = tmp_path / "copy.mp4"
    with service.video() as video:
        fragments = take(video, 8)
        assert 0 < time.time() - video.captured(fragments[-1]) < 5
    path.write_bytes(video.received)
    found = probe(path)
    assert found.items() >= {"profile": "Main", "has_b_frames": 0, "width": 320, "height": 180}.items()
    assert video.headers["Content-Type"] == f'video/mp4; codecs="avc1.4D40{found["level"]:02X}"'
    assert fragments[0].is_key and fragments[0].start == 0 and is_gapless(fragments)
    np.testing.assert_allclose(found["times"], [fragment.start for fragment in fragments], atol=1e-5)
    live = ["ffmpeg", "-v", "warning", "-probesize", "32", "-i", f"{service.url}/stream.mp4", "-frames:v", "5"]
    played = subprocess.run([*live, "-fps_mode", "passthrough", "-f", "framecrc", "-"], capture_output=True, check=True)
    assert played.stdout.count(b" 86400, ") == 5 and b"h264 @" not in played.stderr
    assert service.request("/stream.mp4", method="HEAD").headers["Content-Type"] == "video/mp4"
    assert service.request("/stream.mp4?zoom=near").status == 400


def test_the_encoder_is_loaded_and_runs_only_when_needed():
    with serving_pipe("--method", "nearest") as (service, show):
        show(20)
        wait_until(lambda: service.request("/healthz").status == 200)
        assert f"{Path(av.__file__).parent}/" not in Path(f"/proc/{service.process.pid}/maps").read_text()
        with service.video() as video, service.video() as other:
            show(120)
            wait_until(lambda: next(video) and abs(video.pictures()[-1].mean() - 120) < 3)
            state = service.state()
            assert state["h264"]["encoder"] == "libx264" and service.metric("h264_encoders") == 1
            assert [client["format"] for client in state["stream"]["clients_stat"].values()] == ["h264"] * 2
            assert next(other).is_key and service.metric("frames_encoded_total") == 0
        wait_until(lambda: show(20) and service.metric("clients") == 0)
        wait_until(lambda: service.metric("h264_encoders") == 0)


def test_a_viewer_who_is_moved_keeps_playing_until_the_size_changes(service):
    with service.video() as other, service.video("key=a") as video:
        fragments = take(video, 3)
        for params in {"zoom": 4}, {"zoom": 8, "quality": 50}, {"quality": 100}, {}:
            result, moved = move(service, "a", **params).json["result"], time.time()
            assert (result["viewer"]["shared"], result["viewer"]["format"]) == (not params, "h264")
            while video.captured(fragments[-1]) < moved + 0.1:
                fragments.append(next(video))
            query = "&".join(f"{key}={value}" for key, value in params.items())
            assert abs(video.pictures()[-1] - service.request(f"/snapshot?{query}").pixels).mean() < 12
        assert is_gapless(fragments) and len(video.pictures()) == len(fragments)
        assert move(service, "a", size="160x").status == 200
        assert len(list(itertools.islice(video, 300))) < 300
        assert service.control(size="161x91").status == 200
        assert len(list(itertools.islice(other, 1000))) < 1000
    with service.video() as again:
        assert next(again).is_key and again.pictures()[0].shape == (92, 162, 3)


def test_a_stream_that_is_opened_just_after_a_change_of_size_has_the_new_one(service):
    for width in 101, 200, 64:
        with service.video() as earlier:
            next(earlier)
            service.control(size=f"{width}x48")
            with service.video() as video:
                take(video, 3)
                assert video.pictures()[0].shape == (48, width + width % 2, 3)


def test_quality_sets_the_bytes_and_fps_the_rate_of_this_viewer_alone(service):
    with service.video("fps=4") as slow, service.video("quality=10") as coarse, service.video("fps=30") as plain:
        assert service.metric("views") == 2
        assert len(next(coarse).data) < 0.6 * len(next(plain).data)
        times = [fragment.end for fragment in take(slow, 5)]
        assert times[-1] - times[0] > 0.75
        assert np.median(np.diff([fragment.end for fragment in take(plain, 20)])) < 0.2


def test_viewers_who_come_go_and_stall_leave_no_mark_on_a_recording(tmp_path):
    with serving(*SMALL, "--record", tmp_path, "--quality", 5) as service:
        service.wait_for_output("recording", "active")
        with service.video() as stalled, service.video() as steady:
            fragments = []
            while sum(fragment.is_key for fragment in fragments) < 2:
                with service.video() as passing:
                    assert next(passing).is_key
                fragments += take(steady, 2)
            assert service.metric("h264_encoders") == 1 and next(stalled).is_key
            assert len(priorities(service)) == 1
            with service.video("zoom=2"):
                assert len(priorities(service)) == 2, "a viewer's own encoder gives way"
    (path,) = tmp_path.glob("*.mp4")
    command = ["ffprobe", "-v", "error", "-of", "csv=p=0", "-show_entries", "packet=flags", path]
    flags = subprocess.run(command, capture_output=True, check=True, text=True).stdout.split()
    assert [flag.startswith("K") for flag in flags] == [index % 60 == 0 for index in range(len(flags))]
    recorded = path.read_bytes()
    assert all(fragment.data[108:] in recorded for fragment in fragments)
    assert decode(path, (320, 180))[0].std() > 10 and len(fragments[0].data) > 2000, "quality is not for recordings"


def test_each_frame_leaves_at_once_and_a_stalled_viewer_skips_to_a_key_frame(tmp_path, monkeypatch):
    monkeypatch.setattr(livesource, "ANSWER_SECONDS", 60)  # A repeated frame would push out one that was held.
    noise = np.random.default_rng(1).integers(0, 256, (45, 240, 320), np.uint8)
    with edge.serve(port=0, fps=5, bitrate=10) as service, contextlib.ExitStack() as stack:

        def opened(window):
            connection = socket.socket()
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, window)
            connection.settimeout(30)
            connection.connect(("127.0.0.1", service.port))
            connection.sendall(b"GET /stream.mp4 HTTP/1.1\r\nHost: localhost\r\n\r\n")
            return stack.enter_context(contextlib.closing(Video(connection)))

        service.write(noise[0])
        wait_until(lambda: Client(service.port).state()["source"]["resolution"]["width"] == 320)
        slow, quick = opened(4096), opened(2**20)
        next(quick)
        for picture in noise:
            service.write(picture)
            newest = next(quick)
        fragments = [next(slow)]
        while fragments[-1].data[108:] != newest.data[108:]:
            fragments.append(next(slow))
    assert len(fragments) < 25 and is_gapless(fragments)
    (tmp_path / "slow.mp4").write_bytes(slow.received)
    assert len(probe(tmp_path / "slow.mp4")["times"]) == len(fragments)
    assert np.array_equal(slow.pictures()[-1], quick.pictures()[-1])


def test_an_outage_shows_the_card_in_the_same_stream(tmp_path):
    def shows_card():
        next(video)
        return np.abs(video.pictures()[-1][:8] - (32, 40, 61)).max() < 12

    with (
        FakeCamera(tmp_path) as camera,
        serving("--source", "picam", "--capture-size", "160x120", env=camera.environment) as service,
    ):
        wait_until(lambda: service.request("/healthz").status == 200)
        with service.video() as video:
            assert not shows_card()
            camera.set(state="abort")
            wait_until(shows_card)
            camera.set(state="ok")
            wait_until(lambda: not shows_card())


def test_the_limits_guards_and_password_of_the_mjpeg_stream_hold(tmp_path):
    (tmp_path / "password").write_text("sesame")
    known = {"Authorization": f"Basic {base64.b64encode(b':sesame').decode()}"}
    with edge.serve(port=0, max_clients=1, max_views=0, password_file=str(tmp_path / "password")) as service:

        def opened(path, headers):
            connection = stack.enter_context(contextlib.closing(HTTPConnection("127.0.0.1", service.port, timeout=30)))
            connection.request("GET", path, headers=headers)
            return stack.enter_context(connection.getresponse())

        with contextlib.ExitStack() as stack:
            for headers in {"Host": "elsewhere.test"}, {"Origin": "http://elsewhere.test"}:
                assert opened("/stream.mp4", known | headers).status == 403
            assert opened("/stream.mp4", {}).status == 401
            for query in "zoom=2", "fps=1":
                assert b"max_views" in opened(f"/stream.mp4?{query}", known).read()
            assert opened("/stream.mp4", known).read(8)[4:] == b"ftyp"
            for path in "/stream", "/stream.mp4":
                assert b"max_clients" in opened(path, known).read()
        for path in ["/stream", "/stream.mp4"] * 2:
            with contextlib.ExitStack() as stack:
                assert opened(path, known).status == 200, "one who has left keeps no place"


def test_without_an_encoder_a_viewer_is_told_why_and_jpeg_goes_on(monkeypatch):
    monkeypatch.setattr(av, "codecs_available", set())
    monkeypatch.setattr(h264._gate, "device_for", lambda *_, **__: None)
    with edge.serve(port=0) as service:
        service.write(np.zeros((16, 16), np.uint8))
        for path, status, start in [("stream.mp4", 503, b"no H.264 encoder")] * 2 + [("stream", 200, b"--")]:
            with contextlib.closing(HTTPConnection("127.0.0.1", service.port, timeout=30)) as connection:
                connection.request("GET", f"/{path}")
                with connection.getresponse() as reply:
                    assert (reply.status, reply.read(len(start))) == (status, start)


def test_the_governor_hears_of_an_encoder_that_cannot_keep_up(monkeypatch):
    released, heard = threading.Event(), []
    encode, choose = h264.Codec.encode, Governor.choose
    monkeypatch.setattr(Governor, "choose", lambda *given: heard.append(given[-1].unencoded) or choose(*given))
    with Hub(SimSource((32, 24)), ViewParams()) as hub:
        taken = Collector(hub.shared.h264)
        wait_until(lambda: taken.items)
        monkeypatch.setattr(h264.Codec, "encode", lambda *given, **named: released.wait() and encode(*given, **named))
        try:
            wait_until(lambda: heard[-1] > 5)
        finally:
            released.set()


def test_a_slow_cameras_frame_is_encoded_again_for_a_change_and_not_for_each_new_viewer(monkeypatch):
    monkeypatch.setattr(livesource, "ANSWER_SECONDS", 60)
    with edge.serve(port=0, fps=1) as served:
        served.write(np.arange(256, dtype=np.uint8).reshape(16, 16))
        service = Client(served.port)
        wait_until(lambda: service.state()["source"]["resolution"]["width"] == 16)
        with service.video() as video:
            next(video)
            for zoom in 2, 3:
                service.control(zoom=zoom)
                next(video)
                for _ in range(3):
                    with service.stream() as stream:
                        next(stream)
            assert service.metric("frames_scaled_total") > service.metric("h264_frames_total") == 3
