from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from edge import View
from edge.core.coding import Coding
from edge.frames.frame import Frame
from edge.measure.focus import Focus, FocusMeter
from edge.measure.histogram import histogram
from edge.measure.peaking import Peaking
from edge.options.view import ViewOptions
from tests.support import photograph
from tests.view.optics import NOISES, disc, exposed, in_every_format
from tests.view.thermal import corrected

WHOLE = ViewOptions()
BLURS = (5, 3, 2, 1.2, 0.5, 1.2, 2, 3, 5)
PHOTO = photograph(grey=True)[:240, 96:416]


def figure(frame, options=WHOLE):
    return FocusMeter().measure(corrected(frame), options).value


def sweep(scene, **sensor):
    meter, rng = FocusMeter(), np.random.default_rng(1)
    return [meter.measure(exposed(scene, rng, blur, **sensor), WHOLE).value for blur in BLURS]


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize(
    "scene", [PHOTO, PHOTO * 0.2, 110 + PHOTO * 0.15, PHOTO[::10, ::10]], ids=["plain", "dim", "faint", "tiny"]
)
def test_a_noisy_sweep_peaks_at_best_focus(scene, noise):
    figures = sweep(scene, noise=noise)
    assert np.argmax(figures) == BLURS.index(0.5)
    assert max(figures[0], figures[-1]) < max(figures) / 4


@pytest.mark.parametrize("texture", ["grain", "grating"])
def test_a_texture_that_fills_the_view_is_not_taken_for_noise(texture):
    grain = gaussian_filter(np.random.default_rng(2).uniform(0, 255, (120, 160)), 0.7)
    figures = sweep(grain if texture == "grain" else (np.indices((120, 160)) // 6).sum(0) % 2 * 150 + 50, sigma=2)
    assert np.argmax(figures) == BLURS.index(0.5)


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("level", [15, 120])
def test_noise_alone_reads_about_nothing(level, noise):
    meter, rng, flat = FocusMeter(), np.random.default_rng(3), np.full(PHOTO.shape, level)
    worst = max(meter.measure(exposed(flat, rng, 0, sigma, noise), WHOLE).value for sigma in (2, 2, 8, 8, 20, 20))
    assert worst < figure(exposed(PHOTO, rng, 0.5)) / 20


@pytest.mark.parametrize(("quality", "level", "sigma"), [(10, 3, 2), (20, 15, 6), (30, 8, 4), (50, 15, 3)])
def test_the_blocks_that_coarse_jpeg_makes_of_darkness_are_no_detail(quality, level, sigma):
    meter, rng, dark = FocusMeter(), np.random.default_rng(9), np.full(PHOTO.shape, level)
    frames = [exposed(dark, rng, 0, sigma, "jpeg", quality) for _ in range(3)]
    assert [meter.measure(frame, WHOLE) for frame in (*frames, frames[-1])][1:] == [Focus(0, 0)] * 3
    figures = sweep(PHOTO * 0.1, noise="jpeg", quality=quality, sigma=sigma)
    assert np.argmax(figures) == BLURS.index(0.5) and min(figures) > 0


@pytest.mark.parametrize(("light", "sigma"), [(20, 1), (150, 0)])
def test_specks_that_swim_in_the_dark_are_detail(light, sigma):
    meter, rng = FocusMeter(), np.random.default_rng(10)
    scenes = (15 + light * disc((160, 120), 2.5, (x, 60)) for x in (40, 60, 80))
    first, *others = (meter.measure(exposed(scene, rng, 0.5, sigma), WHOLE).value for scene in scenes)
    assert first > 10 and others == pytest.approx([first] * 2, rel=0.2)


@pytest.mark.parametrize("shape", [(8, 8), (24, 32), (120, 160)])
def test_a_thermal_sensors_noise_and_fixed_stripes_read_nothing(shape):
    meter, rng = FocusMeter(), np.random.default_rng(4)
    stripes = rng.normal(21, 0.05, shape[1])
    frames = (Frame.from_array(rng.normal(stripes, 0.1, shape).astype(np.float32)) for _ in range(20))
    assert [meter.measure(frame, WHOLE) for frame in frames][-1] == Focus(0, 0)


def test_exposure_hardly_moves_it():
    rng = np.random.default_rng(5)
    full, half, quarter = (figure(exposed(PHOTO * gain, rng, 0.7, 2)) for gain in (1, 0.5, 0.25))
    assert half == pytest.approx(full, rel=0.03)
    assert quarter == pytest.approx(full, rel=0.1)  # The faintest detail has sunk into the noise.


@pytest.mark.parametrize("dead", [0, 65535, np.nan, np.inf])
def test_a_dead_pixel_is_no_detail(dead):
    scene = gaussian_filter(29500 + 300 * disc((32, 24), 6), 1.5)
    spoiled = scene.copy()
    spoiled[3, 4] = spoiled[0, 31] = dead
    assert figure(Frame.from_array(spoiled)) == pytest.approx(figure(Frame.from_array(scene)), rel=0.02)
    assert figure(Frame.from_array(np.full((24, 32), dead, np.float32))) == 0


@pytest.mark.parametrize("dead", [np.s_[3:5, 4:6], np.s_[:, 2]], ids=["speck", "column"])
@pytest.mark.parametrize(("dtype", "level"), [(np.uint16, 29500), (np.int16, 0)])
def test_dead_pixels_together_upset_no_measurement(dead, dtype, level):
    scene = gaussian_filter(level + 300 * disc((32, 24), 6), 0.5).astype(dtype)
    spoiled = scene.copy()
    spoiled[dead] = np.iinfo(dtype).min
    sound, spoiled, options = Frame.from_array(scene), Frame.from_array(spoiled), ViewOptions(temperature=Coding())
    assert figure(spoiled) == figure(sound) > 0
    assert histogram(corrected(spoiled), options).counts == histogram(corrected(sound), options).counts
    assert np.array_equal(*(Peaking()(corrected(frame), WHOLE) for frame in (spoiled, sound)))


def test_rows_of_telemetry_are_no_detail():
    scene = gaussian_filter(29500 + 300 * disc((80, 60), 15), 1.5).astype(np.uint16)
    spoiled = np.vstack([scene[:-2], np.random.default_rng(7).integers(0, 65535, (2, 80), np.uint16)])
    assert figure(Frame.from_array(spoiled)) == figure(Frame.from_array(scene[:-2])) > 0


@pytest.mark.filterwarnings("error")
def test_floats_in_the_wrong_byte_order_upset_no_measurement():
    frame = Frame.from_array(np.random.default_rng(8).normal(21, 1, (24, 32)).astype(np.float32).byteswap())
    assert np.isfinite(figure(frame))
    assert sum(histogram(corrected(frame), WHOLE).counts) == pytest.approx(1)
    assert View(peaking=True, range="auto")(frame).size == (64, 48)


@pytest.mark.parametrize("side", [8, 56, 600])
def test_every_format_reads_alike(side):
    scene = 40 + 160 * disc((side, side), side / 3, (side / 8, side / 8))
    sharp, soft = ([*map(figure, in_every_format(gaussian_filter(scene, blur).astype(np.uint8)))] for blur in (0, 2))
    assert sharp == pytest.approx([sharp[0]] * len(sharp), rel=0.05)
    assert max(soft) < min(sharp)


def test_only_the_finest_pixels_in_view_count():
    fine = np.zeros((256, 256), np.uint8)
    fine[:120, :120] = PHOTO[:120, :120]
    frame = replace(Frame.from_array(np.zeros((64, 64), np.uint8)), finer=Frame.from_array(fine))
    corner = figure(frame, ViewOptions(rotate=90, zoom=2, center=(1, 0)))
    assert corner == figure(Frame.from_array(fine[:128, :128])) > 1
    assert figure(frame, ViewOptions(rotate=90, zoom=2, center=(0, 0))) == 0


def test_a_large_view_is_measured_out_to_its_corners():
    large = np.zeros((1500, 2000), np.uint8)
    large[-240:, -320:] = PHOTO
    assert figure(Frame.from_array(large)) > 1


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize(
    ("blurs", "passed"),
    [((4,) * 5, False), ((2, 5, 2), False), ((5, 2, 0.5), False), ((5, 0.5, 3, 0.5), True), ((5, 2, 5, 0.5), False)],
    ids=["left alone", "the wrong way and back", "still rising", "through and back", "on to a better one"],
)
def test_a_peak_is_passed_once_the_figure_has_risen_to_it_and_fallen(blurs, passed, noise):
    meter, rng = FocusMeter(), np.random.default_rng(11)
    readings = [meter.measure(exposed(PHOTO, rng, blur, noise=noise), WHOLE) for blur in np.repeat(blurs, 4)]
    assert readings[-1].passed == passed


def test_the_peak_is_held_until_the_view_moves_or_it_is_reset_or_stale():
    meter, rng = FocusMeter(), np.random.default_rng(6)
    sharp, soft = exposed(PHOTO, rng), exposed(PHOTO, rng, 3)

    def holds(seconds=0, options=WHOLE):
        focus = meter.measure(replace(soft, timestamp_ns=seconds * 10**9), options)
        return focus.peak > 2 * focus.value

    meter.measure(sharp, WHOLE)
    assert meter.measure(replace(soft, fault="unplugged"), WHOLE).value == 0
    assert holds(29)
    assert holds(29, ViewOptions(method="nearest", size=(99, 99), rotate=90))
    assert not holds(31)
    meter.measure(sharp, WHOLE)
    assert not holds(0, ViewOptions(zoom=1.1))
    meter.measure(sharp, WHOLE)
    meter.reset()
    assert not holds()
