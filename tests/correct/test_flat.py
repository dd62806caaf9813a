"""A flat, a dark and gains: against the simulated microscope, and against arithmetic in linear light."""

import hashlib
import io
from dataclasses import replace

import cv2
import numpy as np
import PIL.Image
import pytest

import edge
from edge.core import backends
from edge.correct.flatfiles import camera_tags
from edge.correct.stage import CorrectionStage
from edge.errors import InputError
from edge.formats.mjpeg import MjpegDecoder, UprightDecoder
from edge.frames.color import convert
from edge.frames.deferred import DeferredFrame, original_jpeg
from edge.frames.formats import Matrix, PixelFormat
from edge.geometry.streams import cheapest_stream
from edge.live.params import ViewParams
from edge.options.view import ViewOptions
from edge.reference.gains import flat_fielded, srgb_levels, srgb_light
from edge.sinks.files.opening import open_sink
from edge.sources.files.display import DisplayInfo
from edge.streaming.ends import Origin
from tests.core.images import noise
from tests.correct.microscope import SIZE, corrected, in_8_bits, photographed, saved, unevenness
from tests.support import photograph, run_edge

RGB, YUV420, GRAY = PixelFormat.RGB, PixelFormat.YUV420, PixelFormat.GRAY


@pytest.fixture(scope="module")
def flat(tmp_path_factory):
    return saved(tmp_path_factory.mktemp("flat") / "flat.png", photographed())


def field(light=1.0, format=RGB, **how):
    return convert(edge.Frame.from_array(in_8_bits(photographed(light, **how))), format)


def shading(shape=(48, 64), corners=0.4):
    y, x = np.meshgrid(*(np.linspace(-1, 1, side) for side in shape), indexing="ij")
    return corners ** ((x * x + y * y) / 2)


@pytest.mark.parametrize("light", [0.4, 1, 2])
@pytest.mark.parametrize("format", [RGB, YUV420, GRAY, PixelFormat.YUV422, PixelFormat.YUV444])
def test_an_empty_field_is_even_to_two_percent_at_any_level(flat, format, light):
    """Noise dithers the 8 bits, as a camera's does, so that a mean can show less than a level."""
    frames = [field(light, format, gain=2, seed=seed) for seed in range(4)]
    view = edge.View(flat=flat, scale=1)
    after = np.mean([view(frame).to_array() for frame in frames], axis=0)
    assert unevenness(frames[0].to_array(), 11) > 0.25 and unevenness(after, 11) < 0.02


def test_the_brightest_part_keeps_its_level_and_colour(flat):
    middle = np.s_[52:76, 77:115]
    after, before = (each.to_array()[middle].mean((0, 1)) for each in (corrected(field(), flat=flat), field()))
    assert after == pytest.approx(before, abs=1)


@pytest.mark.parametrize(
    "coding",
    [
        {"format": RGB},
        {"format": PixelFormat.YUV444, "matrix": Matrix.BT709, "full_range": False},
        {"format": PixelFormat.YUV444, "matrix": Matrix.BT2020, "full_range": False, "bits": 10},
    ],
    ids=["rgb", "limited", "10 bits"],
)
def test_a_photograph_follows_the_reference(tmp_path, coding):
    scene, gains = srgb_light(photograph()[::4, ::4] / 255) * 0.6, (1.0, 1.2, 1.9)
    response = np.dstack([shading(scene.shape[:2], corners) for corners in (0.35, 0.4, 0.5)])
    flat = saved(tmp_path / "flat.tif", np.rint(65535 * srgb_levels(0.7 * response)).astype(np.uint16))
    frame = convert(edge.Frame.from_array(np.rint(255 * srgb_levels(scene * response)).astype(np.uint8)), **coding)
    seen, made = (convert(each, RGB, bits=16).planes[0] / 65535 for each in (frame, corrected(frame, gains, flat=flat)))
    wanted = srgb_levels(flat_fielded(srgb_light(seen), response, 0, response[51:76, 51:76].mean((0, 1)) * gains))
    error = 255 * np.abs(made - wanted)
    assert error.mean() < 0.6 and error.max() < 4


@pytest.mark.parametrize("format", [RGB, YUV420])
def test_clipped_white_stays_white_beside_a_shadow(format):
    pixels = np.full((16, 80, 3), 255, np.uint8)
    pixels[:, 41:] = 50
    frame = convert(edge.Frame.from_array(pixels), format)
    assert corrected(frame, (1.0, 1.5, 3.0)).to_array()[:, :36].min() >= 254
    brighter = corrected(frame, (2.0, 2.0, 2.0)).to_array()
    assert (brighter[:, :41] == 255).all() and np.ptp(brighter[:, 41:]) == 0
    assert abs(brighter[0, 41, 0] - 255 * srgb_levels(2 * srgb_light(np.array(50 / 255)))) < 0.6


@pytest.mark.parametrize(
    ("name", "levels"),
    [
        ("linear", lambda light: light),
        (2.2, lambda light: light ** (1 / 2.2)),
        ("bt709", lambda x: 1.099 * x**0.45 - 0.099),
    ],
)
def test_another_camera_gamma(tmp_path, name, levels):
    bright, dim = (np.rint(255 * levels(light * shading())).astype(np.uint8) for light in (0.9, 0.3))
    assert unevenness(corrected(dim, flat=saved(tmp_path / "flat.png", bright), camera_gamma=name).planes[0]) < 0.01


@pytest.mark.parametrize("dtype", [np.uint16, np.float32, np.int16])
def test_linear_data_stays_linear(tmp_path, dtype):
    pedestal, response = 900.0 + noise((48, 64)) // 4, shading()
    dark, flat, frame = (np.rint(pedestal + light * response).astype(dtype) for light in (0, 24000, 6000))
    files = {"dark": saved(tmp_path / "dark.tif", dark), "flat": saved(tmp_path / "flat.tif", flat)}
    after = corrected(frame, **files).planes[0]
    assert after.dtype == dtype and np.abs(after / (6000 * response[19:28, 25:38].mean()) - 1).max() < 0.001


def test_a_flat_that_is_only_the_black_level_is_nearly_black(tmp_path):
    black = saved(tmp_path / "black.png", pixels := np.full((8, 8), 4096, np.uint16))
    with pytest.raises(InputError, match="nearly black"):
        corrected(pixels, flat=black, dark=black)


def test_a_glow_is_taken_off_as_light(tmp_path):
    glow = np.linspace(0, 0.012, 64) * np.ones((48, 1))
    dark = saved(tmp_path / "dark.png", np.rint(65535 * srgb_levels(glow)).astype(np.uint16))
    for light in 0.01, 0.5:
        after = corrected(np.rint(255 * srgb_levels(light + glow)).astype(np.uint8), dark=dark).planes[0]
        assert np.abs(after - 255 * srgb_levels(np.array(light))).max() < 1.5


@pytest.mark.parametrize("format", [RGB, YUV420, GRAY])
def test_hot_pixels_go_with_a_dark(tmp_path, format):
    dark = saved(tmp_path / "dark.png", photographed(0, hot=True))
    for light in 0.1, 1:
        frame, clean = field(light, format, hot=True), field(light, format).to_array().astype(int)
        after = corrected(frame, dark=dark)
        assert np.abs(frame.to_array() - clean).max() > 50 and np.abs(after.to_array() - clean).max() <= 6
        assert 4 <= after.defects.mended < 200
    assert np.abs(corrected(frame, dark=dark, mend=False).to_array() - clean).max() > 40


@pytest.mark.parametrize("kind", ["flat", "dark"])
@pytest.mark.parametrize("unit", ["centikelvin", "celsius"])
def test_a_thermal_pattern_goes_and_temperatures_stay(tmp_path, kind, unit):
    pattern = np.random.default_rng(0).normal(0, 0.5, (24, 32)) + np.arange(32) % 2
    pattern -= pattern.mean()
    scene = np.full((24, 32), 22.0)
    scene[5, 5], scene[15, 20] = 7.2, 42.5

    def sensed(degrees):
        values = degrees + pattern
        return values.astype(np.float32) if unit == "celsius" else np.rint(100 * values + 27315).astype(np.uint16)

    after = corrected(sensed(scene), temperature=unit, **{kind: saved(tmp_path / "wall.tif", sensed(30))}).planes[0]
    assert np.abs((after if unit == "celsius" else after / 100 - 273.15) - scene).max() < 0.02


def test_two_thermal_surfaces_even_out_gains_unless_they_are_alike(tmp_path):
    rng = np.random.default_rng(0)
    gain, offset = rng.normal(1, 0.03, (24, 32)), rng.normal(0, 0.5, (24, 32))

    def sensed(degrees):
        return (degrees * gain / gain.mean() + offset - offset.mean() + rng.normal(0, 0.01, gain.shape)).astype("f4")

    cold, warm, same = (saved(tmp_path / f"{i}.tif", sensed(degrees)) for i, degrees in enumerate((20, 50, 20.01)))
    assert np.abs(corrected(sensed(40), temperature="celsius", dark=cold, flat=warm).planes[0] - 40).max() < 0.06
    assert np.abs(corrected(sensed(21), temperature="celsius", dark=cold, flat=same).planes[0] - 21).max() < 0.2


def test_a_thermal_sensors_stuck_pixels_are_counted_once_and_leave_the_level(tmp_path):
    wall = 29500 + noise((24, 32)).astype(np.uint16) // 8
    level, wall[4, 1::4], wall[9, 9] = wall.mean(), 40000, 65535
    after = corrected(wall, temperature="centikelvin", mend=True, dark=saved(tmp_path / "wall.png", wall))
    assert after.defects.mended == 9 and np.abs(after.planes[0] - level).max() < 1


def test_a_thermal_picture_of_a_scene_is_refused(tmp_path):
    scene = np.full((24, 32), 22, np.float32)
    scene[8:16, 8:16] = 34
    with pytest.raises(InputError, match="spans 12 °C: fill the view with a surface of one temperature"):
        corrected(scene, temperature="celsius", dark=saved(tmp_path / "hand.tif", scene))


def test_what_lies_beside_a_thermal_roi_is_left_alone(tmp_path):
    frame = np.vstack([noise((24, 32), np.uint16), 29500 + noise((24, 32)).astype(np.uint16) // 4])
    after = corrected(frame, temperature="centikelvin", roi="0,24,32,24", dark=saved(tmp_path / "d.png", frame))
    assert (after.planes[0][:24] == frame[:24]).all() and (after.planes[0][24:] == round(frame[24:].mean())).all()


def test_it_follows_the_source_through_roi_turns_and_zoom(flat):
    view = edge.View(flat=flat, roi=(0, 0, 100, 90), rotate=90, hflip=True, zoom=2, center=(0.7, 0.3), scale=2)
    assert unevenness(view(field()).to_array()) < 0.02


def test_a_finer_stream_is_corrected_only_when_read(flat):
    fine, reads = field(1, YUV420), []
    small = convert(edge.Frame.from_array(cv2.resize(fine.to_array(), (96, 64), interpolation=cv2.INTER_AREA)), YUV420)
    finer = DeferredFrame.like(fine, SIZE, lambda: reads.append(1) or fine.planes)
    after = corrected(replace(small, finer=finer), flat=flat)
    assert unevenness(after.to_array()) < 0.02 and not reads
    assert unevenness(after.copy().finer.to_array()) < 0.02 and reads == [1]


def test_a_jpeg_still_decodes_small_and_is_not_passed_on(flat):
    file = io.BytesIO()
    PIL.Image.fromarray(field().to_array()).save(file, "JPEG", quality=98)
    coded = MjpegDecoder(UprightDecoder(DisplayInfo.of), pytest.fail)(file.getvalue())
    after = corrected(coded, flat=flat)
    small = cheapest_stream(ViewParams().updated({"scale": 0.5}), after)
    assert small.size == (96, 64) and original_jpeg(after) is None
    assert max(unevenness(each.to_array()) for each in (small, after)) < 0.03


@pytest.mark.parametrize("size", [(1, 1), (5, 3), (67, 45)])
@pytest.mark.parametrize("format", list(PixelFormat))
def test_every_format_at_odd_sizes(tmp_path, format, size):
    pixels = np.rint(200 * shading(size[::-1], 0.8)).astype(np.uint8)
    frame = convert(edge.Frame.from_array(pixels), format)
    if format.has_alpha:
        frame.planes[0][..., -1] = 99
    dark = saved(tmp_path / "dark.png", np.full_like(pixels, 9))
    after = corrected(frame, flat=saved(tmp_path / "flat.png", pixels), dark=dark)
    assert np.ptp(convert(after, GRAY).planes[0]) <= 2
    assert not format.has_alpha or (after.planes[0][..., -1] == 99).all()


def test_the_black_outside_an_eyepiece_stays_black(tmp_path):
    pixels = np.where(shading() > 0.7, 180, 2).astype(np.uint8)
    assert corrected(pixels, flat=saved(tmp_path / "flat.png", pixels)).planes[0][0, 0] < 8


@pytest.mark.parametrize("name", backends.AVAILABLE)
def test_pinned_bytes(tmp_path, name, monkeypatch):
    monkeypatch.setenv("EDGE_BACKEND", name)
    dark = noise((60, 160, 3), seed=1) // 16
    dark[7, 9] = 200
    files = {"flat": 120 + noise((60, 160, 3), seed=2) // 4, "dark": dark}
    files = {kind: saved(tmp_path / f"{kind}.png", pixels) for kind, pixels in files.items()}
    digest = hashlib.sha256()
    for shape, format in ((45, 80), "yuv420p"), ((30, 80, 3), None), ((60, 160), None):
        for plane in corrected(edge.Frame.from_array(noise(shape), format), (1.1, 1.0, 1.7), **files).planes:
            digest.update(plane.tobytes())
    assert digest.hexdigest()[:16] == "d739ca8a3b06448a"


def test_unused_it_gives_the_frame_itself():
    frame = field(1, YUV420)
    assert corrected(frame) is frame


def test_merging_finds_the_noise_behind_a_flat(flat):
    view, frames = edge.View(flat=flat, merge=True, scale=1), [field(1, YUV420, gain=16, seed=i) for i in range(12)]
    merged = [view(replace(frame, timestamp_ns=i * 33_000_000)) for i, frame in enumerate(frames)][-1].planes[0]
    single = corrected(frames[-1], flat=flat).planes[0]
    for part in np.s_[:24, :24], np.s_[52:76, 84:108]:
        assert merged[part].std() < 0.6 * single[part].std()


@pytest.mark.parametrize(
    ("kind", "pixels", "message"),
    [
        ("flat", lambda: photographed()[:, :128], "is 128x128, and the frames are 192x128, which is another shape"),
        ("flat", lambda: photographed(4), r"is clipped in \d+% of its area"),
        ("flat", lambda: photographed(0.01), "is nearly black"),
        ("dark", lambda: photographed(0.2), "has light in it"),
    ],
    ids=["shape", "clipped", "black", "lit"],
)
def test_an_unfit_file_is_an_error_but_live_a_note(tmp_path, caplog, kind, pixels, message):
    options, stage = ViewOptions().given({kind: saved(tmp_path / "bad.png", pixels())}), CorrectionStage()
    with pytest.raises(InputError, match=f"the {kind} bad.png {message}"):
        CorrectionStage()(field(), options, shown=False)
    live = replace(field(), live=True)
    assert stage(live, options, shown=True) is stage(live, options, shown=True) is live
    assert [note.endswith("it is not applied") for note in stage.notes] == [True] and not stage.applied
    assert caplog.messages == list(stage.notes)


def test_another_sensor_mode_is_never_silent(tmp_path, flat):
    tags = camera_tags(replace(field(), sensor_mode="2304x1296"))
    with open_sink(path := str(tmp_path / "flat.tif"), Origin(), tags) as sink:
        sink.write(edge.Frame.from_array(photographed()))
    stage, frame = CorrectionStage(), replace(field(), live=True, sensor_mode="1536x864")
    assert stage(frame, ViewOptions(flat=path), shown=True) is frame
    assert "taken in sensor mode 2304x1296, and the camera is in 1536x864" in stage.notes[0]
    stage(replace(frame, sensor_mode="2304x1296"), ViewOptions(flat=path), shown=True)
    assert (stage.applied, stage.notes) == (("flat",), ())
    stage(replace(field(size=(96, 64)), live=True), ViewOptions(flat=flat), shown=True)
    assert stage.applied and "wrong if it was taken in another sensor mode" in stage.notes[0]


def test_a_replaced_file_is_read_again_and_a_deleted_one_stays(tmp_path):
    path = tmp_path / "flat.png"
    view = edge.View(flat=saved(path, np.full((128, 192), 100, np.uint8)), scale=1)
    assert unevenness(view(field()).to_array()) > 0.25
    saved(path, photographed())
    assert unevenness(view(field()).to_array()) < 0.02
    path.unlink()
    assert unevenness(view(field()).to_array()) < 0.02


def test_a_stack_is_a_flat_for_a_folder_and_a_missing_one_is_one_message(tmp_path):
    (folder := tmp_path / "in").mkdir()
    for name in "01":
        saved(folder / f"{name}.png", field())
    saved(flat := tmp_path / "flat.png", edge.stack([field(gain=1, seed=seed) for seed in range(2, 6)], depth=16))
    done = run_edge("scale", folder, tmp_path / "out", "--flat", flat)
    assert unevenness(np.array(PIL.Image.open(tmp_path / "out" / "1.png")), 15) < 0.02
    assert str(done.stderr).count("it is scaled") == 1
    failed = run_edge("scale", folder, tmp_path / "none", "--flat", tmp_path / "missing.png", status=2)
    assert str(failed.stderr).count("missing.png") == 1 and not (tmp_path / "none").exists()
