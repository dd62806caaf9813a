"""Snapshots, stills and captures say how large their pixels are."""

import io
import json
import shutil
import subprocess
from fractions import Fraction

import numpy as np
import pytest
import tifffile
from PIL import Image

from edge.frames.density import Density, with_density
from edge.frames.frame import Frame
from edge.frames.still import Still
from edge.sinks.files.capture import encode_still
from edge.sinks.files.pictures import encode_png
from edge.sinks.jpeg import encode_jpeg, with_comment

FRAME = Frame.from_array(np.random.default_rng(1).integers(0, 256, (8, 12, 3), np.uint8))
ENCODERS = {
    "snapshot.png": encode_png,
    "snapshot.jpg": lambda frame: encode_jpeg(frame, 80),
    "still.jpg": lambda frame: with_comment(encode_jpeg(frame, 80), "a comment"),
    **{
        f"capture.{kind}": lambda frame, kind=kind: encode_still(Still(frame, 10), kind)
        for kind in ("png", "jpeg", "tiff")
    },
}
MICROMETRES = ["0.00137", "0.0645", "0.5", "3.45", "300", "70000"]
INCH = 25_400


def calibrated(size):
    """Its pixels are twice as tall as they are wide."""
    return with_density(FRAME, Density(1 / Fraction(size), 1 / Fraction(size) / 2, "µm"))


@pytest.mark.skipif(not shutil.which("exiftool"), reason="exiftool is not installed")
def test_all_that_exiftool_finds_is_right(tmp_path):
    for size in MICROMETRES:
        for name, encode in ENCODERS.items():
            (tmp_path / f"{size}-{name}").write_bytes(encode(calibrated(size)))
    answer = subprocess.run(["exiftool", "-json", "-n", "-g", tmp_path], capture_output=True, check=True)
    files = json.loads(answer.stdout)
    assert len(files) == len(MICROMETRES) * len(ENCODERS)
    for found in files:
        size = float(found["File"]["FileName"].partition("-")[0])
        exif, jfif, png = found["EXIF"], found.get("JFIF", {}), found.get("PNG", {})
        assert exif["ResolutionUnit"] == 3 and "Warning" not in found["ExifTool"]
        assert (1e4 / exif["XResolution"], 1e4 / exif["YResolution"]) == pytest.approx((size, 2 * size), rel=1e-6)
        if unit := jfif.get("ResolutionUnit"):
            assert {1: INCH, 2: 1e4}[unit] / jfif["XResolution"] == pytest.approx(size, rel=1e-3)
        if png.get("PixelUnits"):
            assert 1e6 / png["PixelsPerUnitY"] == pytest.approx(2 * size, rel=1e-3)


@pytest.mark.parametrize("name", ENCODERS)
@pytest.mark.parametrize("size", ["0.0645", "3.45", "300"])
def test_pillow_agrees_and_the_pixels_are_the_same(name, size):
    picture, plain = (Image.open(io.BytesIO(ENCODERS[name](frame))) for frame in (calibrated(size), FRAME))
    assert INCH / float(picture.info["dpi"][0]) == pytest.approx(float(size), rel=1e-3)
    assert np.array_equal(picture, plain)
    assert name.endswith("tiff") or 282 not in plain.getexif()


def test_tifffile_agrees():
    with tifffile.TiffFile(io.BytesIO(encode_still(Still(calibrated("0.25")), "tiff"))) as tiff:
        assert (tiff.pages[0].resolution, tiff.pages[0].resolutionunit) == ((40_000, 20_000), 3)
