"""`view.readings` and `numpy.asarray(frame)`."""

import json

import cv2
import numpy as np
import pytest
import tifffile

import edge
from tests.service.support import serving
from tests.support import photograph


def test_readings_are_those_of_the_service(tmp_path):
    room = np.random.default_rng(0).normal(29500, 10, (24, 32)).astype(np.uint16)
    room[10:13, 20:23], room[4, 25] = 31000, 0
    tifffile.imwrite(tmp_path / "room.tif", room)
    view = edge.View(temperature="centikelvin", zoom=1.5, center=(0.7, 0.3), pixel_size="2mm")
    view(room)
    flags = "--temperature", "centikelvin", "--zoom", 1.5, "--center", "0.7,0.3", "--pixel-size", "2mm"
    with serving("--source", tmp_path / "room.tif", *flags) as service:
        state = service.state()
    assert json.loads(json.dumps(view.readings)) == {key: state[key] for key in view.readings}
    assert view.readings["temperature"]["max"] == 36.85 and view.readings["temperature"]["min"] > 21


def test_readings_follow_each_frame_and_change_no_picture():
    sharp = photograph()[:120, :160]
    noise = np.random.default_rng(0).normal(0, 3, (4, *sharp.shape))
    blurred = cv2.GaussianBlur(sharp, None, 3)
    frames = (np.array([blurred, sharp, sharp, blurred]) + noise).clip(0, 255).astype(np.uint8)
    asked, plain, focus = edge.View(merge="on"), edge.View(merge="on"), []
    assert set(asked.readings.values()) == {None}
    for frame in frames:
        assert np.array_equal(asked(frame), plain(frame))
        focus.append(asked.readings["focus"])
    assert focus[1]["value"] > 2 * focus[0]["value"] and focus[3]["peak"] > 2 * focus[3]["value"]
    assert asked.readings["temperature"] is None
    assert sum(asked.readings["histogram"]["counts"]) == pytest.approx(1, abs=1e-3)


def test_a_frame_is_an_array_to_numpy():
    with edge.open("sim", capture_size="64x48") as frames:
        frame = frames.read()
    assert np.array_equal(np.asarray(frame), frame.to_array()) and np.asarray(frame).shape == (48, 64, 3)
    assert np.array(frame, np.float32).dtype == np.float32
    grey = edge.Frame.from_array(np.zeros((4, 4), np.uint16))
    assert not np.shares_memory(np.asarray(grey), grey.planes[0])
