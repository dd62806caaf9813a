import numpy as np
import pytest

from edge.frames.drawing import put_text, text_width

TEXT = "Sharp 2× gjy"


@pytest.mark.parametrize("height", [12, 20, 64])
def test_text_fills_its_box_and_no_more(height):
    image = np.zeros((100, 600), np.uint8)
    put_text(image, TEXT, (10, 20), height, 255)
    rows, columns = np.nonzero(image)
    width = text_width(TEXT, height)
    assert 20 <= rows.min() < 20 + height / 4 and 20 + height * 0.8 < rows.max() < 20 + height
    assert 10 <= columns.min() < 10 + height / 2 and 10 + width - height / 2 < columns.max() < 10 + width


def test_text_is_cut_off_at_the_borders():
    whole, part = np.zeros((60, 300), np.uint8), np.zeros((15, 80), np.uint8)
    put_text(whole, TEXT, (0, 0), 32, 255)
    put_text(part, TEXT, (-30, -8), 32, 255)
    put_text(part, TEXT, (-900, 900), 32, 255)
    assert part.any() and np.array_equal(part, whole[8:23, 30:110])


def test_text_goes_into_a_deep_strided_colour_image():
    image = np.zeros((50, 800, 3), np.uint16)
    put_text(image[:, ::2], "H\0\udcff漢", (0, 0), 48, (65535, 1000, 0))
    assert image.max(axis=(0, 1)).tolist() == [65535, 1000, 0]
    assert not image[:, 1::2].any()
