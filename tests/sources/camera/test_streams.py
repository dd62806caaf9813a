"""A camera's two streams, against the fake picamera2."""

import numpy as np
import pytest

from edge.device.v4l2 import CaptureMode
from edge.frames.color import to_rgb
from edge.sources.camera.messages import BufferLayout
from edge.sources.camera.unpack import shrunk, unpack
from edge.sources.camera.webcam_formats import finest_mode
from tests.sources.camera.fake import holds_pattern, is_camera_memory
from tests.sources.reading import live, no_signal, picture, shown
from tests.support import wait_until

MODE = (2304, 1296)


def sizes(frame):
    return [frame.size, *(sizes(frame.finer) if frame.finer else [])]


@pytest.mark.parametrize(
    ("model", "view", "nominal", "expected"),
    [
        ("imx708", {}, (960, 540), [(1920, 1080), MODE]),
        ("imx708", None, (960, 540), [(960, 540), MODE]),
        ("imx708", {"scale": 3}, (960, 540), [MODE]),
        ("imx708", {"size": "1001x", "rotate": 180}, (960, 540), [(1002, 564), MODE]),
        ("imx708", {"roi": "900,0,200,200"}, (960, 540), [(960, 540), MODE]),
        ("imx219", {"size": "1920x1080"}, (718, 540), [(1640, 1080), (1640, 1232)]),
    ],
)
def test_the_frame_has_the_size_that_is_shown_and_its_finer_the_modes(camera, model, view, nominal, expected):
    camera.set(model=model, platform="PISP")
    with live("picam", shown=None if view is None else shown(**view)) as source:
        frame, status = picture(source), source.status
    assert (sizes(frame), frame.nominal, status.size, status.detail) == (expected, nominal, nominal, expected[-1])
    for stream in frame, frame.finest:
        assert holds_pattern(stream) and all(map(is_camera_memory, stream.planes))
        assert (stream.planes[0][0, 0], stream.timestamp_ns) == (frame.planes[0][0, 0], frame.timestamp_ns)


def test_a_named_capture_size_is_the_one_stream(camera):
    with live("picam", shown=shown(), capture_size="320x180") as source:
        frame = picture(source)
    assert (sizes(frame), frame.nominal_size, source.status.detail) == ([(320, 180)], None, (320, 180))
    assert camera.events("configure")[0]["lores"] is None


def test_both_streams_show_the_same_scene_and_hold_what_the_nominal_size_cannot(camera):
    import scenery

    def part(image, box):
        height, width = image.shape[:2]
        left, top, right, bottom = np.multiply(box, (width, height) * 2).round().astype(int)
        return image[top + 4 : bottom - 4, left + 4 : right - 4]

    camera.set(scene=True)
    with live("picam", shown=shown()) as source:
        frame = picture(source)
    for stream in frame, frame.finer:
        luma = stream.planes[0]
        rows, columns = np.nonzero(luma > 230)
        middle = (columns.mean() + 0.5) / stream.size[0], (rows.mean() + 0.5) / stream.size[1]
        assert middle == pytest.approx(np.reshape(scenery.LANDMARK, (2, 2)).mean(axis=0), abs=0.0005)
        assert abs(part(to_rgb(stream), scenery.PATCH) - np.array(scenery.PATCH_RGB)).max() <= 1
        assert abs(np.fft.rfft(luma[round(0.55 * len(luma))] - 128.0)).argmax() == scenery.STRIPE_PAIRS
    assert part(frame.planes[0], scenery.STRIPES).std() > 2 * part(scenery.scene((960, 540))[0], scenery.STRIPES).std()


@pytest.mark.parametrize("kept", ["usual", "finer"])
def test_a_request_goes_back_only_when_both_streams_are_unused(camera, kept):
    camera.set(model="ov9281")
    with live("picam") as source:
        frame = picture(source)
        corner = (frame if kept == "usual" else frame.finer).planes[0][:1, :1]
        number = next(number for number in camera.events("lend") if number % 256 == corner[0, 0])
        del frame
        for _ in range(10):
            picture(source)
        assert number not in camera.events("release") and corner[0, 0] == number % 256
        del corner
        wait_until(lambda: number in camera.events("release"))


def test_hoarding_both_streams_does_not_starve_the_camera(camera):
    camera.set(model="ov9281")
    with live("picam") as source:
        frames = [picture(source) for _ in range(10)]
    assert all(holds_pattern(frame) and holds_pattern(frame.finer) for frame in frames)
    assert len({frame.finer.planes[0][0, 0] for frame in frames}) == 10
    assert sum(is_camera_memory(frame.finer.planes[0]) for frame in frames) == 4


@pytest.mark.parametrize(
    ("megabytes", "expected"), [(47, [(1920, 1080), MODE]), (35, [(1920, 1080)]), (20, [(960, 540)])]
)
def test_a_board_short_of_memory_steps_down_and_says_so(camera, caplog, megabytes, expected):
    camera.set(most_bytes=megabytes * 10**6)
    with live("picam", shown=shown()) as source:
        frame = picture(source)
    assert (sizes(frame), frame.nominal, source.status.detail) == (expected, (960, 540), expected[-1])
    words = "picam gives {}x{}, since at 2304x1296 it is out of buffer memory".format(*expected[-1])
    assert caplog.text.count(words) == caplog.text.count("WARNING") == (MODE not in expected)


def test_no_signal_has_the_nominal_size(camera):
    camera.set(model="imx219")
    with live("picam", shown=shown()) as source:
        assert picture(source).size == (1436, 1080)
        camera.set(state="abort")
        card = no_signal(source, "crashed")
    assert (sizes(card), card.nominal, source.status.size) == ([(718, 540)], (718, 540), (718, 540))


# As many a 1080p webcam lists them.
WEBCAM_MODES = [
    *(CaptureMode("YUYV", size, fps) for size, fps in [((640, 480), 30), ((800, 600), 24), ((1600, 1200), 5)]),
    *(CaptureMode("MJPG", size, 30) for size in [(640, 480), (800, 600), (1280, 720), (1280, 960), (2592, 1944)]),
]


@pytest.mark.parametrize(
    ("modes", "fps", "expected"),
    [
        (WEBCAM_MODES, 30, ("MJPG", (1280, 960))),
        (WEBCAM_MODES, 60, ("MJPG", (1280, 960))),
        (WEBCAM_MODES, 5, ("YUYV", (1600, 1200))),
        (WEBCAM_MODES[:3], 30, None),
        ([*WEBCAM_MODES, CaptureMode("MJPG", (640, 480), 60)], 60, None),
    ],
)
def test_a_webcam_gets_its_largest_size_of_the_same_shape_that_holds_the_rate(modes, fps, expected):
    found = finest_mode(modes, (640, 480), fps)
    assert (found and found[:2]) == expected


def test_a_webcams_nominal_frame_is_the_mean_of_its_finest():
    data = np.random.default_rng(1).integers(0, 256, 8 * 8 * 3 // 2, np.uint8)
    finest = unpack(data, BufferLayout("yuv420", (8, 8), 8))
    for small, large in zip(shrunk(finest, (4, 4)).planes, finest.planes, strict=True):
        assert abs(small - large.reshape(len(small), 2, -1, 2).mean(axis=(1, 3))).max() <= 0.51
