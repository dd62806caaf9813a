from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import center_of_mass

from edge import View
from edge.frames.frame import Frame
from edge.gui.preview.ruler import Projection
from edge.sinks.display.display import Layer

DOTS = (46, 33), (52, 41)
"""Ten pixels apart in a frame of 96x72."""


def dotted(density):
    """Each dot is in a channel of its own."""
    rows, columns = (np.mgrid[: 72 * density, : 96 * density] + 0.5) / density
    red, green = (250 * np.exp(-((columns - x) ** 2 + (rows - y) ** 2) / 2) for x, y in DOTS)
    return Frame.from_array(np.dstack([red, green, 0 * red]).round().astype(np.uint8))


def looked_at(frame, **options):
    view = View(method="bilinear", pixel_size=2.5, scale_bar=False, **options)
    picture = Layer(view(frame), 7, 20)
    dots = [np.add(center_of_mass(picture.frame.planes[0][..., channel])[::-1], (7, 20)) for channel in (0, 1)]
    return Projection.of(picture, frame, view.options), dots


@pytest.mark.parametrize("rotate", [0, 90, 180, 270])
@pytest.mark.parametrize(
    "options",
    [
        {"scale": 1},
        {"size": "301x200", "hflip": True, "zoom": 2.7, "center": "0.52,0.48"},
        {"scale": 5, "vflip": True, "roi": "30,21,41,33", "zoom": 1.4},
        {"scale": 6, "grid": "origin", "zoom": 2},
    ],
)
@pytest.mark.parametrize("streams", [1, 2])
def test_ends_stay_on_the_specimen_and_the_length_is_true(rotate, options, streams):
    frame = replace(dotted(1), finer=dotted(3) if streams == 2 else None)
    first, dots = looked_at(frame, scale=4)
    ends = [first.to_scene(dot) for dot in dots]
    projection, dots = looked_at(frame, rotate=rotate, **options)
    assert np.array([projection.to_window(end) for end in ends]) == pytest.approx(np.array(dots), abs=0.5)
    for pair in ends, map(projection.to_scene, dots):
        length, unit = projection.length(*pair).split()
        assert (float(length), unit) == (pytest.approx(25, abs=0.1), "µm")
