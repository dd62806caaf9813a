import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.geometry.placement import visible
from edge.gui.scene import fit
from edge.gui.viewport import Viewport
from edge.options.scaling import ScaleOptions

points = st.tuples(st.floats(0, 1), st.floats(0, 1))
sizes = st.tuples(st.integers(2, 5000), st.integers(2, 5000))
viewports = st.builds(Viewport, st.floats(1, 32), points, st.tuples(st.floats(0.01, 1), st.floats(0.01, 1)))


@settings(derandomize=True, deadline=None)
@given(viewports, st.floats(1, 50), points)
def test_zooming_in_keeps_what_is_under_the_pointer(viewport, factor, pointer):
    zoomed = viewport.zoomed(factor, pointer)
    assert zoomed.locate(pointer) == pytest.approx(viewport.locate(pointer), abs=1e-5)
    assert zoomed.zoom == pytest.approx(min(viewport.zoom * factor, 32))


@settings(derandomize=True, deadline=None)
@given(st.floats(1, 32), points)
def test_it_agrees_with_the_scaler_on_what_is_visible(zoom, center):
    viewport = Viewport(zoom, center)
    assert (*viewport.corner, viewport.extent[0]) == visible(ScaleOptions(zoom=zoom, center=center))


def test_panning_back_from_the_edge_moves_at_once():
    assert Viewport(4).panned((100, -100)).panned((-1, 1)).corner == (0.5, 0.25)


def test_steps_land_on_whole_factors_and_stop_at_both_ends():
    viewport, zooms = Viewport(), []
    for _ in range(12):
        viewport = viewport.zoomed(math.sqrt(2))
        zooms.append(viewport.zoom)
    assert zooms[1::2] == [2, 4, 8, 16, 32, 32]
    assert viewport.zoomed(0.001, (0.9, 0.1)) == Viewport()


@settings(derandomize=True, deadline=None)
@given(sizes, sizes)
def test_a_fitted_picture_is_even_inside_its_area_and_fills_a_window_of_its_own_size(size, area):
    fitted = fit(size, area)
    assert all(side % 2 == 0 and side <= room for side, room in zip(fitted, area, strict=True))
    assert min(room - side for side, room in zip(fitted, area, strict=True)) <= 1
    assert fit(size, fitted) == fitted
