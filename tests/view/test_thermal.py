import numpy as np
import pytest
import tifffile
from skimage.color import rgb2lab

import edge
from edge.core.checks import METHODS
from edge.errors import InputError
from edge.options.view import ViewOptions
from tests.support import photograph, run_edge
from tests.view.thermal import centikelvin, disc, ramp, read

DISCS = {
    "celsius": disc(),
    "centikelvin": centikelvin(disc()),
    "centicelsius": (100 * disc()).astype(np.int16),
    "fahrenheit": disc() * 1.8 + 32,
    "1/64,-273.15": ((disc() + 273.15) * 64).astype(np.float32),
}


@pytest.mark.parametrize("merge", ["off", "on"])
@pytest.mark.parametrize("method", METHODS)
def test_a_disc_shows_nothing_outside_its_two_temperatures(method, merge):
    for unit, plane in DISCS.items():
        view = edge.View(scale=20, method=method, merge=merge, temperature=unit, range="-15,36")
        shown = [view(plane) for _ in range(2)][-1]
        assert (shown.shape, shown.min(), shown.max()) == ((480, 640), 50, 250), unit


@pytest.mark.parametrize("unit", DISCS)
def test_a_disc_reads_its_two_temperatures(unit):
    found = read(DISCS[unit], temperature=unit, scale=20)
    assert (found.min, found.max, found.center, found.at((0, 0)), found.at((1, 1))) == (-5, 35, 35, -5, -5)
    assert {found.at((x, 0.5)) for x in np.linspace(0, 1, 641)} == {-5, 35}
    assert (found.at(found.hottest), found.at(found.coldest)) == (35, -5)


def test_overshoot_comes_back_when_asked_for():
    assert edge.View(scale=20, range="-15,45", overshoot=True)(disc()).max() > 220


def _with_zeros(places):
    plane = ramp()
    plane[places] = 0
    return plane, slice(None)


def _with_telemetry(rows, at_top=False):
    parts = [ramp((160, 120)), np.broadcast_to(rows, (2, 160)).astype(np.uint16)]
    return np.vstack(parts[:: -1 if at_top else 1]), slice(4, -4)


_WORDS = np.random.default_rng(1).integers(0, 65536, (2, 160))
SPOILED = {
    "zeros apart": _with_zeros(([0, 5, 12, 23], [0, 9, 20, 31])),
    "zeros in a row": _with_zeros((0, slice(4))),
    "zeros in a square": _with_zeros((slice(8, 10), slice(8, 10))),
    "any words": _with_telemetry(_WORDS),
    "words above": _with_telemetry(_WORDS, at_top=True),
    "small words": _with_telemetry(_WORDS % 200),
    "mostly zeros": _with_telemetry(_WORDS * (_WORDS % 5 == 0)),
    "all ones": _with_telemetry(65535),
    "counters": _with_telemetry(40000 + np.arange(160)),
}


@pytest.mark.parametrize("name", SPOILED)
def test_what_is_not_the_scene_takes_over_neither_the_range_nor_the_readings(name):
    plane, rows = SPOILED[name]
    shown = edge.View(scale=1, range="auto")(plane)[rows]
    assert np.abs(shown - np.linspace(0, 255, plane.shape[1])).max() <= 17 and np.ptp(shown) >= 250
    found = read(plane)
    assert (found.min, found.max) == (16.85, 26.85)


@pytest.mark.parametrize("size", [(32, 24), (160, 120)])
@pytest.mark.parametrize("noise", [0, 8])
def test_a_small_hot_spot_is_shown_and_read_beside_dead_and_stuck_pixels(size, noise):
    plane = ramp(size, noise)
    plane[10:12, 6:8], plane[3, 3], plane[20, 9], plane[15, 20] = 35315, 0, 65535, 41000
    shown = edge.View(scale=4, range="auto")(plane)
    assert shown[42:46, 26:30].min() == 255
    shown[32:56, 16:40] = shown[52:72, 72:92] = 128
    assert np.ptp(shown) >= 220 and shown.max() < 255
    found = read(plane)
    assert found.at((7 / size[0], 11 / size[1])) == 80 and found.min > 16
    assert found.max == 136.85  # One picture cannot show that this pixel is stuck.


def test_a_hot_spot_stands_out_from_the_noise_of_a_flat_scene():
    plane = np.random.default_rng(0).normal(22, 0.3, (24, 32)).astype(np.float32)
    plane[10:12, 6:8] = 70
    shown = edge.View(scale=1, range="auto")(plane)
    assert shown[10, 6] == 255 and np.sort(shown, axis=None)[-5] < 70


def test_a_hot_pipe_along_the_edge_is_not_telemetry():
    plane = ramp((160, 120), noise=5)
    plane[-2:] += 6000
    assert read(plane).max > 85
    plane[-2:], plane[:3, :100] = plane[-4:-2], 42315
    assert read(plane).max == 150
    assert read(SPOILED["any words"][0]).at((0.5, 1)) is None


@pytest.mark.parametrize("name", ["camera", "coins", "rocket"])
def test_mending_leaves_a_photograph_almost_alone(name):
    plane = photograph(name, grey=True).astype(np.uint16) * 4 + 8000
    assert np.mean(edge.View(scale=1, mend=True)(plane) != plane) < 5e-4


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("options", [{}, {"range": "auto"}, {"range": "20,30", "mend": False}])
def test_nan_is_a_dead_pixel(options):
    plane = np.tile(np.linspace(20, 30, 32, dtype=np.float32), (24, 1))
    spoiled = plane.copy()
    spoiled[5, 5], spoiled[9, 20], spoiled[14:17, 10:13] = np.nan, np.inf, np.nan
    clean, mended = (edge.View(scale=3, **options)(each).astype(float) for each in (plane, spoiled))
    assert np.abs(mended - clean).max() < 0.08 * np.ptp(clean)
    assert np.ptp(edge.View(scale=3, **options)(plane * np.nan)) == 0
    assert read(plane * np.nan, temperature="celsius") is None


def test_nothing_is_read_within_an_area_of_nan():
    plane = np.full((24, 32), 20, np.float32)
    plane[:, :16], plane[:, 16:18] = np.nan, 90
    found = read(plane, temperature="celsius")
    assert (found.at((0.05, 0.5)), found.max) == (None, 90) and found.hottest[0] > 0.48
    assert read(plane, temperature="celsius", zoom=4, center=(0, 0)) is None


def test_a_black_object_stays_and_a_dead_column_goes():
    plane = ramp((160, 120), noise=5)
    plane[20:30, 20:30] = plane[:, 100] = 0
    mended = edge.View(scale=1, mend=True)(plane)
    assert not mended[20:30, 20:30].any() and mended[:, 100].min() > 29500


def test_a_wild_float_that_coarsens_the_others_gets_one_warning(caplog):
    plane, view = ramp(noise=5).astype(np.float32), edge.View()
    view(plane)
    assert not caplog.messages
    plane[0, 0] = 1e9
    view(plane), view(plane)
    (warning,) = caplog.messages
    assert "NaN" in warning


def test_only_the_roi_is_judged():
    stacked = np.vstack([np.random.default_rng(0).integers(0, 65536, (24, 32)), SPOILED["zeros apart"][0]])
    found = read(stacked.astype(np.uint16), roi=(0, 24, 32, 24))
    assert (found.min, found.max) == (16.85, 26.85)


@pytest.mark.parametrize("dtype", [np.float32, np.int16])
def test_measured_values_keep_their_type_and_units(dtype):
    plane = (photograph(grey=True)[:60, :80].astype(float) * 9.7 - 1000).astype(dtype)
    scaled = edge.View(scale=2.5)(plane)
    assert scaled.dtype == dtype and np.abs(scaled - edge.resize(plane, 2.5)).max() < 1e-3
    assert np.array_equal(edge.View(scale=1, rotate=90)(plane), np.rot90(plane, -1))
    assert np.array_equal(edge.View(scale=3, method="nearest")(plane), plane.repeat(3, 0).repeat(3, 1))


def test_floats_merge_although_their_extremes_move():
    truth, noise = photograph(grey=True)[100:196, 150:278] / np.float32(10), np.random.default_rng(0)
    view = edge.View(scale=1, merge="on")
    for _ in range(16):
        merged = view(noisy := (truth + noise.normal(0, 0.5, truth.shape)).astype(np.float32))
    assert np.std(merged - truth) < 0.5 * np.std(noisy - truth)
    assert view.status.noise == pytest.approx(0.5, rel=0.25)
    assert np.abs(view(noisy + 500) - noisy - 500).max() < 0.01


def test_a_range_that_misses_the_scene_gets_one_warning(caplog):
    view = edge.View(range="20,40")
    assert view(ramp()).min() == view(ramp()).min() == 255
    (warning,) = caplog.messages
    assert "20,40 misses the whole scene, which is 29000 to 30000" in warning and "--temperature" in warning
    edge.View(range="20,40", temperature="centikelvin")(ramp())
    assert len(caplog.messages) == 1
    assert edge.View(range="1e30,2e30")(disc()).max() == 0


def test_iron_brightens_evenly():
    shown = edge.View(scale=1, colormap="iron")(np.arange(256, dtype=np.uint8)[np.newaxis])
    assert np.abs(rgb2lab(shown)[0, :, 0] - np.linspace(0, 100, 256)).max() < 2


@pytest.mark.parametrize(
    ("text", "ends"),
    [("-5,37.5", (-5, 37.5)), ("−5; 37,5", (-5, 37.5)), ("20 °C, 40°C", (20, 40)), ([-5, 1e3], (-5, 1000))],
)
def test_ranges_as_people_write_them(text, ends):
    assert ViewOptions().updated({"range": text, "temperature": "kelvin"}).range == ends


@pytest.mark.parametrize(
    ("key", "text", "cause"),
    [
        ("range", "20-40", "2 numbers"),
        ("range", "1,5,2,5", "2 numbers"),
        ("range", "20°C,37°C", "needs --temperature"),
        ("range", "40,20", "must be below"),
        ("temperature", "centikelvins", "did you mean centikelvin"),
        ("temperature", "1/0,3", "gain above 0"),
        ("temperature", "0.01", "GAIN,OFFSET"),
    ],
)
def test_wrong_values_are_named(key, text, cause):
    with pytest.raises(InputError, match=f"{key}: .*{cause}"):
        edge.View(**{key: text})


def test_the_command_takes_frost_from_a_pipe(tmp_path):
    flags = "--raw", "32x24:grayf32le", "--temperature", "celsius", "--range", "-15,36", "--scale", 20
    run_edge("scale", "-", tmp_path / "disc.tif", *flags, stdin=disc().tobytes())
    shown = tifffile.imread(tmp_path / "disc.tif")
    assert (shown[0, 0], shown[240, 320], shown.min(), shown.max()) == (50, 250, 50, 250)


def test_the_simulated_thermal_camera_reads_as_it_is_drawn(tmp_path):
    with edge.open("sim:thermal", frames=1) as frames:
        (plane,) = next(iter(frames)).planes
    found = read(plane)
    assert plane.min() == 0 and (found.min, found.max) == pytest.approx((14, 61), abs=1)
    run_edge("scale", "sim:thermal", tmp_path / "room.tif", "--frames", 1, "--scale", 1)
    assert np.array_equal(tifffile.imread(tmp_path / "room.tif"), plane)


def test_floats_that_are_shares_of_a_sensors_span_keep_that_as_their_full_range():
    shares = np.linspace(0.2, 0.4, 64, dtype=np.float32).reshape(8, 8)
    view = edge.View(range="full", temperature="120,-20")
    assert np.array_equal(view(shares), edge.View(range="full")(shares)) and view.shown_range == (-20, 100)
