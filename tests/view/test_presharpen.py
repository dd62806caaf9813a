import numpy as np
import pytest
from scipy import ndimage

import edge
from edge.view.presharpen import Presharpener
from tests.support import photograph


@pytest.mark.parametrize("format", ["gray", "rgb", "yuvj420"])
@pytest.mark.parametrize("size", [(2, 2), (50, 34)])
def test_it_is_the_kernel_that_it_says_and_leaves_chroma_alone(format, size):
    picture = edge.Frame.from_array(photograph()[100 : 100 + size[1], 200 : 200 + size[0]])
    picture = edge.Frame.from_array(picture.to_array(format), format)
    expected = picture.planes[0].astype(float)
    for axis in 0, 1:
        expected = ndimage.convolve1d(expected, np.array([-1, 10, -1]) / 8, axis, mode="nearest")
    first, *others = Presharpener()(picture).planes
    assert np.abs(first - expected.clip(0, 255)).max() <= 1
    assert all(map(np.array_equal, others, picture.planes[1:]))
