"""`steady`, judged by where OpenCV finds the scene in the pictures."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import edge
from edge.correct.stage import CorrectionStage
from edge.measure.thermometer import temperatures
from edge.options.view import ViewOptions
from edge.view.chain import ViewChain
from tests.support import photograph, run_edge
from tools.benchmark.steady import filmed, places_of, shaking, spread

SIZE, COUNT = (192, 128), 24


@functools.cache
def film(grey=True):
    return filmed(photograph(grey=grey)[:330, 60:400], SIZE, shaking(COUNT))


def left_by(frames, magnified=2, **options):
    """In the source's pixels."""
    pictures = map(edge.View(steady=True, **{"zoom": 2, "scale": 1, **options}), frames)
    return spread(places_of(pictures)) / magnified


@pytest.mark.parametrize("merge", ["on", "off"])
@pytest.mark.parametrize(
    ("options", "magnified"),
    [
        ({}, 2),
        ({"method": "fine"}, 2),
        ({"method": "lanczos", "overshoot": False}, 2),
        ({"method": "nearest", "scale": 2}, 4),
        ({"zoom": 1}, 1.1),
        ({"zoom": 1.5, "scale": 0.5}, 0.75),
        ({"rotate": 90, "hflip": True, "roi": (5, 9, 170, 110), "center": (0.4, 0.6)}, 2),
        ({"center": (0, 1), "zoom": 1.5, "rotate": 180}, 1.5),
    ],
    ids=str,
)
def test_a_shake_of_three_pixels_is_gone_from_the_first_frame_on(options, magnified, merge):
    assert spread(places_of(film())) > 2
    assert left_by(film(), magnified, merge=merge, **options) < 0.3


@pytest.mark.parametrize("merge", ["on", "off"])
@pytest.mark.parametrize("format", ["yuvj420", "rgb", "rgba", "rgb48le"])
def test_colours_are_held_too(format, merge):
    frames = (edge.Frame.from_array(edge.Frame.from_array(each).to_array(format), format) for each in film(False)[:12])
    pictures = [each.to_array("rgb") for each in map(edge.View(steady=True, zoom=2, scale=1, merge=merge), frames)]
    assert spread(places_of(each[..., 0] - each[..., 2].astype(float) for each in pictures)) / 2 < 0.3


def test_a_still_scene_is_left_as_it_is_while_something_crosses_it():
    frames = filmed(photograph(grey=True)[:330, 60:400], SIZE, np.zeros((12, 2)))
    for index, frame in enumerate(frames):
        frame[50:74, 50 + 3 * index : 74 + 3 * index] = photograph("coins", grey=True)[40:64, 30:54]
    plain, steady = edge.View(zoom=2), edge.View(zoom=2, steady=True)
    assert all(edge.psnr(plain(frame), steady(frame)) > 50 for frame in frames)
    assert not steady.status.tries_merging


def test_it_holds_on_through_changes_of_method_and_zoom():
    view, pictures = edge.View(zoom=3, scale=1, steady=True), []
    for index, frame in enumerate(film()):
        view.update(zoom=3 if index < 6 else 2, method="sharp" if index % 4 else "dcci", threads=1)
        pictures.append(view(frame))
    assert spread(places_of(pictures[7:])) / 2 < 0.3


def test_merging_still_removes_noise():
    scene = photograph(grey=True)[:330, 60:400]
    truth, frames = edge.View(zoom=2)(filmed(scene, SIZE, shaking(1), 0)[0]), filmed(scene, SIZE, shaking(COUNT), 8)
    alone, merged = (list(map(edge.View(zoom=2, steady=True, merge=each), frames))[-1] for each in ("off", "on"))
    assert edge.psnr(merged, truth) > edge.psnr(alone, truth) + 4


@pytest.mark.parametrize("speed", [0.3, 1.5])
def test_a_pan_is_followed_smoothly_and_then_held(speed):
    path = np.outer(np.arange(170).clip(10, 90) - 50, (speed, 0))
    frames = filmed(photograph(grey=True)[:330], SIZE, path + shaking(len(path)))
    pictures = list(map(edge.View(steady=True, zoom=2, scale=0.5, merge="on"), frames))
    steps = np.array([places_of(pictures[index : index + 2])[1] for index in range(len(path) - 1)])
    assert steps[70:89, 0].mean() == pytest.approx(speed, rel=0.35) and steps[70:89, 0].std() < 0.3
    assert steps[:, 0].sum() == pytest.approx(80 * speed, abs=6)
    assert steps[:, 1].std() < 0.15 and steps[-10:].std() < 0.15 and steps[:, 0].min() > -0.4


def test_readings_and_marks_stay_on_their_subject():
    y, x = np.mgrid[:200, :260]
    scene = photograph(grey=True)[60:260, 100:360] / 4 + 180 * np.exp(-((x - 140) ** 2 + (y - 90) ** 2) / 8)
    frames = filmed(scene, SIZE, shaking(12), noise=1)
    options = ViewOptions().given({"zoom": 3, "steady": True, "temperature": "celsius", "range": (0, 255)})
    chain, marked, spots, marks = ViewChain(), ViewChain(), [], []
    for pixels in frames:
        frame = CorrectionStage()(edge.Frame.from_array(pixels), options, shown=True)
        picture = chain(frame, options)
        spots.append(temperatures(frame, chain.moved(options, frame)).hottest)
        drawn = marked(frame, replace(options, legend=True)).planes[0] != picture.planes[0]
        marks.append(np.argwhere(drawn[45:110, 222:282]).min(axis=0))
    # A reading is of a whole pixel, which is 6 of the picture's.
    assert np.ptp(np.multiply(spots, picture.size), axis=0).max() <= 8 and np.ptp(marks, axis=0).max() <= 8


def test_the_command_takes_it_and_states_the_size_that_it_shows(tmp_path):
    (folder := tmp_path / "burst").mkdir()
    for index, frame in enumerate(film()[:5]):
        Image.fromarray(frame).save(folder / f"{index}.png", dpi=(100, 100))
    run_edge("scale", folder, tmp_path / "calm.tif", "--steady")
    with edge.open(tmp_path / "calm.tif") as pages:
        assert spread(places_of(page.planes[0] for page in pages)) / 2.2 < 0.3
    assert Image.open(tmp_path / "calm.tif").info["dpi"] == pytest.approx((220, 220), rel=1e-3)
    run_edge("scale", folder, f"{tmp_path}/calm/", "--steady")
    assert spread(places_of(np.asarray(Image.open(path)) for path in sorted(tmp_path.glob("calm/*")))) / 2.2 < 0.3


def test_numpy_gives_the_same_bytes(monkeypatch):
    def last():
        return list(map(edge.View(zoom=4, scale=1, steady=True, merge="on"), film()[:4]))[-1]

    native = last()
    monkeypatch.setenv("EDGE_BACKEND", "numpy")
    assert np.array_equal(last(), native)
