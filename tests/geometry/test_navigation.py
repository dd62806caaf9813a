import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import edge
from edge.geometry.navigation import centered_on, locate, panned, scene_center, visible, zoomed
from edge.geometry.sizes import fit
from edge.options.scaling import ScaleOptions

points = st.tuples(st.floats(0, 1), st.floats(0, 1))
sizes = st.tuples(st.integers(2, 5000), st.integers(2, 5000))
views = st.builds(ScaleOptions, zoom=st.floats(1, 32), center=points)
spans = st.tuples(st.floats(0.01, 1), st.floats(0.01, 1))


@settings(derandomize=True, deadline=None)
@given(views, spans, st.floats(1, 50), points)
def test_zooming_in_keeps_what_is_under_the_pointer(view, span, factor, pointer):
    closer = zoomed(view, factor, pointer, span)
    assert locate(closer, pointer, span) == pytest.approx(locate(view, pointer, span), abs=1e-5)
    assert closer.zoom == pytest.approx(min(view.zoom * factor, 32))


@pytest.mark.parametrize("center", [(0, 0), (0.5, 0.25), (0.875, 1)])
def test_it_agrees_with_the_scaler_on_what_is_visible(center):
    picture = np.arange(256, dtype=np.uint8).reshape(16, 16)
    left, top, width, height = (round(16 * part) for part in visible(ScaleOptions(zoom=4, center=center)))
    shown = edge.View(zoom=4, center=center, size=(4, 4), method="nearest")(picture)
    assert np.array_equal(shown, picture[top : top + height, left : left + width])


@pytest.mark.parametrize(("hflip", "vflip"), list(itertools.product([False, True], repeat=2)))
@pytest.mark.parametrize("rotate", [0, 90, 180, 270])
def test_a_point_of_the_scene_stays_in_the_middle_of_any_turn_and_flip(rotate, hflip, vflip):
    picture, point, turn = (
        np.zeros((20, 40), np.uint8),
        (0.8125, 0.275),
        {"rotate": rotate, "hflip": hflip, "vflip": vflip},
    )
    picture[5, 32] = 255
    view = centered_on(ScaleOptions(**turn), point)
    shown = edge.View(**turn, center=view.center, zoom=4, size=(41, 41), method="nearest")(picture)
    assert shown[20, 20] == 255 and scene_center(view) == point


def test_panning_back_from_the_edge_moves_at_once():
    assert visible(panned(panned(ScaleOptions(zoom=4), (100, -100)), (-1, 1)))[:2] == (0.5, 0.25)


def test_steps_land_on_whole_factors_and_stop_at_both_ends():
    view, zooms = ScaleOptions(), []
    for _ in range(12):
        view = zoomed(view, math.sqrt(2))
        zooms.append(view.zoom)
    assert zooms[1::2] == [2, 4, 8, 16, 32, 32]
    assert zoomed(view, 0.001, (0.9, 0.1)) == ScaleOptions()


@settings(derandomize=True, deadline=None)
@given(sizes, sizes)
def test_a_fitted_picture_is_even_inside_its_area_and_fills_a_window_of_its_own_size(size, area):
    fitted = fit(size, area)
    assert all(side % 2 == 0 and side <= room for side, room in zip(fitted, area, strict=True))
    assert min(room - side for side, room in zip(fitted, area, strict=True)) <= 1
    assert fit(size, fitted) == fitted
