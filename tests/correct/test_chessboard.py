import numpy as np
import pytest

import edge
from tests.view.thermal import centikelvin, filmed, room

Y, X = np.indices((24, 32))
SIGNS = 1 - 2 * ((X + Y) % 2)
SCENES = {
    "points": room(),
    "points in corners": room((0, 0), (23, 31)),
    "blurred points": room((1, 30), (12, 0), blur=0.5),
    "a diagonal wire": 22.0 + 13 * (X == Y),
    "a disc": 22.0 + 13 * (np.hypot(X - 15, Y - 12) < 7),
}
TYPES = {
    "celsius": (lambda degrees: degrees.astype(np.float32), 1),
    "centikelvin": (centikelvin, 100),
    "centicelsius": (lambda degrees: np.rint(degrees * 100).astype(np.int16), 100),
}


def evened(plane):
    return edge.View(scale=1, chessboard=True)(plane)


@pytest.mark.parametrize("unit", TYPES)
@pytest.mark.parametrize("name", SCENES)
def test_half_a_degree_falls_under_a_tenth_and_the_scene_stays(name, unit):
    code, steps = TYPES[unit]
    for scene, offset in zip(filmed(SCENES[name], 3), (0.5, -0.5, 0), strict=True):
        result = evened(code(scene + offset * SIGNS))
        assert result.dtype == code(scene).dtype
        assert np.abs(result.astype(float) - code(scene)).max() < 0.1 * steps


def test_a_mended_pixel_shows_no_trace_of_it():
    plane = (room() + 0.5 * SIGNS).astype(np.float32)
    plane[3, 3], plane[20, 21] = np.nan, np.finfo(np.float32).max
    assert np.abs(edge.View(scale=1, chessboard=True, mend=True)(plane) - room()).max() < 0.1


def test_the_offset_may_vary_across_the_picture():
    scene = room().astype(np.float32)
    assert np.abs(evened((scene + SIGNS * (X - 16) / 32).astype(np.float32)) - scene).max() < 0.1


@pytest.mark.parametrize("moved", [1, 4, 9])
def test_a_moving_edge_gets_no_temperature_that_is_not_there(moved):
    (scene,) = filmed(22.0 + 13 * (np.hypot(X - 12 - moved * (SIGNS > 0), Y - 12) < 7), 1)
    result = evened((scene + 0.5 * SIGNS).astype(np.float32))
    assert scene.min() - 0.2 < result.min() and result.max() < scene.max() + 0.2
    assert np.abs(result - scene)[:2].max() < 0.1


@pytest.mark.parametrize("shape", [(1, 1), (3, 40), (4, 4), (8, 8), (5, 33)])
def test_any_size_and_eight_bits(shape):
    signs = 1 - 2 * (np.indices(shape).sum(axis=0) % 2)
    plane = (252 + 3 * signs).astype(np.uint8)
    assert np.array_equal(evened(plane), np.full(shape, 252) if min(shape) > 3 else plane)
