"""Frames from real picamera2 and V4L2 are the bytes that the camera sent."""

import av
import cv2
import numpy as np
import pytest
from guest import EDGE, FRAMES, TEST_CAMERA, USB_CAMERA, fetch, pixels, run, running, screen, wait_until

import edge
from edge.frames.color import to_rgb
from edge.options.source import SourceOptions
from edge.sinks.files.pictures import write_picture
from edge.sources.live import open_live


def capture(name, count, **settings):
    with open_live(SourceOptions().updated({"source": name, **settings})) as source:
        wait_until(lambda: not source.read().fault)
        return [source.read() for _ in range(count)]


@pytest.mark.parametrize("source", USB_CAMERA)
@pytest.mark.parametrize("format", ["yuv420", "nv12", "yuyv"])
def test_each_format_gives_the_pixels_that_were_sent(source, format):
    sent = np.fromfile(FRAMES / f"320x240.{format.upper()}", np.uint8).reshape(3, -1, 320)
    if format == "yuyv":
        sent = sent.reshape(3, 240, 320, 2)
    code = {"yuv420": cv2.COLOR_YUV2RGB_I420, "nv12": cv2.COLOR_YUV2RGB_NV12, "yuyv": cv2.COLOR_YUV2RGB_YUYV}[format]
    seen = set()
    for frame in capture(source, 10, capture_size="320x240", capture_format=format):
        lumas = sent[..., 0] if format == "yuyv" else sent[:, :240]
        (index,) = [index for index, luma in enumerate(lumas) if np.array_equal(luma, frame.planes[0])]
        assert np.median(cv2.absdiff(to_rgb(frame), cv2.cvtColor(sent[index], code))) <= 2
        seen.add(index)
    assert len(seen) > 1


@pytest.mark.parametrize("source", USB_CAMERA)
def test_mjpeg_is_decoded(source):
    (frame,) = capture(source, 1, capture_size="320x240", capture_format="mjpeg")
    sent = (FRAMES / "320x240.MJPEG").read_bytes()
    (picture,) = av.CodecContext.create("mjpeg", "r").decode(av.Packet(sent))
    assert np.array_equal(frame.planes[0], np.frombuffer(picture.planes[0], np.uint8).reshape(240, -1)[:, :320])
    by_libjpeg = cv2.imdecode(np.frombuffer(sent, np.uint8), cv2.IMREAD_GRAYSCALE)
    assert cv2.absdiff(frame.planes[0], by_libjpeg).max() <= 1, "two decoders may round differently"
    assert np.median(cv2.absdiff(to_rgb(frame), pixels(sent))) <= 2


def test_16_bit_grey_arrives_whole(tmp_path):
    run("v4l2-ctl", "-d", TEST_CAMERA, "--set-ctrl=osd_text_mode=2,test_pattern=20")  # A ramp, without a clock.
    (frame,) = capture(TEST_CAMERA, 1, capture_size="640x360")
    run("v4l2-ctl", "-d", TEST_CAMERA, "--stream-mmap", "--stream-count=1", f"--stream-to={tmp_path}/raw")
    assert frame.bits == 16 and len(np.unique(frame.planes[0])) > 100
    assert np.array_equal(frame.planes[0], np.fromfile(tmp_path / "raw", "<u2").reshape(360, 640))


def test_16_bit_grey_that_is_labelled_yuyv():
    (frame,) = capture("/dev/video0", 1, capture_size="320x240", capture_format="gray16")
    sent = np.fromfile(FRAMES / "320x240.YUYV", "<u2").reshape(3, 240, 320)
    assert any(np.array_equal(frame.planes[0], each) for each in sent)


@pytest.fixture(scope="module")
def scaled(tmp_path_factory):
    """What `edge scale` makes of the camera's frames."""
    path = tmp_path_factory.mktemp("scaled") / "scaled.y4m"
    run(EDGE, "scale", FRAMES / "320x240.YUV420", path, "--raw", "320x240:yuv420")
    with edge.open(path) as frames:
        return list(map(to_rgb, frames))


@pytest.mark.parametrize("source", USB_CAMERA)
def test_a_saved_frame_equals_edge_scale(source, scaled, tmp_path):
    (frame,) = capture(source, 1, capture_size="320x240")
    write_picture(tmp_path / "saved.png", edge.View()(frame))
    saved = pixels((tmp_path / "saved.png").read_bytes())
    assert any(np.array_equal(saved, expected) for expected in scaled)


@pytest.mark.parametrize("source", USB_CAMERA)
def test_the_services_snapshot_equals_edge_scale(source, scaled):
    with running("serve", "--source", source, "--capture-size", "320x240", "--method", "sharp"):
        snapshot = pixels(wait_until(lambda: fetch("/snapshot?format=png")))
        assert pixels(fetch("/snapshot")).shape == (480, 640, 3)
    assert any(np.array_equal(snapshot, expected) for expected in scaled)


def test_the_preview_on_kms_shows_what_edge_scale_makes(tmp_path):
    raw = tmp_path / "scaled.yuv"
    run(EDGE, "scale", FRAMES / "960x540.YUV420", raw, "--raw", "960x540:yuv420")
    y, u, v = np.split(np.fromfile(raw, np.uint8), [1920 * 1080, 1920 * 1080 * 5 // 4])
    # BT.601 in limited range, with each chroma sample shown on four pixels.
    u, v = (plane.reshape(540, 960).repeat(2, 0).repeat(2, 1) - 128.0 for plane in (u, v))
    y = (y.reshape(1080, 1920) - 16.0) * 255 / 219
    expected = np.dstack([y + 1.596 * v, y - 0.392 * u - 0.813 * v, y + 2.017 * u]).clip(0, 255).round().astype("u1")

    def is_right():
        error = cv2.absdiff(screen(), expected)
        print(f"mean error {error.mean():.2f}, largest {error.max()}")
        return error.max() <= 2

    flags = "--capture-size", "960x540", "--method", "sharp", "--fullscreen", "--no-overlay"
    with running("preview", "--source", "picam", *flags):
        wait_until(is_right, pause=10)
