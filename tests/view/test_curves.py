"""Range, gamma and saturation, through the whole view."""

import functools
from dataclasses import replace

import numpy as np
import PIL.Image
import PIL.ImageEnhance
import PIL.ImageOps
import pytest

import edge
from edge.core import backends
from edge.frames.buffers import BufferPool
from edge.frames.color import convert, to_rgb
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.options.view import ViewOptions
from edge.reference.tone import tone_chroma, tone_luma, tone_rgb
from edge.view.chain import changes_nothing
from edge.view.curve import ToneCurve
from edge.view.palettes import colors
from edge.view.stack.stacker import Stacker
from edge.view.tone import toned
from edge.view.view import View
from tests.support import photograph

GRAY, RGB, YUV420 = PixelFormat.GRAY, PixelFormat.RGB, PixelFormat.YUV420
PHOTO = photograph()[40:237:2, 130:357:2].copy()
TONE, SHARES = {"range": "12,200", "gamma": 1.6, "saturation": 1.3}, (12 / 255, 200 / 255, 1.6, 1.3)


def shown(frame, **options):
    return edge.View(scale=1, **options)(frame)


def coded(rgb, format, **coding):
    return convert(Frame.from_array(rgb), format, **coding)


def gap(a, b):
    return np.abs(np.asarray(a, float) - b)


def rms(a, b):
    return np.sqrt(np.square(gap(a, b)).mean())


@pytest.mark.parametrize(("format", "bits"), [(RGB, 8), (RGB, 16), (PixelFormat.RGBA, 8), (PixelFormat.RGBA, 16)])
def test_rgb_is_the_float_reference_and_keeps_its_alpha(format, bits):
    frame = coded(PHOTO, format, bits=bits).copy()
    pixels = frame.planes[0]
    pixels[..., 3:] = 1 + np.arange(pixels.shape[1])[:, None]
    result = shown(pixels, method="nearest", **TONE)
    errors = gap(result[..., :3] / frame.peak, tone_rgb(pixels[..., :3] / frame.peak, *SHARES)) * 255
    assert errors.mean() < 0.3 and np.quantile(errors, 0.98) < 1
    assert np.array_equal(result[..., 3:], pixels[..., 3:])


@pytest.mark.parametrize("full_range", [True, False])
@pytest.mark.parametrize(("format", "bits"), [(YUV420, 8), (PixelFormat.YUV422, 10), (PixelFormat.YUV444, 8)])
def test_yuv_is_the_float_reference(format, bits, full_range):
    frame, unit = coded(PHOTO[:98, :112], format, bits=bits, full_range=full_range), 1 << bits - 8
    black, span = (0, frame.peak) if full_range else (16 * unit, 219 * unit)
    luma, (across, down), result = (frame.planes[0] - float(black)) / span, format.subsampling, shown(frame, **TONE)
    assert gap(result.planes[0], black + span * tone_luma(luma, *SHARES[:3])).max() < 0.6
    covered = luma.reshape(98 // down, down, -1, across).mean((1, 3))
    for plane, source in zip(result.planes[1:], frame.planes[1:], strict=True):
        wanted = 128 * unit + tone_chroma(source - 128.0 * unit, covered, *SHARES)
        assert gap(plane, wanted.clip(0, frame.peak)).max() < 1.5 * unit


def test_pillow_agrees_on_each_control():
    picture = PIL.Image.fromarray(PHOTO)
    dim = picture.point(lambda level: 20 + level // 3)
    levels = dim.point(lambda level: round((level - 30) * 255 / 70))
    assert gap(shown(np.asarray(dim), range="30,100"), levels).max() <= 1
    assert gap(shown(PHOTO, saturation=1.7), PIL.ImageEnhance.Color(picture).enhance(1.7)).max() <= 2
    # Its gamma is for each channel apart, which is the same for dull colours and shifts the hue of strong ones.
    assert gap(shown(PHOTO, gamma=1.8), picture.point(lambda level: round(255 * (level / 255) ** (1 / 1.8)))).mean() < 2
    # Its automatic range would clip a strong colour.
    neutral = dim.convert("L").convert("RGB")
    assert gap(shown(np.asarray(neutral), range="auto"), PIL.ImageOps.autocontrast(neutral, 0.1)).mean() < 3


@pytest.mark.parametrize("full_range", [True, False])
def test_hues_stay_and_yuv_looks_as_rgb_does(full_range):
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)[:, None] + [0, 2.09, 4.19]
    patches = np.rint(np.array([50, 80, 110])[:, None, None] + 25 * np.cos(angles)).astype(np.uint8)
    rgb = patches.repeat(8, 0).repeat(8, 1)
    frame = coded(rgb, YUV420, full_range=full_range)
    result = shown(frame, **TONE)
    before, after = (u[2::4, 2::4] - 128.0 + 1j * (v[2::4, 2::4] - 128.0) for _, u, v in (frame.planes, result.planes))
    assert np.abs(np.angle(after / before, deg=True)).max() < 2.5
    assert gap(to_rgb(result), shown(to_rgb(frame), **TONE))[4::8, 4::8].max() <= 3


def test_what_lies_far_beyond_the_range_is_black_or_white():
    tinted = np.array([[[20, 20, 50], [250, 240, 200]]], np.uint8).repeat(8, 0).repeat(8, 1)
    for format in RGB, YUV420:
        assert to_rgb(shown(coded(tinted, format), range="90,170"))[4, ::15].tolist() == [[0] * 3, [255] * 3]


@pytest.mark.parametrize(
    ("dtype", "low", "high"), [("u1", 20, 180), ("u2", 29000, 31000), ("i2", -900, 40), ("f4", -1, 2)]
)
def test_grey_of_any_type_takes_the_gamma_and_the_legend_has_its_colours(dtype, low, high):
    values = np.linspace(low, high, 256).astype(dtype)[None].repeat(2, 0)
    view = edge.View(scale=1, range=(low, high), gamma=2, saturation=3)
    assert gap(view(values), 255 * tone_luma(values.astype(float), low, high, 2)).max() <= 1
    assert view.shown_range == (low, high)
    if dtype != "u1":  # Its 161 levels are not the legend's 256.
        view.update(colormap="inferno")
        assert np.quantile(gap(view(values)[0], colors("inferno", 2)[:, 0]), 0.98) <= 3


def test_grey_with_alpha_keeps_it():
    pixels = PHOTO[..., :2] | 1
    result = shown(pixels, method="nearest", **TONE)
    assert gap(result[..., 0], 255 * tone_luma(pixels[..., 0] / 255, *SHARES[:3])).max() < 0.6
    assert np.array_equal(result[..., 1], pixels[..., 1])


@pytest.mark.parametrize("format", [YUV420, RGB])
@pytest.mark.parametrize("method", ["sharp", "lanczos", "fine"])
def test_toning_only_what_is_in_view_changes_no_byte(format, method):
    frame = coded(photograph()[:301, :333] // 2, format)
    view = {"size": (70, 90), "zoom": 9, "center": (0.4, 0.6), "roi": (3, 5, 321, 291), "rotate": 90, "hflip": True}
    whole = toned(frame, ToneCurve(*SHARES), BufferPool())
    ours, wanted = edge.View(method=method, **view, **TONE)(frame), edge.View(method=method, **view)(whole)
    assert all(map(np.array_equal, ours.planes, wanted.planes))


RAMP = np.linspace(8, 20, 96)[None].repeat(64, 0)


@functools.cache
def dim_film(format):
    random = np.random.default_rng(1)
    films = (np.rint(RAMP + random.normal(0, 1, (3, *RAMP.shape))).astype(np.uint8) for _ in range(24))
    if format is YUV420:
        return [Frame((y, u[::2, ::2] * 0 + 128, u[::2, ::2] * 0 + 128), format) for y, u, _ in films]
    return [Frame((np.dstack(planes) if format is RGB else planes[0],), format) for planes in films]


def last_of(frames, **options):
    view = edge.View(**options)
    return [view(frame) for frame in frames][-1]


@pytest.mark.parametrize(
    ("format", "options"),
    [
        (YUV420, {"scale": 1}),
        (YUV420, {"scale": 2}),
        (YUV420, {"scale": 3, "method": "bicubic"}),
        (YUV420, {"scale": 2, "method": "fine"}),
        (RGB, {"scale": 2}),
        (GRAY, {"scale": 2, "overshoot": False}),
    ],
)
def test_lifted_shadows_keep_the_precision_that_merging_gained(format, options):
    tone, frames = {"range": "0,32", "gamma": 1.2}, dim_film(format)
    ours = last_of(frames, merge="on", **options, **tone).planes[0]
    rounded_first = shown(last_of(frames, merge="on", **options), **tone).planes[0]
    truth = 255 * tone_luma(
        edge.reference.resize((RAMP * 256).astype(np.uint16), options["scale"], method="bilinear") / 256, 0, 32, 1.2
    )
    ours, rounded_first = (each[..., 1] if each.ndim == 3 else each for each in (ours, rounded_first))
    assert len(np.unique(ours)) > 3 * len(np.unique(rounded_first))
    assert rms(ours, truth) < 0.75 * rms(rounded_first, truth)


@functools.cache
def shaking_film(format):
    """Dim, and binned from twice the size, so that merging has detail to gather."""
    random, scene, frames = np.random.default_rng(2), photograph()[60:196, 160:328] / 3, []
    for x, y in [*random.integers(0, 4, (11, 2)), (0, 0)]:
        binned = scene[y : y + 128, x : x + 160].reshape(64, 2, 80, 2, 3).mean((1, 3))
        frames.append(coded(np.rint(binned + random.normal(0, 1, binned.shape)).clip(0).astype(np.uint8), format))
    return frames, scene[:128, :160] / 255


@pytest.mark.parametrize("format", [YUV420, RGB])
def test_gathered_detail_is_toned_too(format):
    (frames, scene), tone = shaking_film(format), {"range": "0,85", "gamma": 1.3}
    truth = 255 * tone_rgb(scene, 0, 1 / 3, 1.3)
    ours, single = (rms(to_rgb(last_of(frames, scale=2, merge=merge, **tone)), truth) for merge in ("on", "off"))
    toned_last = rms(to_rgb(shown(last_of(frames, scale=2, merge="on"), **tone)), truth)
    assert ours < 1.01 * toned_last and ours < 0.9 * single


@pytest.mark.parametrize("format", [YUV420, RGB])
def test_no_saturation_leaves_no_colour_in_a_merged_picture(format):
    assert not np.ptp(to_rgb(last_of(shaking_film(format)[0][:5], scale=2, merge="on", saturation=0)), axis=2).any()


def test_changing_the_tone_keeps_the_merged_past():
    view, (*frames, last) = edge.View(scale=1, merge="on"), dim_film(YUV420)
    for frame in frames:
        view(frame)
    view.update(**TONE)
    assert np.array_equal(view(last).planes[0], last_of([*frames, last], scale=1, merge="on", **TONE).planes[0])


@pytest.mark.parametrize(
    "options",
    [
        {"steady": True},
        {"steady": True, "merge": "on"},
        {"rival": "nearest", "merge": "on"},
        {"scale": 0.5},
        {"zoom": 3},
    ],
)
@pytest.mark.parametrize("bits", [8, 10])
def test_every_way_through_the_chain_is_toned_alike_on_each_backend(options, bits, monkeypatch):
    frames = [convert(frame, YUV420, bits=bits) for frame in shaking_film(YUV420)[0][:3]]
    options, results = {"scale": 2} | options, []
    for backend in backends.AVAILABLE:
        monkeypatch.setenv("EDGE_BACKEND", backend)
        results.append(last_of(frames, **options, **TONE))
    assert all(map(np.array_equal, results[0].planes, results[-1].planes))
    toned_last = shown(last_of(frames, **options), **TONE)
    assert gap(results[0].planes[0], toned_last.planes[0]).mean() < toned_last.peak / 100


@pytest.mark.parametrize("format", [YUV420, RGB])
def test_fine_removes_noise_that_tone_has_raised(format):
    clean = PHOTO[:96, :112] // 4 + 8
    frame = coded(
        np.rint(clean + np.random.default_rng(3).normal(0, 2.5, clean.shape)).clip(0).astype(np.uint8), format
    )
    fine, tone = {"scale": 2, "method": "fine"}, {"range": "0,72"}
    truth = to_rgb(edge.View(**fine, **tone)(coded(clean, format)))
    ours, noisy = (rms(to_rgb(edge.View(denoise=each, **fine, **tone)(frame)), truth) for each in ("auto", 0))
    toned_last = rms(to_rgb(shown(edge.View(denoise="auto", **fine)(frame), **tone)), truth)
    assert ours < 1.03 * toned_last and ours < 0.9 * noisy


@pytest.mark.parametrize("coding", [{"format": RGB, "bits": 16}, {"format": YUV420, "full_range": False}])
def test_the_automatic_range_spans_the_colours_and_ignores_a_few_pixels(coding):
    scene = 20 + PHOTO // 3
    scene[10:12, 10:12], scene[30:32, 30:32] = 255, 0
    view = edge.View(scale=1, range="auto")
    view(coded(scene, **coding))
    assert view.shown_range == pytest.approx((20, 105), abs=5)


@pytest.mark.parametrize("color", [(3, 3, 3), (128, 128, 128), (200, 180, 100), (255, 255, 255)])
@pytest.mark.parametrize("deviation", [0, 4])
def test_the_automatic_range_leaves_an_empty_field_alone(color, deviation):
    field = np.rint(color + np.random.default_rng(4).normal(0, deviation, (96, 128, 1))).clip(0, 255).astype(np.uint8)
    assert gap(shown(field, range="auto"), field).max() <= 12


def test_the_automatic_range_of_a_video_is_steady_and_follows_the_light():
    view, ranges = edge.View(scale=1, range="auto"), []
    for index, frame in enumerate(shaking_film(YUV420)[0]):
        view(replace(frame, timestamp_ns=index * 10**9 // 30))
        ranges.append(view.shown_range)
    assert np.abs(np.diff(ranges, axis=0)).max() <= 0.5
    for seconds, least, most in (0.4, 85, 110), (9, 245, 255):
        view(replace(coded(PHOTO, YUV420), timestamp_ns=round(seconds * 1e9)))
        assert least <= view.shown_range[1] <= most


def test_untoned_colour_is_not_even_copied_and_toned_colour_is_never_passed_on():
    frame, plain = coded(PHOTO, YUV420), ViewOptions().updated({"scale": 1, "range": "full"})
    view = View.of(plain, live=True)
    assert view(frame).planes[0] is frame.planes[0] and view.shown_range is None
    assert not any(changes_nothing(plain.updated({key: value}), frame) for key, value in TONE.items())


def test_a_range_meant_for_a_thermal_camera_is_named_and_not_applied_to_colour(caplog):
    with pytest.raises(ValueError, match="range beyond 0,255 needs grey frames, and these are rgb"):
        shown(PHOTO, range="29000,31000")
    for settings in {"range": "29000,31000"}, {"range": "20,40", "temperature": "celsius"}:
        assert np.array_equal(View.of(ViewOptions().updated({"scale": 1, **settings}), live=True)(PHOTO), PHOTO)
    assert caplog.text.count("grey frames, and these are rgb") == 2


@pytest.mark.parametrize("depth", [8, 16])
@pytest.mark.parametrize("format", [GRAY, RGB, YUV420])
def test_a_stack_is_toned_before_it_is_rounded(format, depth):
    stacker = Stacker(ViewOptions().updated({"scale": 1, "range": "0,32", "gamma": 1.2}), depth=depth)
    for frame in dim_film(format)[:12]:
        stacker.add(frame)
    picture, _ = stacker.finish()
    rgb = to_rgb(picture) * (255 / picture.peak)
    assert picture.bits == depth and len(np.unique(picture.planes[0])) > (70 if depth == 8 else 150)
    assert rms(rgb, 255 * tone_luma(RAMP, 0, 32, 1.2)[..., None]) < 2.5
    assert np.ptp(rgb.mean((0, 1))) < 0.3


def test_saturation_on_grey_gets_one_note_and_changes_nothing(caplog):
    view, grey = edge.View(scale=1, saturation=2), PHOTO[..., 0].astype(np.uint16) * 200
    assert all(np.array_equal(view(grey), grey) for _ in range(2))
    assert caplog.text.count("--saturation does nothing to grey frames") == 1
