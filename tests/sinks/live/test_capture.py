import json
import shutil
import subprocess
from datetime import UTC, datetime

import cv2
import numpy as np
import pytest

from edge.errors import InputError
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.frames.still import Still
from edge.sinks.live.capture import encode_still

MOMENT = datetime(2027, 1, 31, 12, 30, 5, 250_000, tzinfo=UTC)


def decoded(frame, format):
    return cv2.imdecode(np.frombuffer(encode_still(Still(frame), format), np.uint8), cv2.IMREAD_UNCHANGED)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("shape", [(9, 7), (9, 7, 3)])
def test_a_png_holds_every_bit(dtype, shape):
    pixels = np.random.default_rng(1).integers(0, np.iinfo(dtype).max, shape, dtype)
    found = decoded(Frame.from_array(pixels), "png")
    assert found.dtype == dtype and np.array_equal(found, pixels[..., ::-1] if pixels.ndim == 3 else pixels)


@pytest.mark.parametrize("format", ["png", "jpeg"])
def test_limited_range_has_its_true_colours(format):
    planes = tuple(np.full((side, side), level, np.uint8) for side, level in [(16, 120), (8, 78), (8, 178)])
    found = decoded(Frame(planes, PixelFormat.YUV420, full_range=False), format)
    assert abs(found - np.array([20, 100, 200])).max() <= 2


@pytest.mark.skipif(not shutil.which("exiftool"), reason="exiftool is not installed")
@pytest.mark.parametrize(("format", "exposure"), [("png", 12.5), ("jpeg", 0.075), ("jpeg", 1_000_000)])
def test_exiftool_finds_the_exposure_gain_and_time(format, exposure):
    data = encode_still(Still(Frame.from_array(np.zeros((8, 8, 3), np.uint16)), exposure, 2.5, MOMENT), format)
    answer = subprocess.run(["exiftool", "-json", "-n", "-"], input=data, capture_output=True, check=True)
    (found,) = json.loads(answer.stdout)
    assert (found["ExposureTime"], found["ISO"], found.get("Warning")) == (pytest.approx(exposure / 1000), 250, None)
    assert datetime.strptime(found["SubSecDateTimeOriginal"], "%Y:%m:%d %H:%M:%S.%f%z") == MOMENT


def test_another_format_is_refused():
    with pytest.raises(InputError, match="png or jpeg"):
        encode_still(Still(Frame.from_array(np.zeros((2, 2), np.uint8))), "gif")
