"""A source whose pixels are not square is shown in its true shape."""

import contextlib
import io
import subprocess

import numpy as np
import pytest
from PIL import Image

from tests.jobs.peers import ffmpeg
from tests.service.support import probe, serving
from tests.sources.network.cameras import camera, mjpeg, rtp, rtsp
from tests.support import wait_until

JPEG = ("-c", "mjpeg", "-pix_fmt", "yuvj420p", "-q", 2)


def squeezed(aspect="2"):
    """FFmpeg's filter for 64x48 pixels that show a white square of 32 at the left of a black 128x48."""
    return "-vf", f"drawbox=c=black:t=fill,drawbox=8:8:16:32:white:fill,setsar={aspect}"


def footage(name, *options, aspect="2", frames=40):
    return ffmpeg("-f", "lavfi", "-i", "color=s=64x48", *squeezed(aspect), "-frames", frames, *options, name)


def white(pixels):
    """The width and height of what is white."""
    bright = np.asarray(pixels).mean(axis=2) > 128
    return int(bright.any(axis=0).sum()), int(bright.any(axis=1).sum())


@contextlib.contextmanager
def online(source, *flags, **options):
    with serving("--source", source, *flags, **options) as service:
        wait_until(lambda: service.state()["source"]["online"])
        yield service


def assert_true_shape(service):
    pixels = service.request("/snapshot?scale=1").pixels
    assert (pixels.shape[:2], white(pixels)) == ((48, 128), (32, 32))


@pytest.mark.parametrize(("name", "options", "frames"), [("a.mjpeg", JPEG, 40), ("a.jpg", JPEG, 1)])
def test_jpeg_files(name, options, frames, tmp_path):
    footage(tmp_path / name, *options, frames=frames)
    with online(tmp_path / name) as service:
        assert_true_shape(service)


def test_a_y4m_pipe():
    with serving("--source", "-", stdin=subprocess.PIPE) as service:
        service.process.stdin.write(footage("-", "-f", "yuv4mpegpipe", frames=2))
        service.process.stdin.flush()
        wait_until(lambda: service.state()["source"]["online"])
        assert_true_shape(service)


def test_rtsp():
    description, packets = rtp(*squeezed(), "-c", "libx264", "-g", 1, "-qp", 10)
    with camera(rtsp(description, packets * 20)) as server, online(f"rtsp://{server.place}/") as service:
        assert_true_shape(service)


def test_http_as_the_shape_changes_and_the_camera_goes():
    wide, tall = (footage("-", *JPEG, "-f", "mjpeg", aspect=aspect, frames=1) for aspect in ("2", "1/2"))
    file = io.BytesIO()
    Image.open(io.BytesIO(wide)).save(file, "JPEG", dpi=(100, 200))
    current = [wide]
    with contextlib.ExitStack() as running:
        server = running.enter_context(camera(mjpeg(frames=iter(lambda: current[0], None))))
        with online(f"http://{server.place}/", "--scale", 1) as service:
            assert_true_shape(service)
            for current[0], shape in (tall, (96, 64)), (file.getvalue(), (48, 128)):
                wait_until(lambda shape=shape: service.request("/snapshot").pixels.shape[:2] == shape)
            running.close()
            wait_until(lambda: not service.state()["source"]["online"])
            assert service.state()["source"]["resolution"] == {"width": 128, "height": 48}


def test_every_output_of_a_video(tmp_path):
    footage(tmp_path / "wide.mp4")
    with online(tmp_path / "wide.mp4", "--pixel-size", 10, "--no-scale-bar", "--record", tmp_path / "kept") as service:
        with service.stream() as stream, service.video() as video:
            next(video)
            assert white(next(stream).pixels) == white(video.pictures()[0]) == (64, 64)
        for query, shape, side in [
            ("rotate=90", (256, 96), 64),
            ("size=384x", (144, 384), 96),
            ("fit=64x64", (24, 64), 16),
            ("zoom=1.25&center=0.25,0.5", (96, 256), 80),
        ]:
            pixels = service.request(f"/snapshot?{query}").pixels
            assert (pixels.shape[:2], white(pixels)) == (shape, (side, side))
        assert service.state()["field"] == {"width": 1280, "height": 480, "unit": "µm"}
        for route, side in ("capture", 32), ("snapshot", 64):
            picture = Image.open(io.BytesIO(service.request(f"/{route}?format=png").body))
            assert white(picture.convert("RGB")) == (side, side)
            assert picture.info["dpi"] == pytest.approx((25400 * side / 320,) * 2, rel=1e-3)
        service.wait_for_output("recording", "active")
    recording = probe(next((tmp_path / "kept").glob("*.mp4")))
    assert (recording["width"], recording["height"], recording.get("sample_aspect_ratio", "1:1")) == (256, 96, "1:1")


def test_the_roi_counts_stored_pixels(tmp_path):
    footage(tmp_path / "wide.mkv")
    with online(tmp_path / "wide.mkv", "--roi", "8,8,16,32", "--scale", 1, "--rotate", 90) as service:
        pixels = service.request("/snapshot").pixels
        assert pixels.shape[:2] == white(pixels) == (32, 32)
        assert service.state()["field"] == {"width": 32, "height": 32, "unit": "px"}
