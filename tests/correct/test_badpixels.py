import itertools

import cv2
import numpy as np
import pytest

import edge
from edge.correct.stage import CorrectionStage
from edge.frames.defects import Defects
from edge.frames.frame import Frame
from edge.live.hub import Hub
from edge.live.params import ViewParams
from edge.options.view import ViewOptions
from tests.live.support import Given, run_out
from tests.view.thermal import COLD, HOT, centikelvin, filmed, ramp, read, room

UNITS = {"celsius": lambda degrees: degrees.astype(np.float32), "centikelvin": centikelvin}
STUCK = [0, 0, 5, 12, 12, 13, 13, 23], [0, 17, 31, 14, 15, 14, 15, 9]


def corrected(planes, **options):
    stage, options = CorrectionStage(), ViewOptions().given(options)
    return [stage(Frame.from_array(plane), options, shown=True) for plane in planes]


def mended(planes):
    return [frame.defects.mended for frame in corrected(planes)]


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("blur", [0, 0.5])
@pytest.mark.parametrize("places", [((8, 20), (15, 6)), ((0, 0), (23, 31)), ((23, 9), (11, 0))])
def test_small_objects_are_never_mended(unit, blur, places):
    planes = UNITS[unit](filmed(room(*places, blur), 60))
    assert np.array_equal([frame.planes[0] for frame in corrected(planes)], planes)
    for count in (1, 60):
        found = read(*planes[:count], temperature=unit)
        assert (found.min, found.max) == pytest.approx((COLD, HOT), abs=0.3)


@pytest.mark.parametrize("unit", UNITS)
def test_without_noise_a_peak_and_two_hot_top_rows_are_read(unit):
    scene = np.full((24, 32), 22.0)
    scene[10:13, 10:13], scene[11, 11] = 35, 38.5
    assert read(*[UNITS[unit](scene)] * 40, temperature=unit).max == 38.5
    scene[:2] = 60
    found = read(*[UNITS[unit](scene)] * 40, temperature=unit)
    assert found.max == found.at((0.5, 0)) == 60


@pytest.mark.parametrize("unit", UNITS)
def test_stuck_pixels_are_mended_on_evidence_and_released_when_they_move(unit):
    degrees = filmed(room(), 60)
    degrees[:59, *STUCK] = 150, -30, 90, 60, 60, 60, 60, 22
    planes = UNITS[unit](degrees)
    counts = mended(planes)
    assert counts[:7] == [0] * 7 and counts[58:] == [8, 0]
    found = read(*planes[:59], temperature=unit)
    assert (found.min, found.max) == pytest.approx((COLD, HOT), abs=0.3)
    assert read(*planes[:59], temperature=unit, mend=False).max == 150


def test_a_stuck_column_is_found_when_each_frame_renews_half_of_the_pixels():
    degrees, is_black = filmed(room(), 120), np.indices((24, 32)).sum(axis=0) % 2
    for number in range(1, len(degrees)):
        degrees[number] = np.where(is_black == number % 2, degrees[number], degrees[number - 1])
    degrees[:, :, 25] = 70
    assert max(counts := mended(degrees)) == counts[-1] == 24


def _with_fixed_objects(backgrounds):
    return np.where(room() == 22, backgrounds, room()).astype(np.float32)


def _coarse():
    """The room lies between two steps and flickers, and the objects lie on one and do not."""
    return np.rint(filmed(np.where(room() == 22, 22.5, room().round() + 0.01), 200))


def _lasting():
    """As from a Lepton, whose filter leaves most pixels as they were in the frame before."""
    noise = filmed(np.zeros((24, 32)), 200, noise=1)
    for number in range(1, len(noise)):
        noise[number] += 0.95 * noise[number - 1]
    return np.rint(room() * 100 + 0.5 * noise).astype(np.uint16)


def _passing():
    x = np.arange(32) + np.zeros((24, 1))
    return _with_fixed_objects([22 + 5 * np.sin((x + 9 * np.sin(number / 5)) / 3) for number in range(200)])


NO_EVIDENCE = {
    "one frame repeated": lambda: [filmed(room(), 1)[0]] * 100,
    "a short loop": lambda: list(_with_fixed_objects(filmed(room(), 4))) * 40,
    "a flickering room": lambda: _with_fixed_objects(np.random.default_rng(0).normal(22, 1, (100, 1, 1))),
    "something that sways": _passing,
    "coarse steps": _coarse,
    "lasting noise": _lasting,
}


@pytest.mark.parametrize("name", NO_EVIDENCE)
def test_what_is_not_noise_is_no_evidence(name):
    assert not any(mended(NO_EVIDENCE[name]()))


@pytest.mark.parametrize("ceiling", [45000, 65535])
def test_what_saturates_the_sensor_is_not_dead(ceiling):
    scene = np.zeros((24, 32))
    scene[6, 6] = 80000
    scene = cv2.GaussianBlur(scene, (5, 5), 0.5) + 29500
    scene[14:17, 20:23] = 70000
    planes = filmed(scene, 60, noise=10).clip(0, ceiling).astype(np.uint16)
    assert (planes == ceiling).sum() == 60 * 10 and not any(mended(planes))


@pytest.mark.parametrize("dtype", [np.uint16, np.int16, np.float32])
def test_the_extremes_of_a_type_are_dead_at_once_even_in_a_wide_scene(dtype):
    limits = np.finfo(dtype) if dtype is np.float32 else np.iinfo(dtype)
    scene = np.tile(np.arange(4000, 32000, 875), (24, 1)).astype(dtype)
    plane = scene.copy()
    plane[3, 9], plane[20, 9] = limits.min, limits.max
    (frame,) = corrected([plane])
    assert frame.defects.mended == 2 and np.array_equal(frame.planes[0], scene)


def test_before_there_is_evidence_stuck_pixels_do_not_flatten_the_range():
    plane = ramp(noise=5)
    plane[2::6, 2::6], plane[5::6, 5::9] = 45000, 9000
    view = edge.View(scale=1, range="auto")
    view(plane)
    assert view.shown_range == pytest.approx((29000, 30000), abs=100)


LINES = {
    "a column": [np.s_[:, 7]],
    "a row along the edge": [np.s_[0]],
    "two columns": [np.s_[:, 7], np.s_[:, 20]],
    "a cross": [np.s_[:, 7], np.s_[9]],
    "a column and a pixel beside it": [np.s_[:, 7], np.s_[9, 8]],
}


@pytest.mark.parametrize("value", [0, 57000])
@pytest.mark.parametrize("name", LINES)
def test_stuck_lines_never_flatten_the_range_and_are_mended_even_where_they_meet(name, value):
    planes = np.stack([ramp(noise=10, seed=seed) for seed in range(120)])
    for plane, place in itertools.product(planes, LINES[name]):
        plane[place] = value
    view = edge.View(scale=1, range="auto")
    view(planes[0])
    assert view.shown_range == pytest.approx((29000, 30000), abs=300)
    found = read(*planes[: None if value else 1])
    assert (found.min, found.max) == pytest.approx((16.85, 26.85), abs=0.5)


def test_a_hot_wire_keeps_its_place_in_the_range_and_a_black_grid_stays():
    plane, view = ramp(noise=10), edge.View(scale=1, range="auto")
    plane[:, 7] += 5000
    view(plane)
    assert view.shown_range[1] > 34000
    plane = ramp((160, 120), noise=10)
    plane[20::40] = plane[:, 20::40] = 0
    assert mended([plane]) == [0]


_X = np.arange(32)
ROWS = {
    "a pipe": 80 + 0 * _X,
    "a pipe that cools": 120 - _X * 1.5,
    "fins": np.where(_X % 2, 50, 110),
    "ice": -15 + 0 * _X,
}


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("noise", [0, 0.1])
@pytest.mark.parametrize("name", ROWS)
def test_rows_that_are_merely_hot_or_cold_are_no_telemetry(name, noise, unit):
    scene = np.full((24, 32), 22.0)
    scene[:2] = scene[-1:] = ROWS[name]
    (frame,) = corrected(UNITS[unit](filmed(scene, 1, noise)))
    assert frame.defects == Defects(range(24))


@pytest.mark.parametrize("in_degrees", [False, True])
def test_four_rows_of_words_and_zeros_are_telemetry(in_degrees):
    words = np.random.default_rng(0).integers(0, 65536, (4, 160)) * (np.arange(160) % 3 == 0)
    words[3] = 0
    plane = np.vstack([ramp((160, 120), noise=5), words]).astype(np.uint16)
    (frame,) = corrected([(plane / 100 - 273.15).astype(np.float32) if in_degrees else plane])
    assert frame.defects == Defects(range(120), telemetry_rows=4)


@pytest.mark.parametrize("words", [12 + 0 * _X, 7 * _X, (_X < 9) * 1999 * _X])
@pytest.mark.parametrize("flame", [0, 31000])
def test_small_numbers_are_telemetry_at_once_even_beside_a_flame(words, flame):
    plane = np.vstack([ramp(noise=5), words]).astype(np.uint16)
    plane[8:12, 8:12] += flame
    assert corrected([plane])[0].defects == Defects(range(24), telemetry_rows=1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.int16, np.float32])
def test_any_small_frame_of_extremes_and_noise_comes_out_as_numbers(dtype):
    limits, random = np.finfo(dtype) if dtype is np.float32 else np.iinfo(dtype), np.random.default_rng(0)
    odd = np.array([limits.min, limits.max, 90, np.nan if dtype is np.float32 else 0])
    for shape in [(1, 1), (1, 9), (2, 2), (9, 2), (3, 3), (4, 5), (16, 3), (17, 6)]:
        for share in (0.04, 0.5, 1):
            spoiled, values = random.random(shape) < share, random.choice(odd, shape)
            planes = np.where(spoiled, values, random.normal(100, 9, (20, *shape))).astype(dtype)
            (plane,) = corrected(planes, mend=True, chessboard=True)[-1].planes
            assert plane.dtype == dtype and np.isfinite(plane).all()


def test_evidence_builds_up_while_nobody_watches(monkeypatch):
    monkeypatch.setattr("edge.live.hub._LEARNING_SHARE", np.inf)
    planes = filmed(room(), 40)
    planes[:, 5, 5] = 150
    run_out(hub := Hub(Given(map(Frame.from_array, planes)), ViewParams()))
    assert hub.corrected().defects.mended == 1 and hub.corrected().planes[0].max() == pytest.approx(HOT, abs=0.3)
