"""What the fake camera sees. Each picture is Y, U and V, in full-range BT.601.

`scene` is one continuous picture on the sensor, so every stream and mode shows the same things in the same places.
Places are (left, top, right, bottom) as fractions of the whole sensor, on a ground of grey 128:

    PATCH      a flat colour, PATCH_RGB
    LANDMARK   a square of luma 240, near enough to the middle to be in view at zoom 4
    STRIPES    upright stripes of luma 48 and 208, in the middle. STRIPE_PAIRS of them would span the sensor, so a pair
               is 3 pixels of 2304, 2.5 of 1920, and 1.25 of 960, which cannot hold it.
"""

import functools

import numpy as np

PATCH, PATCH_RGB = (0.52, 0.40, 0.60, 0.46), (200, 100, 20)
LANDMARK = (0.41, 0.41, 0.4325, 0.45)
STRIPES, STRIPE_PAIRS = (0.375, 0.5, 0.625, 0.6), 768
_PATCH_YUV = (120.8, 71.1, 184.5)
_IMX708_MATRIX = [[1.53, -0.35, -0.18], [-0.28, 1.67, -0.39], [0.02, -0.57, 1.55]]
_GAMMA = (
    (0, 1024, 2048, 4096, 8192, 16384, 24576, 32768, 49152, 65535),
    (0, 5040, 9338, 15312, 25744, 40642, 49621, 54876, 61183, 65535),
)


def pattern(size, number):
    """Different in every row and plane. The first byte is the frame's number."""
    luma = np.add.outer((3 * np.arange(size[1]) + number).astype(np.uint8), np.arange(size[0]).astype(np.uint8))
    return luma, luma[::2, ::2] ^ 0x55, luma[::2, ::2] ^ 0xAA


def card(size, balanced, matrix=None):
    """An even field of that linear colour, through a Pi's colour matrix and gamma."""
    light = np.dot(matrix or _IMX708_MATRIX, np.minimum(balanced, 1))
    red, green, blue = np.interp(65535 * light, *_GAMMA) / 257
    luma = 0.299 * red + 0.587 * green + 0.114 * blue
    levels = luma, 128 + (blue - luma) / 1.772, 128 + (red - luma) / 1.402
    shapes = [size[::-1], *[(size[1] // 2, size[0] // 2)] * 2]
    return tuple(np.full(shape, min(round(level), 255), np.uint8) for shape, level in zip(shapes, levels, strict=True))


@functools.cache
def scene(size, view=(0, 0, 1, 1)):
    """Each sample is the exact mean over its area. `view` is the part of the sensor that the stream covers."""
    planes = []
    for index, pitch in enumerate((1, 2, 2)):
        across, down = (np.linspace(view[axis], view[axis + 2], size[axis] // pitch + 1) for axis in (0, 1))
        plane = np.full((len(down) - 1, len(across) - 1), 128.5, np.float32)
        shapes = [(PATCH, _PATCH_YUV[index] - 128, np.positive)]
        if index == 0:
            shapes += [(LANDMARK, 112, np.positive), (STRIPES, 80, _summed_stripes)]
        for (left, top, right, bottom), level, integral in shapes:
            columns = np.diff(integral(across.clip(left, right))) / np.diff(across)
            rows = np.diff(down.clip(top, bottom)) / np.diff(down)
            plane[rows > 0] += level * np.outer(rows[rows > 0], columns)
        planes.append(plane.astype(np.uint8))
    return tuple(planes)


def to_rgb(y, u, v):
    """Red, green and blue, from 0 to 1."""
    u, v = ((plane - np.float32(128)).repeat(2, 0).repeat(2, 1) for plane in (u, v))
    return [((y + change) / 255).clip(0, 1) for change in (1.402 * v, -0.34414 * u - 0.71414 * v, 1.772 * u)]


def _summed_stripes(x):
    """The integral of a square wave between 1 and -1."""
    return (0.5 - abs(x * STRIPE_PAIRS % 1 - 0.5)) / STRIPE_PAIRS
