import itertools
from dataclasses import replace

import cv2
import numpy as np
import pytest

from edge.errors import InputError
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.gui.simulator import sensor
from edge.options.tone import ToneOptions
from edge.options.window import SensorOptions
from edge.streaming.ends import Source
from tests.support import photograph

GREY = photograph(grey=True)[:151, :203]


class Reel(Source):
    """Gives one picture `count` times, stamped at 10 frames a second, without waiting."""

    def __init__(self, count, image=GREY):
        self._frames = (replace(Frame.from_array(image), timestamp_ns=index * 10**8) for index in range(count))

    def read(self):
        return next(self._frames, None)


def camera(source, **options):
    return sensor.SimulatedSensor(source, SensorOptions(**options), ToneOptions())


@pytest.mark.parametrize(("binning", "width", "height", "stride"), [(1, 202, 150, 256), (3, 66, 50, 128)])
def test_frames_are_binned_yuv420_in_padded_rows(binning, width, height, stride):
    (frame,) = camera(Reel(1), binning=binning)
    blocks = GREY[: height * binning, : width * binning].reshape(height, binning, width, binning)
    assert (frame.format, frame.full_range) == (PixelFormat.YUV420, True)
    assert [plane.strides[0] for plane in frame.planes] == [stride, stride // 2, stride // 2]
    assert np.abs(frame.planes[0] - blocks.mean((1, 3))).max() <= 1


def test_noise_has_the_given_strength_and_differs_between_frames():
    first, second = camera(Reel(2, np.full((200, 200), 100, np.uint8)), noise=4)
    assert (first.planes[0].mean(), first.planes[0].std()) == pytest.approx((100, 4), abs=0.15)
    assert not np.array_equal(first.planes[0], second.planes[0])


def test_dropped_frames_are_counted():
    source = camera(Reel(400, GREY[:8, :8]), drop=0.25)
    assert len(list(source)) == 400 - source.lost
    assert source.lost == pytest.approx(100, abs=25)


def test_stalls_come_after_each_five_seconds():
    times = [frame.timestamp_ns / 1e9 for frame in camera(Reel(130, GREY[:8, :8]), stall=0.75)]
    assert [(start, end) for start, end in itertools.pairwise(times) if end - start > 0.15] == [(5, 5.8), (10.7, 11.5)]


def test_a_long_stall_shows_no_signal(monkeypatch):
    monkeypatch.setattr(sensor, "ANSWER_SECONDS", -1)
    faults = [frame.fault for frame in camera(Reel(75), stall=2)]
    assert [fault for fault, _ in itertools.groupby(faults)] == [None, "the simulated camera has stalled", None]


def test_a_source_too_small_to_bin_is_refused():
    with pytest.raises(InputError, match="a 20x7 source is too small for a camera with --binning 4"):
        camera(Reel(1, GREY[:7, :20]), binning=4).read()


@pytest.mark.parametrize(("detail", "size"), [(2, (100, 72)), (2.4, (120, 86)), (8, (200, 144))])
def test_a_main_stream_has_more_of_the_scene_but_no_more_than_there_is(detail, size):
    (frame,) = camera(Reel(1), binning=4, detail=detail)
    assert (frame.size, frame.finer.size) == ((50, 36), size)
    expected = cv2.resize(GREY[:144, :200], size, interpolation=cv2.INTER_AREA)
    assert np.abs(frame.finer.planes[0].astype(int) - expected).max() <= 1


@pytest.mark.parametrize("option", ["drift", "shake"])
def test_the_scene_moves_by_the_pixels_asked_for(option):
    spot = np.exp(-((np.arange(400) - 200) ** 2) / 200)
    frames = camera(
        Reel(200 if option == "shake" else 10, (255 * np.outer(spot, spot)).astype(np.uint8)), **{option: 0.5}
    )
    moments = [cv2.moments(frame.planes[0]) for frame in frames]
    places = np.array([(each["m10"], each["m01"]) for each in moments]) / [[each["m00"]] for each in moments]
    found = places.std(axis=0) if option == "shake" else np.hypot(*np.diff(places, axis=0).T)
    assert found == pytest.approx(0.5, rel=0.15)
