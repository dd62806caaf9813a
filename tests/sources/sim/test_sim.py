import itertools
import pickle
import time
import tracemalloc
from dataclasses import replace

import cv2
import numpy as np
import pytest

from edge.frames.formats import PixelFormat
from edge.options.source import CameraControls
from edge.sources.sim.canvas import VectorCanvas
from edge.sources.sim.scene import HarbourRenderer
from edge.sources.sim.source import SimSource
from tests.sources.reading import live, shown


@pytest.fixture(scope="module")
def scene():
    return HarbourRenderer((960, 540))


@pytest.mark.parametrize("size", [(2, 2), (33, 25), (640, 480), (90, 400), (1281, 721)])
def test_any_size_is_a_yuv420_frame(size):
    frame = SimSource(size, paced=False).read()
    assert (frame.size, frame.format, frame.bits) == (size, PixelFormat.YUV420, 8)


def test_a_frame_depends_only_on_its_number(scene):
    first = scene.frame(7).copy()
    assert not np.array_equal(scene.frame(67).planes[0], first.planes[0])
    assert all(map(np.array_equal, scene.frame(7).planes, first.planes))


def test_a_pixel_is_the_mean_over_its_area():
    canvas = VectorCanvas((0, 0, 64, 16), scale=1)
    canvas.polygon([(-8, 3), (72, 13), (72, 30), (-8, 30)], (255, 255, 255))
    covered = canvas.to_yuv420()[0].sum(axis=0) / 255
    assert covered == pytest.approx(16 - (4 + (np.arange(64) + 0.5) / 8), abs=0.25)


@pytest.mark.parametrize(("rows", "speed"), [(slice(8, 100), 0.75), (slice(416, 512), -0.25)])
def test_motion_is_steady_and_finer_than_a_pixel_in_every_plane(scene, rows, speed):
    def ninth_harmonic(number, plane, step):
        band = scene.frame(number).planes[plane][rows.start // step : rows.stop // step].astype(float)
        return np.fft.rfft(band)[:, 9]

    for plane, step in enumerate((1, 2, 2)):
        start = ninth_harmonic(0, plane, step)
        turns = [np.angle(np.vdot(ninth_harmonic(number, plane, step), start)) for number in range(12)]
        assert np.array(turns) * 960 / (9 * 2 * np.pi) == pytest.approx(speed * np.arange(12), abs=0.06)


def test_the_wheel_turns_without_a_jump(scene):
    wheels = [scene.frame(number).planes[0][124:392, 624:892] for number in range(57, 63)]
    changes = [cv2.absdiff(a, b).mean() for a, b in itertools.pairwise(wheels)]
    assert 0 < max(changes) < 1.2 * min(changes)


def test_a_steady_stream_allocates_no_frame(scene):
    scene.frame(0)
    tracemalloc.start()
    for _ in range(5):
        scene.frame(0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100_000


def test_it_is_paced_and_stamped_with_the_time_of_capture():
    with live("SIM", capture_size="64x36", fps=100) as source:
        started = time.monotonic_ns()
        stamps = [source.read().timestamp_ns for _ in range(11)]
    assert started < stamps[0] and stamps == sorted(set(stamps))
    assert stamps[-1] - started >= 100_000_000


def test_exposure_and_gain_change_the_brightness():
    source, means = SimSource((64, 36), paced=False), []
    for controls in CameraControls(exposure=2), CameraControls(), CameraControls(gain=2):
        source.set_controls(controls)
        means.append(source.read().planes[0].mean())
    assert means[0] < 0.6 * means[1] and means[2] > 1.2 * means[1]


@pytest.mark.parametrize(
    ("view", "size"), [(None, (960, 540)), ({"size": "640x"}, (640, 360)), ({"size": "300x200"}, (384, 216))]
)
def test_the_finer_stream_is_drawn_only_when_it_is_read(monkeypatch, view, size):
    with live("sim", shown=view and shown(**view)) as source:
        frame = source.read()
        monkeypatch.setattr(HarbourRenderer, "frame", None)
        finer = replace(frame, repeated=True).copy().finer
        assert (frame.size, frame.nominal, finer.size) == (size, (960, 540), (2304, 1296))
        assert (source.status.size, source.status.detail) == ((960, 540), (2304, 1296))


def test_the_streams_show_the_same_moment_in_the_same_light_and_so_does_a_capture(scene):
    source = SimSource(paced=False)
    frames = [source.read() for _ in range(9)]
    assert all(map(np.array_equal, frames[8].planes, scene.frame(8).planes))
    source.set_controls(CameraControls(gain=2))
    frames.append(source.read())
    finer = pickle.loads(pickle.dumps(frames[8].finer))
    small = cv2.resize(finer.planes[0], (960, 540), interpolation=cv2.INTER_AREA)
    errors = [cv2.absdiff(small, frame.planes[0]).mean() for frame in frames]
    assert np.argmin(errors) == 8 and errors[8] < 1.5
    assert replace(frames[9].finer, timestamp_ns=1).planes[0].mean() > 1.2 * small.mean()
    still = source.capture(may_switch=True)
    assert (still.frame.size, still.exposure, still.gain) == ((2304, 1296), 10, 2)


def test_a_named_size_is_the_one_stream():
    with live("sim", shown=shown(), capture_size="64x36") as source:
        frame = source.read()
    assert (frame.size, frame.finer, frame.nominal_size) == ((64, 36), None, None)
