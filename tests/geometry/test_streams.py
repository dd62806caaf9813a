"""A view takes a camera's real pixels before it enlarges any."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

import edge
from edge.geometry.streams import pixels_in_view
from edge.options.view import ViewOptions

NOMINAL, LORES, MAIN = (96, 54), (192, 108), (230, 130)


def ramp(size):
    """One picture at any size: its level tells the position."""
    x, y = np.meshgrid(*((np.arange(side) + 0.5) / side for side in size))
    return edge.Frame.from_array(np.rint(40000 * x + 20000 * y).astype(np.uint16))


def two_streams(film):
    return replace(film(LORES), finer=film(MAIN), nominal_size=NOMINAL, timestamp_ns=5)


@pytest.mark.parametrize("zoom", [1, 1.02, 3])
@pytest.mark.parametrize(
    "options", [{}, {"roi": "7,5,61,40"}, {"roi": "7,5,61,40", "rotate": 90}, {"roi": "3,9,50,31", "hflip": True}]
)
def test_either_stream_shows_the_same_place_at_the_size_that_it_always_had(zoom, options):
    view = edge.View(method="bilinear", antialias=False, zoom=zoom, center=(0.4, 0.6), **options)
    expected, result = view(ramp(NOMINAL)), view(two_streams(ramp))
    assert (result.size, result.timestamp_ns, result.finer, result.nominal_size) == (expected.size, 5, None, None)
    # A hundredth of an output pixel is about two levels.
    assert cv2.absdiff(result.planes[0], expected.planes[0])[3:-3, 3:-3].max() <= 12


@pytest.mark.parametrize(
    ("options", "stream", "pixels"),
    [
        ({}, LORES, LORES),
        ({"size": "96x", "zoom": 2}, LORES, (96, 54)),
        ({"zoom": 2}, MAIN, (115, 65)),
        ({"scale": 3}, MAIN, MAIN),
        ({"roi": "0,0,48,27", "rotate": 90}, LORES, (54, 96)),
    ],
)
def test_the_cheapest_stream_with_enough_detail_is_used(options, stream, pixels):
    frame = two_streams(lambda size: edge.Frame.from_array(np.full(size[::-1], size[0], np.uint8)))
    assert (edge.View(**options)(frame).planes[0] == stream[0]).all()
    assert pixels_in_view(ViewOptions().updated(options), frame) == pixels
