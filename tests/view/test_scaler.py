"""Frames are cropped, turned and zoomed with every plane in its place."""

import itertools
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import edge
from edge.errors import InputError
from edge.frames.formats import PixelFormat, Siting
from edge.frames.frame import Frame
from edge.options.scaling import ScaleOptions
from edge.view.scaler import FrameScaler
from tests.core.images import largest_gap, noise

ORIENTATIONS = list(itertools.product((0, 90, 180, 270), (False, True), (False, True)))


def scaled(frame, **options):
    return FrameScaler(ScaleOptions().updated(options))(frame)


def yuv(size=(64, 48), dtype=np.uint8, **fields):
    return Frame(
        tuple(noise(shape, dtype, seed) for seed, shape in enumerate(PixelFormat.YUV420.plane_shapes(size))),
        PixelFormat.YUV420,
        **fields,
    )


@pytest.mark.parametrize(("rotate", "hflip", "vflip"), ORIENTATIONS)
def test_crop_then_turn_then_flip_then_scale(rotate, hflip, vflip):
    image = noise((30, 40, 3))
    view = np.rot90(image[3:20, 5:31], -rotate // 90)[:: -1 if vflip else 1, :: -1 if hflip else 1]
    result = scaled(Frame.from_array(image), roi="5,3,26,17", rotate=rotate, hflip=hflip, vflip=vflip)
    np.testing.assert_array_equal(result.planes[0], edge.resize(view, 2))


def test_luma_gets_the_method_and_chroma_gets_bicubic():
    frame = yuv(timestamp_ns=5, full_range=False)
    result = scaled(frame)
    for plane, out, method in zip(frame.planes, result.planes, ("sharp", "bicubic", "bicubic"), strict=True):
        np.testing.assert_array_equal(out, edge.resize(plane, 2, method=method))
    assert (result.timestamp_ns, result.full_range) == (5, False)


@pytest.mark.parametrize("layout", [PixelFormat.YUV420, PixelFormat.YUV422, PixelFormat.YUV444])
@pytest.mark.parametrize("siting", Siting)
@pytest.mark.parametrize(
    "options",
    [{}, {"roi": "3,5,41,37"}, {"rotate": 90}, {"rotate": 180, "roi": "2,1,45,40"}, {"zoom": 2.7, "center": "0.4,0.6"}],
)
def test_chroma_stays_registered_with_luma(layout, siting, options):
    def ramp(x, y):
        return 400 * x + 300 * y + 1000

    def chroma_positions(size):
        pitches, shape = layout.subsampling, layout.plane_shapes(size)[1]
        return np.meshgrid(
            *(np.arange(n) * p + float(s) * (p - 1) for n, p, s in zip(shape[::-1], pitches, siting.value, strict=True))
        )

    chroma = ramp(*chroma_positions((51, 47))).astype(np.uint16)
    luma = ramp(*np.meshgrid(np.arange(51), np.arange(47))).astype(np.uint16)
    result = scaled(
        Frame((luma, chroma, chroma), layout, 16, siting=siting),
        method="bilinear",
        antialias=False,
        scale=1.7,
        **options,
    )

    # The output is a ramp too, so luma says what chroma should be at its own positions.
    out = result.planes[0].astype(float)
    x, y = chroma_positions(result.size)
    expected = out[10, 10] + (x - 10) * (out[10, 50] - out[10, 10]) / 40 + (y - 10) * (out[50, 10] - out[10, 10]) / 40
    assert largest_gap(result.planes[1][5:-5, 5:-5], expected[5:-5, 5:-5]) <= 4


@pytest.mark.parametrize("method", ["nearest", "bicubic", "sharp"])
def test_zoom_shows_part_of_the_larger_picture(method):
    image = noise((32, 64))
    result = scaled(Frame.from_array(image), zoom=4, center="0.25,1", method=method)
    np.testing.assert_array_equal(result.planes[0], edge.resize(image, 8, method=method)[-64:, 64:192])


def test_ten_bits_stay_ten_bits():
    frame = yuv(dtype=np.uint16, bits=16)
    frame = replace(frame, planes=tuple((plane & 1) * 1023 for plane in frame.planes), bits=10)
    assert [plane.max() for plane in scaled(frame).planes] == [1023] * 3


def test_a_roi_outside_the_frame():
    with pytest.raises(InputError, match="does not fit in the 64x48 input"):
        scaled(yuv(), roi="60,0,10,10")


def test_held_frames_are_never_overwritten():
    scaler = FrameScaler(ScaleOptions())
    view = scaler(yuv()).planes[0][3:]
    before = view.copy()
    for _ in range(5):
        scaler(Frame.from_array(np.zeros((48, 64), np.uint8)))
    np.testing.assert_array_equal(view, before)


@pytest.mark.skipif(edge.backend() == "numpy", reason="NumPy makes temporary arrays")
@pytest.mark.parametrize("options", [{}, {"scale": 1.5, "rotate": 90}, {"scale": 5}])
def test_steady_streaming_allocates_no_frame(options):
    scaler, frame = FrameScaler(ScaleOptions(threads=1).updated(options)), yuv((960, 540))
    scaler(frame)
    tracemalloc.start()
    for _ in range(3):
        scaler(frame)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < frame.planes[1].nbytes / 4
