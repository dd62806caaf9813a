import gc
import weakref
from dataclasses import replace

import cv2
import numpy as np
import pytest

import edge
from edge.core.checks import GRIDS, METHODS
from edge.frames.alpha import premultiplied
from edge.frames.buffers import BufferPool
from edge.frames.formats import PixelFormat, Siting, sample_type
from edge.frames.frame import Frame
from edge.options.scaling import ScaleOptions
from edge.view.merge import FrameMerger, MergeStatus
from edge.view.scaler import FrameScaler
from tests.core.images import pick
from tests.support import photograph

FRAME_NS = 33_000_000
SIZE = 150, 110
PHOTO = photograph("astronaut").astype(np.float32) * 0.8 + 25


def scene(format=PixelFormat.GRAY, bits=8, size=SIZE, shift=(0, 0)):
    """As a sensor would see a photograph that has moved by some of its own pixels, which are smaller."""
    photo = PHOTO[shift[1] :, shift[0] :][20:420, 20:420]
    planes = []
    for index, shape in enumerate(format.plane_shapes(size)):
        small = cv2.resize(photo, shape[1::-1], interpolation=cv2.INTER_AREA)
        plane = small[..., [0, 1, 2, 0][: shape[2]]] if len(shape) == 3 else small[..., index]
        planes.append((plane * 2 ** (bits - 8)).round().astype(sample_type(bits)))
    return Frame(tuple(planes), format, bits)


def noisy(frame, deviation, index):
    rng = np.random.default_rng(index)
    planes = (rng.normal(plane, deviation).round().clip(0, frame.peak).astype(plane.dtype) for plane in frame.planes)
    return replace(frame, planes=tuple(planes), timestamp_ns=(index + 1) * FRAME_NS)


def settled(options=None, clean=None, deviation=6, count=12):
    merger = FrameMerger(options or ScaleOptions())
    results = [merger(noisy(clean or scene(), deviation, index)) for index in range(count)]
    return merger, results[-1]


def alone(options, frame):
    scaler = FrameScaler(options)
    return scaler(frame) if options.method == "nearest" else premultiplied(scaler)(frame)


def same(a, b):
    return all(np.array_equal(*planes) for planes in zip(a.planes, b.planes, strict=True))


def errors(a, b):
    return np.array([edge.mse(*planes) ** 0.5 for planes in zip(a.planes, b.planes, strict=True)])


def any_view(rng, method):
    roi = *map(int, rng.integers(0, 30, 2)), *map(int, rng.integers(1, 80, 2))
    return ScaleOptions(
        scale=pick(rng, [(2, 2), (2, 2), (1, 1), (0.5, 0.5), (1.5, 1.5), (0.3, 2.5), (4.5, 4.5)]),
        method=method,
        grid=pick(rng, ("center", *GRIDS)),
        denoise=pick(rng, (0, 4, "auto")),
        crossed=bool(rng.random() < 0.2),
        roi=pick(rng, [None, roi]),
        rotate=pick(rng, (0, 0, 90, 180, 270)),
        hflip=bool(rng.random() < 0.3),
        zoom=pick(rng, (1, 1, 1.3, 2, 9)),
        center=tuple(map(float, rng.random(2))),
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("format", PixelFormat)
def test_a_noiseless_still_scene_gives_the_methods_own_bytes(method, format):
    rng = np.random.default_rng([*format.value.encode(), *method.encode()])
    for _ in range(15 if method == "sharp" else 8 if method == "fine" else 4):
        options = any_view(rng, method)
        frame = replace(
            scene(format, pick(rng, (8, 8, 16) if format.has_alpha else (8, 10, 16))), siting=pick(rng, list(Siting))
        )
        merger, expected = FrameMerger(options), alone(options, frame)
        for index in range(2):
            result = merger(replace(frame, timestamp_ns=index * FRAME_NS))
            assert same(result, expected), options
            assert (result.format, result.bits, result.timestamp_ns) == (format, frame.bits, index * FRAME_NS)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("bits", [8, 16])
def test_so_does_the_still_part_of_a_scene_in_which_something_blinks(method, bits):
    options, frame = ScaleOptions(method=method), scene(bits=bits)
    merger = FrameMerger(options)
    for index in range(8):
        frame.planes[0][:4, :4] = index % 2 * frame.peak
        result = merger(frame)
    assert merger.status.frames > 6
    assert np.array_equal(result.planes[0][64:], alone(options, frame).planes[0][64:])


@pytest.mark.parametrize(
    ("format", "bits"),
    [(PixelFormat.GRAY, bits) for bits in (8, 10, 16)]
    + [(format, 8) for format in (PixelFormat.YUV420, PixelFormat.YUV422, PixelFormat.RGB)]
    + [(PixelFormat.YUV444, 12), (PixelFormat.RGB, 16)],
)
@pytest.mark.parametrize("view", [{}, {"scale": (0.7, 0.7)}, {"method": "lanczos", "zoom": 2.5, "rotate": 90}])
def test_every_plane_loses_most_of_its_noise(format, bits, view):
    options, clean, deviation = ScaleOptions(**view), scene(format, bits), 6 * 2 ** (bits - 8)
    merger, result = settled(options, clean, deviation)
    truth = alone(options, clean)
    assert (errors(result, truth) < 0.5 * errors(alone(options, noisy(clean, deviation, 0)), truth)).all()
    assert merger.status.noise == pytest.approx(deviation, rel=0.12)


def test_faint_noise_in_a_narrow_part_of_16_bits_is_merged_as_it_moves():
    def thermal(index):
        frame = scene(shift=(index, 2 * index))
        return replace(frame, planes=(frame.planes[0].astype(np.uint16) * 2 + 30000,), bits=16)

    options = ScaleOptions(scale=(1, 1))
    merger = FrameMerger(options)
    results = [merger(noisy(thermal(index), 20, index)) for index in range(12)]
    assert errors(results[-1], thermal(11))[0] < 0.65 * 20


@pytest.mark.parametrize("method", ["sharp", "fine", "bicubic", "dcci"])
@pytest.mark.parametrize(
    "view", [{}, {"rotate": 270, "vflip": True}, {"zoom": 1.6, "center": (0.3, 0.8), "hflip": True}]
)
def test_motion_adds_detail_where_it_belongs(method, view):
    options = ScaleOptions(method=method, **view)
    merger, frames = FrameMerger(options), [scene(size=(100, 100), shift=(index, index * 3 % 7)) for index in range(14)]
    result = [merger(frame) for frame in frames][-1]
    truth = alone(replace(options, method="lanczos", scale=(1, 1)), scene(size=(200, 200), shift=(13, 13 * 3 % 7)))
    assert errors(result, truth)[0] < 0.85 * errors(alone(options, frames[-1]), truth)[0]


def test_colours_are_merged_and_alpha_is_not():
    options, clean = ScaleOptions(), scene(PixelFormat.RGBA)
    _, result = settled(options, clean)
    single, truth = alone(options, noisy(clean, 6, 11)).planes[0], alone(options, clean).planes[0]
    assert np.array_equal(result.planes[0][..., 3], single[..., 3])
    assert edge.mse(result.planes[0][..., :3], truth[..., :3]) < 0.3 * edge.mse(single[..., :3], truth[..., :3])


@pytest.mark.parametrize("view", [{}, {"method": "bicubic"}, {"scale": (1, 1)}])
@pytest.mark.parametrize("change", [{"repeated": True, "timestamp_ns": 10**12}, {}, {"timestamp_ns": 7 * FRAME_NS}])
def test_a_repeated_frame_is_not_new_evidence(change, view):
    frames = [noisy(scene(shift=(index, 0)), 4, index) for index in range(7)]
    merger, undisturbed = FrameMerger(ScaleOptions(**view)), FrameMerger(ScaleOptions(**view))
    for frame in frames[:6]:
        before = merger(frame)
    status, kept = merger.status, before.copy()
    before.planes[0][...] = 0  # As an overlay might.
    assert same(merger(replace(frames[5].copy(), **change)), kept)
    assert merger.status == status
    assert same(merger(replace(frames[6], timestamp_ns=8 * FRAME_NS)), [undisturbed(frame) for frame in frames][-1])


@pytest.mark.parametrize(
    "frame",
    [
        noisy(scene(), 6, 500),
        noisy(scene(), 6, 3),
        replace(noisy(scene(), 6, 12), timestamp_ns=12 * FRAME_NS),
        replace(noisy(scene(), 6, 12), fault="unplugged"),
        noisy(scene(size=(90, 70)), 6, 12),
        noisy(scene(PixelFormat.YUV420), 6, 12),
        noisy(scene(bits=10), 6, 12),
    ],
    ids=["a return", "time going back", "other pixels at the same time", "a fault", "size", "format", "depth"],
)
def test_another_stream_starts_afresh(frame):
    merger, _ = settled()
    assert same(merger(frame), alone(merger.options, frame))
    assert merger.status.frames == pytest.approx(1, abs=0.01)


def test_reset_forgets():
    merger, _ = settled()
    merger.reset()
    assert merger.status == MergeStatus()
    assert same(merger(noisy(scene(), 6, 12)), alone(merger.options, noisy(scene(), 6, 12)))


def test_dropped_frames_are_bridged():
    merger = FrameMerger(ScaleOptions())
    for index in (*range(10), 18):
        merger(noisy(scene(shift=(2 * index, index)), 6, index))
    assert merger.status.frames > 6


@pytest.mark.parametrize("turns", range(4))
def test_what_comes_into_the_picture_is_not_streaked_with_its_old_border(turns):
    merger, rng = FrameMerger(ScaleOptions(scale=(1, 1))), np.random.default_rng(0)
    for index in range(12):
        clean = np.rot90(scene(size=(100, 100), shift=(0, 8 * index)).planes[0] // 2 + 40, turns)
        image = rng.normal(clean, 8).astype(np.uint8)
        result = merger(Frame.from_array(image)).planes[0]
    left, added = (np.rot90(each - clean.astype(float), -turns) for each in (result, image))
    # Smoothing takes less than two thirds of a pixel's own noise, so a row that keeps more has no past.
    assert np.polyfit(added[-1], left[-1], 1)[0] > 0.36
    assert np.std(left[-1]) < 0.8 * np.std(added[-1])
    assert np.polyfit(added[:50].ravel(), left[:50].ravel(), 1)[0] < 0.25


def test_a_slow_camera_is_merged():
    merger = FrameMerger(ScaleOptions())
    for index in range(6):
        merger(replace(noisy(scene(), 6, index), timestamp_ns=index * 5 * 10**9))
    assert merger.status.frames > 5


@pytest.mark.parametrize(
    "change",
    [{"center": (0.6, 0.42)}, {"zoom": 2.4}, {"rotate": 180}, {"scale": (0.3, 0.3)}, {"roi": (9, 5, 140, 100)}],
)
@pytest.mark.parametrize("paused", [False, True])
def test_moving_the_view_keeps_what_is_still_in_it(change, paused):
    clean = scene(PixelFormat.YUV420)
    merger, _ = settled(ScaleOptions(zoom=3), clean)
    options = merger.options = replace(merger.options, **change)
    frame = replace(noisy(clean, 6, 11), repeated=True) if paused else noisy(clean, 6, 12)
    truth = alone(options, clean)
    assert (errors(merger(frame), truth) < 0.65 * errors(alone(options, frame), truth)).all()


def test_a_jump_of_the_view_shows_the_single_frame():
    merger, _ = settled(ScaleOptions(zoom=8, center=(0, 0)))
    merger.options, frame = replace(merger.options, center=(1, 1)), noisy(scene(), 6, 12)
    assert same(merger(frame), alone(merger.options, frame))


def test_only_the_region_in_view_counts():
    options = ScaleOptions(zoom=5, center=(0, 0))
    merger = FrameMerger(options)
    for index in range(12):
        frame = noisy(scene(), 6, index)
        frame.planes[0][48:], frame.planes[0][:, 48:] = index * 20, 255 - index * 20
        result = merger(frame)
    assert same(result, settled(options)[1])


@pytest.mark.parametrize("view", [{}, {"scale": (1, 1)}, {"zoom": 3, "method": "bilinear"}])
def test_a_cameras_buffer_is_not_kept_and_results_are_not_overwritten(view):
    merger, pool = FrameMerger(ScaleOptions(**view)), BufferPool()
    results = []
    for index in range(3):
        frame = scene().blank(SIZE, pool)
        frame.planes[0][...] = noisy(scene(), 6, index).planes[0]
        buffer = weakref.ref(frame.planes[0].base)
        result = merger(frame)
        results.append((result, result.copy()))
        del frame
        gc.collect(0)
        assert buffer() is None
    assert all(same(*pair) for pair in results)


def test_the_status_follows_the_cameras_gain():
    merger = FrameMerger(ScaleOptions())
    for turn, deviation in enumerate((2, 9, 4)):
        for index in range(3):
            merger(noisy(scene(), deviation, 3 * turn + index))
        assert merger.status.noise == pytest.approx(deviation, rel=0.15)


def test_the_status_tells_how_much_noise_is_left():
    merger, result = settled(ScaleOptions(scale=(1, 1)), count=10)
    assert 7 < merger.status.frames <= 10.5
    assert merger.status.noise_left == pytest.approx(errors(result, scene())[0], rel=0.2)
