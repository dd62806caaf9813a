import io
import itertools
import json
import re
import shutil
import subprocess
from datetime import UTC, datetime

import cv2
import numpy as np
import pytest
from PIL import Image, ImageOps

from edge import View
from edge.errors import InputError
from edge.frames.density import density_of
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.frames.still import Still
from edge.options.view import ViewOptions
from edge.sinks.files.capture import calibrated, encode_still, exif_orientation, lossless_format

MOMENT = datetime(2027, 1, 31, 12, 30, 5, 250_000, tzinfo=UTC)


def decoded(frame, format):
    return cv2.imdecode(np.frombuffer(encode_still(Still(frame), format), np.uint8), cv2.IMREAD_UNCHANGED)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("shape", [(9, 7), (9, 7, 3)])
def test_a_png_holds_every_bit(dtype, shape):
    pixels = np.random.default_rng(1).integers(0, np.iinfo(dtype).max, shape, dtype)
    found = decoded(Frame.from_array(pixels), "png")
    assert found.dtype == dtype and np.array_equal(found, pixels[..., ::-1] if pixels.ndim == 3 else pixels)


@pytest.mark.parametrize("format", ["png", "jpeg", "tiff"])
def test_limited_range_has_its_true_colours(format):
    planes = tuple(np.full((side, side), level, np.uint8) for side, level in [(16, 120), (8, 78), (8, 178)])
    found = decoded(Frame(planes, PixelFormat.YUV420, full_range=False), format)
    assert abs(found - np.array([20, 100, 200])).max() <= 2


@pytest.mark.skipif(not shutil.which("exiftool"), reason="exiftool is not installed")
@pytest.mark.parametrize(("format", "exposure"), [("png", 12.5), ("tiff", 12.5), ("jpeg", 0.075), ("jpeg", 1_000_000)])
def test_exiftool_finds_the_exposure_gain_and_time(format, exposure):
    data = encode_still(Still(Frame.from_array(np.zeros((8, 8, 3), np.uint16)), exposure, 2.5, MOMENT), format)
    answer = subprocess.run(["exiftool", "-json", "-n", "-"], input=data, capture_output=True, check=True)
    (found,) = json.loads(answer.stdout)
    assert (found["ExposureTime"], found["ISO"], found.get("Warning")) == (pytest.approx(exposure / 1000), 250, None)
    assert datetime.strptime(found["SubSecDateTimeOriginal"], "%Y:%m:%d %H:%M:%S.%f%z") == MOMENT


@pytest.mark.parametrize("format", ["png", "jpeg", "tiff"])
def test_a_reader_turns_and_flips_it_as_the_view_does(format):
    pixels = (40 * np.arange(6, dtype=np.uint8)).reshape(2, 3).repeat(8, 0).repeat(8, 1)
    still = calibrated(Still(Frame.from_array(pixels)), 0.65, Frame.from_array(pixels), None)
    for rotate, hflip, vflip in itertools.product((0, 90, 180, 270), (False, True), (False, True)):
        turn = {"rotate": rotate, "hflip": hflip, "vflip": vflip}
        data = encode_still(still, format, exif_orientation(ViewOptions(**turn)))
        (picture := Image.open(io.BytesIO(data))).load()  # Pillow turns a TIFF as it loads it.
        upright = np.asarray(picture if format == "tiff" else ImageOps.exif_transpose(picture), int)
        assert np.abs(upright - View(scale=1, method="nearest", **turn)(pixels)).max() <= 1, turn


def test_a_still_of_the_whole_sensor_has_a_scale_if_the_streams_part_of_that_is_known():
    still = Still(Frame.from_array(np.zeros((300, 400), np.uint8)))
    streamed = Frame.from_array(np.zeros((45, 80), np.uint8))
    density = density_of(calibrated(still, 2, streamed, 160 * 90 / (400 * 300)).frame)  # Binned in twos.
    assert (density.across, density.down, density.unit) == (1, 1, "µm")
    assert density_of(calibrated(still, 2, streamed, None).frame) is None


def test_another_format_is_refused():
    with pytest.raises(InputError, match="png, jpeg or tiff"):
        encode_still(Still(Frame.from_array(np.zeros((2, 2), np.uint8))), "gif")


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.int16, np.float32])
def test_the_lossless_format_and_tiff_hold_every_value(dtype):
    values = np.array([[-300, 0.25, 7], [32767, 12, np.nan if dtype is np.float32 else 1]])
    frame = Frame.from_array(values if dtype is np.float32 else values.astype(int).astype(dtype))
    for format in "tiff", lossless_format(frame):
        np.testing.assert_array_equal(decoded(frame, format), frame.planes[0], strict=True)


@pytest.mark.parametrize(
    ("dtype", "format", "error"), [("i2", "png", 0), ("f4", "png", 0.005), ("i2", "jpeg", 7), ("f4", "jpeg", 7)]
)
def test_other_formats_say_what_their_levels_stand_for(dtype, format, error):
    values = np.linspace(-200, 400, 256).reshape(16, 16).astype(dtype)
    picture = Image.open(io.BytesIO(encode_still(Still(Frame.from_array(values)), format)))
    offset, gain = map(float, re.fullmatch(r"value = (\S+) \+ (\S+) \* level", picture.getexif()[270]).groups())
    assert np.abs(offset + gain * np.asarray(picture) - values).max() <= error


def test_a_dead_pixel_alone_is_level_0():
    assert decoded(Frame.from_array(np.array([[np.nan, -5, 35, np.inf]])), "png").tolist() == [[0, 1, 65535, 0]]
    assert decoded(Frame.from_array(np.array([[np.nan, 20]])), "png").tolist() == [[0, 1]]
