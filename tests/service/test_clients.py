"""What clients of uStreamer and mjpg-streamer expect."""

import contextlib
import itertools
import json
import re
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import cv2
import numpy as np
import pytest
from PIL import Image

import edge
from edge.core.measures import psnr
from tests.service.support import decode, serving
from tests.support import photograph, wait_until


@pytest.mark.parametrize("path", ["/stream", "/?action=stream", "/stream?key=1&advance_headers=1", "/?action=stream_0"])
def test_stream_has_the_usual_headers_and_framing(service, path):
    with service.stream(path) as stream:
        parts = list(itertools.islice(stream, 3))
    assert stream.headers.get_content_type() == "multipart/x-mixed-replace"
    assert "no-cache" in stream.headers["Cache-Control"] and "Transfer-Encoding" not in stream.headers
    for part in parts:
        assert part.headers["Content-Type"] == "image/jpeg" and part.pixels.shape == (180, 320, 3)
        assert abs(part.timestamp - time.time()) < 30


@pytest.mark.parametrize(
    ("path", "kind"), [("/snapshot", "jpeg"), ("/?action=snapshot&n=7", "jpeg"), ("/snapshot?format=PNG", "png")]
)
def test_snapshot_is_captured_after_the_request(service, path, kind):
    for _ in range(2):
        asked = time.time()
        reply = service.request(path)
        assert reply.timestamp >= asked - 0.001
    assert reply.headers["Content-Type"] == f"image/{kind}" and reply.pixels.shape == (180, 320, 3)


def test_a_snapshot_is_never_in_another_format_than_was_asked_for(service):
    assert service.request("/snapshot?format=JPG").headers["Content-Type"] == "image/jpeg"
    assert service.request("/snapshot?format=webp").status == 400


def test_many_snapshots_at_once_are_all_answered(service):
    with ThreadPoolExecutor(12) as pool:
        replies = list(pool.map(service.request, ["/snapshot?format=png", "/snapshot"] * 12))
    assert {reply.pixels.shape for reply in replies} == {(180, 320, 3)}


@pytest.mark.parametrize("path", ["/", "/stream", "/snapshot", "/state", "/metrics", "/healthz", "/?action=stream"])
def test_head_ends_after_the_headers(service, path):
    with service.connect(f"HEAD {path} HTTP/1.0\r\n\r\n".encode()) as connection, connection.makefile("rb") as reply:
        head, _, body = reply.read().partition(b"\r\n\r\n")
    assert head.split()[1] == b"200" and not body


def test_ffmpeg_reads_the_stream(service, tmp_path):
    command = ["ffmpeg", "-v", "error", "-probesize", "32", "-i", f"{service.url}/stream", "-frames:v", "5"]
    subprocess.run([*command, "-c", "copy", tmp_path / "copy.avi"], check=True, timeout=60)
    frames = decode(tmp_path / "copy.avi", (320, 180))
    assert len(frames) == 5 and (frames[0] != frames[4]).any()


def test_opencv_reads_the_stream(service):
    capture = cv2.VideoCapture(f"{service.url}/?action=stream")
    shapes = [capture.read()[1].shape for _ in range(3)]
    capture.release()
    assert shapes == [(180, 320, 3)] * 3


def test_curl_controls_it_and_takes_a_snapshot(service, tmp_path):
    def curl(*words):
        return subprocess.run(["curl", "-sSf", "--noproxy", "*", *words], capture_output=True, check=True).stdout

    curl("-d", "size=200x100&zoom=2", f"{service.url}/control")
    controls = json.loads(curl("-d", '{"method": "dcci"}', f"{service.url}/control"))["result"]["controls"]
    assert (controls["zoom"], controls["method"]) == (2, "dcci")
    curl("-o", tmp_path / "snapshot.jpg", f"{service.url}/snapshot")
    with Image.open(tmp_path / "snapshot.jpg") as picture:
        assert picture.size == (200, 100)


def test_state_has_the_layout_of_ustreamer(service):
    with service.stream():
        wait_until(lambda: (stream := service.state()["stream"])["queued_fps"] and stream["clients"] == 1)
        reply = service.request("/state").json
    source = reply["result"]["source"]
    assert reply["ok"] is True and source["online"] is True
    assert source["resolution"] == {"width": 320, "height": 180}
    assert source["desired_fps"] == 30 and source["captured_fps"] > 0
    assert reply["result"]["encoder"].items() >= {"type": "CPU", "quality": 80}.items()


def test_metrics_follow_the_prometheus_text_format(service):
    text = service.request("/metrics").body.decode()
    family = r"# HELP (edge_\w+) .+\n# TYPE \1 (?:counter|gauge)\n(?:\1(?:\{\w+=\"\w+\"\})? [-0-9.e]+\n)*"
    assert re.fullmatch(f"(?:{family})+", text) and "\nedge_camera_online 1\n" in text


def test_nothing_is_scaled_or_encoded_while_nobody_watches(service):
    def let_frames_pass():
        target = service.metric("frames_captured_total") + 8
        wait_until(lambda: service.metric("frames_captured_total") >= target)
        return service.metric("frames_scaled_total"), service.metric("frames_encoded_total")

    wait_until(lambda: service.metric("clients") == 0)
    assert let_frames_pass() == let_frames_pass()


def test_each_frame_is_encoded_once_for_all_clients(service):
    encoded, captured = service.metric("frames_encoded_total"), service.metric("frames_captured_total")
    with contextlib.ExitStack() as stack:
        for stream in [stack.enter_context(service.stream()) for _ in range(10)]:
            assert len(list(itertools.islice(stream, 10))) == 10
    encoded = service.metric("frames_encoded_total") - encoded
    repeats_for_newcomers = 10
    assert encoded <= service.metric("frames_captured_total") - captured + repeats_for_newcomers


def test_limited_range_video_keeps_its_blacks_and_colours(bars):
    path, error = bars
    with serving("--source", path) as service:
        assert error(service.request("/snapshot").pixels) <= 3
        assert error(service.request("/snapshot?format=png").pixels) <= 3


def test_png_snapshot_is_exactly_the_scaled_picture(tmp_path):
    picture = photograph("camera", grey=True)[100:175, 200:301]
    Image.fromarray(picture).save(tmp_path / "grey.png")
    with serving("--source", tmp_path / "grey.png", "--scale", 3, "--method", "sharp") as service:
        np.testing.assert_array_equal(service.request("/snapshot?format=png").pixels[..., 1], edge.resize(picture, 3))
        assert psnr(service.request("/snapshot").pixels[..., 1].astype(np.uint8), edge.resize(picture, 3)) > 35


def test_kvmd_finds_what_it_reads_from_ustreamer(service):
    headers = service.request("/snapshot").headers
    assert [headers[f"X-UStreamer-{name}"] for name in ("Online", "Width", "Height")] == ["true", "320", "180"]
    with service.stream("/stream?key=tab7") as stream:
        list(itertools.islice(stream, 5))
        state = service.state()
    (client,) = (each for each in state["stream"]["clients_stat"].values() if each["key"] == "tab7")
    assert client["fps"] > 0 and state["instance_id"] == ""


def test_an_unknown_action_is_not_the_page(service):
    assert service.request("/?action=command&id=1").status == 404
