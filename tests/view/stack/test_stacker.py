"""How a stack is driven: its input, memory, progress and refusals."""

import gc
import tracemalloc
import weakref
from dataclasses import replace

import numpy as np
import pytest

import edge
from edge.live.params import ViewParams
from edge.options.view import LiveViewOptions, ViewOptions
from edge.view.stack.stacker import Stacker, UnfitFrameError
from tests.support import photograph
from tools.benchmark import bursts

SCENE = photograph(grey=True)[60:188, 160:288]
FRAMES = bursts.mono(SCENE).frames[:5]


@pytest.mark.parametrize("options", [{}, {"scale": 3, "method": "bicubic"}, {"size": (99, 40), "colormap": "iron"}])
def test_one_frame_is_that_frame_enlarged(options):
    assert np.array_equal(edge.stack(FRAMES[:1], **options), edge.View(**options)(FRAMES[0]))


def test_depth_changes_only_the_precision():
    deep = edge.stack(FRAMES, depth="16 bits")
    assert np.abs(deep / 257 - edge.stack(FRAMES)).max() <= 0.51 and len(np.unique(deep)) > 1000
    assert np.array_equal(edge.stack(FRAMES[:1], 1, depth=16), FRAMES[0] * np.uint16(257))
    assert edge.stack([frame * np.uint16(257) for frame in FRAMES], depth=8).dtype == np.uint8


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (3, 2, 3), (12, 12), (13, 300), (16, 16, 2)])
@pytest.mark.parametrize("spread", [0, 9])
def test_any_shape_gives_its_mean(shape, spread):
    frames = np.random.default_rng(0).integers(100, 101 + spread, (4, *shape), np.uint8)
    assert np.abs(edge.stack(list(frames), 1) - frames.mean(axis=0)).max() <= 0.51
    assert edge.stack(list(frames)).shape[:2] == (2 * shape[0], 2 * shape[1])


def test_missing_values_spoil_nothing_else():
    frames = np.array(FRAMES, np.float32)
    clean = edge.stack(frames)
    frames[:, 20, 20], frames[2, 40, 9], frames[3, 9, 50] = np.nan, np.inf, 1e38
    change = np.abs(edge.stack(frames) - clean)
    assert np.isfinite(change).all() and change[56:70].max() < 1


def test_it_takes_the_finest_stream_and_keeps_the_scale():
    frames = [replace(edge.Frame.from_array(each[::2, ::2]), finer=edge.Frame.from_array(each)) for each in FRAMES]
    picture = edge.stack(frames, 4, pixel_size="2um", scale_bar=False)
    assert np.array_equal(picture.planes[0], edge.stack(FRAMES)) and picture.density.across == 2


def test_a_rival_shows_the_first_frame_beside_the_stack():
    picture = edge.stack(FRAMES, rival="nearest")
    assert np.array_equal(picture[:, :60], edge.stack(FRAMES)[:, :60])
    assert np.array_equal(picture[::2, 66::2], FRAMES[0][:, 33:])


def test_a_live_view_shows_deep_grey_and_names_no_method():
    frames = [edge.Frame.from_array(each + np.uint16(29000)) for each in FRAMES]
    for depth, bits in (None, 8), (16, 16):
        stacker = Stacker(ViewParams(), depth=depth, live=True)
        for frame in *frames, replace(frames[-1], repeated=True):
            stacker.add(frame)
        picture, summary = stacker.finish()
        assert (picture.bits, summary.frames) == (bits, 5) and np.ptp(picture.planes[0]) > 200


def test_a_live_source_does_not_go_on_for_ever():
    seen = []
    with edge.open("sim", capture_size=(64, 48), fps=200) as camera:
        assert edge.stack(camera, progress=seen.append).size == (128, 96)
    assert seen[-1].frames == 16


def test_no_buffer_is_kept():
    stacker = Stacker(ViewOptions())
    for pixels in FRAMES:
        buffer = pixels.copy()
        stacker.add(edge.Frame.from_array(buffer))
        buffer[...], held = 0, weakref.ref(buffer)
        del buffer
        assert held() is None
    assert np.array_equal(stacker.finish()[0].planes[0], edge.stack(FRAMES))


def test_a_thousand_frames_take_no_more_memory_and_keep_their_precision():
    rng, truth, held = np.random.default_rng(0), SCENE[:11, :40] * 0.5 + 60, []

    def film():
        for index in range(1000):
            if index == 900:
                tracemalloc.start()
            if index in (910, 999):
                gc.collect()
                held.append(tracemalloc.get_traced_memory()[0])
            yield np.rint(rng.normal(truth, 4)).astype(np.uint8)
        tracemalloc.stop()

    assert (edge.stack(film(), 1, depth=16) / 257 - truth).std() < 1.15 * 4 / 1000**0.5
    assert held[1] - held[0] < 89 * truth.size / 4


@pytest.mark.parametrize(
    ("format", "options"),
    [
        ("gray", {"scale": 4}),
        ("rgb", {}),
        ("yuv420", {"zoom": 3}),
        ("rgb48le", {"scale": 1}),
        ("float32", {"scale": 8}),
    ],
)
def test_the_peak_of_memory_is_foretold(format, options):
    scenes = bursts.sensed(bursts.shaken_scenes(photograph()[:240], 1, 3), 1, 2)
    arrays = [edge.Frame.from_array(each).to_array("gray" if format == "float32" else format) for each in scenes]
    frames = [
        edge.Frame.from_array(each.astype("f4")[:128] if format == "float32" else each, format) for each in arrays
    ]
    stacker = Stacker(ViewOptions().given({**options, "threads": 1}))
    tracemalloc.start()
    try:
        for frame in frames:
            stacker.add(frame)
        stacker.finish()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < stacker.peak_bytes(frames[0]) < 1.8 * peak


def live_stack(frames, depth=None, **options):
    stacker = Stacker(LiveViewOptions().given({"scale": 2, "threads": 1, **options}), depth=depth, live=True)
    tracemalloc.start()
    try:
        for frame in frames:
            stacker.add(edge.Frame.from_array(frame))
        picture, peak = stacker.finish()[0].to_array(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < stacker.peak_bytes(edge.Frame.from_array(frames[0]))
    return picture


def test_auto_enlarges_a_fixed_cameras_mean_by_fine():
    scene = photograph()
    burst = bursts.ShakenBurst([bursts.CameraModel().capture(scene, 32, seed=seed) for seed in range(16)], scene)
    chosen, mean = live_stack(burst.frames), live_stack(burst.frames, method="sharp")
    assert np.array_equal(chosen, edge.stack(burst.frames, method="fine", denoise="auto"))
    assert burst.psnr(chosen) > burst.psnr(mean) + 0.3


def test_auto_leaves_a_deep_stack_a_plain_mean():
    frames = bursts.sensed([photograph(grey=True)[:128, :128].astype("f4")] * 4, 2, 4)
    assert np.array_equal(live_stack(frames, 16), live_stack(frames, 16, method="lanczos"))


def test_progress_rises_and_can_cancel():
    seen = []
    edge.stack(FRAMES, progress=seen.append)
    assert seen == sorted(seen) and seen[0] == (1, 0) and seen[-1] == (5, 1)

    def cancel(state):
        if state.solved:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        edge.stack(FRAMES, progress=cancel)


@pytest.mark.parametrize(
    ("odd", "message"),
    [
        (FRAMES[0][:50], "frame 3 is 64x50, and the first frame is 64x64"),
        (FRAMES[0].astype(np.uint16), "frame 3 is gray16.*, and the first frame is gray"),
        (photograph("coins", grey=True)[20:84, 20:84], "frame 3 shows another scene"),
        (np.zeros_like(FRAMES[0]), "frame 3 shows another scene"),
    ],
)
def test_a_frame_that_does_not_belong_is_named_and_changes_nothing(odd, message):
    stacker = Stacker(ViewOptions())
    for index, frame in enumerate(FRAMES):
        if index == 2:
            with pytest.raises(UnfitFrameError, match=message):
                stacker.add(edge.Frame.from_array(odd))
        stacker.add(edge.Frame.from_array(frame))
    assert np.array_equal(stacker.finish()[0].planes[0], edge.stack(FRAMES))


@pytest.mark.parametrize(
    ("frames", "options", "message"),
    [
        ([], {}, "no frames"),
        (FRAMES[0], {}, "one picture at most"),
        ("burst/", {}, "as edge.open gives"),
        (FRAMES, {"depth": 12}, "not 8 or 16"),
        (FRAMES, {"deep": 16}, "did you mean depth"),
        (FRAMES, {"depth": 16, "colormap": "iron"}, "give one"),
        ([np.zeros((9, 9))], {"depth": 8}, "floating-point"),
        ([replace(edge.Frame.from_array(SCENE), fault="unplugged")], {}, "no signal: unplugged"),
    ],
)
def test_bad_input_is_explained(frames, options, message):
    with pytest.raises((ValueError, TypeError, edge.EdgeError), match=message):
        edge.stack(frames, **options)
