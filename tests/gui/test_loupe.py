import numpy as np
import pytest

import edge.reference
from edge.core.checks import GRIDS, METHODS
from edge.core.directions import Direction
from edge.frames.frame import Frame
from edge.geometry.placement import place
from edge.gui.simulator.loupe import DIRECTIONS, Loupe
from edge.options.scaling import ScaleOptions
from tests.support import photograph

GREY = photograph(grey=True)[60:180, 160:300]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("grid", "scale"), [*zip(GRIDS, (2, 0.3, 1.7), strict=True), ("center", 8.3)])
def test_the_reference_of_a_window_is_that_part_of_the_whole_reference(method, grid, scale):
    image = GREY if scale < 8 else GREY[:48, :48]
    options = ScaleOptions(scale=(scale, scale), method=method, grid=grid, denoise="auto")
    whole = edge.reference.resize(image, scale, method=method, grid=grid, denoise="auto").clip(0, 255)
    height, width = whole.shape
    for x, y in (0, 0), (width // 2, height // 2), (width - 9, height - 7):
        loupe = Loupe(range(x, x + 9), range(y, y + 7), 1, (9, 7))
        window = loupe.source_patch(image, place(options, Frame.from_array(image))).reference(options)
        assert np.abs(window - whole[y : y + 7, x : x + 9]).max() <= 0.5 + 1e-9


@pytest.mark.parametrize(
    ("direction", "across", "down"),
    [(Direction.RISING, 1, 1), (Direction.FALLING, 1, -1), (Direction.HORIZONTAL, 0, 1), (Direction.VERTICAL, 1, 0)],
)
def test_an_edge_is_lit_in_the_colour_of_its_direction(direction, across, down):
    y, x = np.indices((40, 40)) - 20
    image = np.where(across * x + down * y > 0, 200, 50).astype(np.uint8)
    picture = (
        Loupe(range(30, 50), range(30, 50), 1, (20, 20))
        .source_patch(image, place(ScaleOptions(), Frame.from_array(image)))
        .directions()
    )
    pairs = (Direction.RISING, Direction.FALLING), (Direction.HORIZONTAL, Direction.VERTICAL)
    lit = [other for other in pairs[direction in pairs[1]] if (picture == DIRECTIONS[other][1]).all(2).any()]
    assert lit == [direction]
