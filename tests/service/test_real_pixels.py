"""The service on the fake Camera Module 3: what its pictures are made from, and whole captures."""

import io

import cv2
import numpy as np
import pytest
from PIL import Image

from tests.service.support import serving
from tests.sources.camera.fake import FakeCamera
from tests.support import wait_until

# As in the fake's scenery.
STRIPE_PAIRS, PATCH_MIDDLE, PATCH_RGB, LANDMARK_MIDDLE = 768, (0.56, 0.43), (200, 100, 20), (0.42125, 0.43)


def is_live(service):
    return wait_until(lambda: service.request("/healthz").status == 200, 60)


@pytest.fixture(scope="module")
def module3(tmp_path_factory):
    with (
        FakeCamera(tmp_path_factory.mktemp("camera"), scene=True) as camera,
        serving("--source", "picam", env=camera.environment) as service,
    ):
        is_live(service)
        yield service, camera


def at(point, zoom, size=(1920, 1080)):
    """Where a place on the sensor is in a view of the middle."""
    return [(0.5 + (part - 0.5) * zoom) * side for part, side in zip(point, size, strict=True)]


def stripe_contrast(reply, zoom):
    """The amplitude at the stripes' own frequency, which aliasing does not have."""
    x = np.arange(760, 1160)
    row = reply.pixels[round(at((0.5, 0.55), zoom)[1]), x, 1]
    return 2 * abs(np.mean((row - row.mean()) * np.exp(2j * np.pi * x * STRIPE_PAIRS / zoom / 1920)))


@pytest.mark.parametrize(("zoom", "pixels"), [(1, "1920x1080"), (4, "576x324")])
def test_stripes_too_fine_for_the_old_frame_survive(module3, zoom, pixels):
    reply = module3[0].request(f"/snapshot?format=png&zoom={zoom}")
    assert (reply.pixels.shape, reply.headers["X-Source-Pixels"]) == ((1080, 1920, 3), pixels)
    assert stripe_contrast(reply, zoom) > 60


def test_with_a_capture_size_they_are_lost_as_before(camera):
    camera.set(scene=True)
    with serving("--source", "picam", "--capture-size", "960x540", "--zoom", 4, env=camera.environment) as service:
        is_live(service)
        reply = service.request("/snapshot?format=png")
    assert reply.headers["X-Source-Pixels"] == "240x135" and stripe_contrast(reply, 4) < 10


def test_the_picture_neither_jumps_nor_changes_colour_where_the_streams_hand_over(module3):
    widths = []
    for zoom in 1.01, 1.011:
        reply = module3[0].request(f"/snapshot?format=png&zoom={zoom}")
        widths.append(int(reply.headers["X-Source-Pixels"].partition("x")[0]))
        x, y = map(round, at(PATCH_MIDDLE, zoom))
        assert np.abs(reply.pixels[y, x] - PATCH_RGB).max() <= 1
        left, top = (round(middle) - 40 for middle in at(LANDMARK_MIDDLE, zoom))
        moments = cv2.moments(reply.pixels[top : top + 80, left : left + 80, 1] - 128.0)
        middle = [edge + 0.5 + moments[key] / moments["m00"] for edge, key in ((left, "m10"), (top, "m01"))]
        assert middle == pytest.approx(at(LANDMARK_MIDDLE, zoom), abs=0.05)
    assert widths == [1901, 2279]


def test_a_capture_is_the_whole_sensor_whatever_the_view_and_the_stream_carries_on(module3):
    service, _ = module3
    with service.stream("/stream?zoom=4&size=160x") as stream:
        before = next(stream).pixels
        replies = [service.request(path) for path in ("/capture", "/capture?format=jpeg")]
        while (part := next(stream)).timestamp <= replies[-1].timestamp:
            assert np.abs(part.pixels - before).mean() < 3
    for reply, format in zip(replies, ("PNG", "JPEG"), strict=True):
        with Image.open(io.BytesIO(reply.body)) as still:
            assert (still.format, still.size) == (format, (4608, 2592))
            assert still.getexif().get_ifd(0x8769)[0x829A] > 0
            assert np.abs(np.subtract(still.getpixel((2580, 1115)), PATCH_RGB)).max() <= 2
    assert service.request("/capture?format=gif").status == 400
    image_tag = {"Accept": "image/webp,*/*", "Referer": "http://other.test/"}
    assert service.request("/capture?format=jpeg", headers=image_tag).headers["X-Source-Pixels"] == "2304x1296"


def test_the_full_mode_doubles_the_real_pixels_of_running_streams_and_the_view_stays(camera):
    def landmark(reply):
        rows, columns = np.nonzero(reply.pixels[:150, :, 1] > 184)
        return [columns.mean() + 0.5, rows.mean() + 0.5]

    def snapshot_from(pixels):
        return wait_until(lambda: (shot := service.request("/snapshot")).headers["X-Source-Pixels"] == pixels and shot)

    camera.set(scene=True)
    flags = "--source", "picam", "--zoom", 4, "--size", "640x", "--method", "sharp", "--merge", "on"
    with serving(*flags, env=camera.environment) as service:
        is_live(service)
        with service.stream() as stream, service.video("size=160x") as video:
            for setting, pixels, rate in ("full", "1152x648", 14), ("auto", "576x324", 30):
                assert service.control(sensor_mode=setting).status == 200
                shot = snapshot_from(pixels)
                while (part := next(stream)).timestamp <= shot.timestamp:
                    assert landmark(part) == pytest.approx(at(LANDMARK_MIDDLE, 4, (640, 360)), abs=0.5)
                while video.captured(next(video)) <= shot.timestamp:
                    pass
                assert landmark(shot) == pytest.approx(at(LANDMARK_MIDDLE, 4, (640, 360)), abs=0.5)
                state = service.state()
                assert (state["source"]["desired_fps"], state["controls"]["sensor_mode"] or "auto") == (rate, setting)
                assert state["source"]["capture"] == {"width": 960, "height": 540}
            assert {picture.shape for picture in video.pictures()} == {(90, 160, 3)}


def test_the_full_mode_can_be_set_at_the_start_of_a_recording_and_then_stays(camera, tmp_path):
    flags = "--source", "picam", "--sensor-mode", "full", "--zoom", 4, "--size", "1280x", "--method", "nearest"
    with serving(*flags, "--fps", 2, "--record", tmp_path / "video", env=camera.environment) as service:
        is_live(service)
        refusal = service.control(sensor_mode="auto", zoom=2)
        assert refusal.status == 400 and b"sensor_mode: it cannot change while the service records" in refusal.body
        assert service.control(sensor_mode="full", gain=2).status == 200
        assert service.request("/snapshot").headers["X-Source-Pixels"] == "1152x648"


def test_the_full_mode_is_refused_where_its_frames_would_leave_no_memory_for_the_view(camera):
    with serving("--source", "picam", "--size", "640x", "--memory", "60MB", env=camera.environment) as service:
        is_live(service)
        refusal = service.control(sensor_mode="full")
        assert refusal.status == 400 and service.state()["camera"]["mode_lock"] in refusal.json["error"]
        assert "60 MB of memory" in refusal.json["error"]


def test_a_capture_leaves_the_mode_alone_while_recording(camera, tmp_path):
    with serving(
        "--source", "picam", "--size", "160x90", "--record", tmp_path / "video", env=camera.environment
    ) as service:
        is_live(service)
        assert service.request("/capture?format=jpeg").headers["X-Source-Pixels"] == "2304x1296"
        assert len(camera.events("configure")) == 1


def test_a_camera_that_is_lost_in_mid_capture_gives_a_refusal_and_comes_back(camera):
    camera.set(still_state="abort")
    with serving("--source", "picam", "--size", "160x90", env=camera.environment) as service:
        is_live(service)
        refusal = service.request("/capture")
        assert refusal.status == 503 and b"picam" in refusal.body
        wait_until(lambda: service.request("/snapshot").status == 200, 60)


def test_any_source_can_be_captured_and_deep_grey_stays_deep(tmp_path, service):
    assert service.request("/capture").pixels.shape == (90, 160, 3)
    heat = np.arange(29000, 29000 + 24 * 32, dtype=np.uint16).reshape(24, 32)
    heat.tofile(tmp_path / "heat.raw")
    with serving(
        "--source", tmp_path / "heat.raw", "--raw", "32x24:gray16", "--colormap", "jet", "--zoom", 2
    ) as thermal:
        assert np.array_equal(Image.open(io.BytesIO(thermal.request("/capture").body)), heat)
