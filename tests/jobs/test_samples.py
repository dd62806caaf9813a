"""Alpha, mosaics and deep samples, which FFmpeg would drop, cut or stretch."""

import json
import struct
from pathlib import Path

import cv2
import numpy as np
import pytest
import scipy.ndimage
import tifffile
from PIL import Image

import edge as library
from tests.jobs.peers import UNCHANGED, decoded, difference, ffmpeg, files_here, noise, tracks

FADING = np.array([[(192, 48, 32, x * 16) for x in range(16)]] * 16, np.uint8)
SER_PATTERNS = {"rggb": 8, "grbg": 9, "gbrg": 10, "bggr": 11}


def read(name):
    with library.open(name) as source:
        return [frame.to_array() for frame in source]


def with_alpha(name):
    rgba = ffmpeg("-c:v", "libvpx-vp9", "-i", name, "-f", "rawvideo", "-pix_fmt", "rgba", "-")
    return np.frombuffer(rgba, np.uint8).reshape(-1, 16, 16, 4)


@pytest.mark.parametrize("codec", ["libvpx-vp9", "libvpx"])
def test_webm_keeps_its_alpha(edge, codec):
    coding = "-c", codec, "-pix_fmt", "yuva420p", "-auto-alt-ref", 0, "-qmin", 0, "-qmax", 0, "-crf", 0
    ffmpeg(
        "-f", "rawvideo", "-pix_fmt", "rgba", "-s", "16x16", "-i", "-", *coding, "in.webm", stdin=FADING.tobytes() * 3
    )
    assert [difference(image, FADING).max() <= 3 for image in read("in.webm")] == [True] * 3
    for name in ("out.webm", "out.mkv", "out.apng"):
        assert edge("scale", "in.webm", name, *UNCHANGED) == ""
    assert len(with_alpha("out.webm")) == 3 and difference(with_alpha("out.webm")[2], FADING).mean() < 2
    assert decoded("out.mkv", "rgba") == decoded("out.apng", "rgba") == np.array(read("in.webm")).tobytes()
    assert "cannot hold transparency" in edge("scale", "in.webm", "out.mp4")


def test_pictures_keep_their_alpha_in_video(edge):
    Image.fromarray(FADING[..., 2:]).save("grey.png")
    edge("swirl", "grey.png", "out.webm", "--strength", 0)
    assert difference(with_alpha("out.webm")[0, ..., 3], FADING[..., 3]).max() <= 3
    deep = noise(6, 8, 4, dtype=np.uint16)
    with library.create("deep.mkv") as output:
        output.write(deep)
    assert decoded("deep.mkv", "rgba64le") == deep.tobytes()
    Image.new("RGBA", (8, 8), "red").save("opaque.png")
    edge("scale", "opaque.png", "out.mkv")
    assert tracks("out.mkv")[0]["codec_name"] == "h264"


def write_ser(name, frames, color, bits):
    """As capture programs write it: their flag is set for big-endian samples, whatever its name says."""
    count, height, width = frames.shape
    fields = struct.pack("<7I", 0, color, frames.dtype.byteorder == ">", width, height, bits, count)
    Path(name).write_bytes((b"LUCAM-RECORDER" + fields).ljust(178, b"\0") + frames.tobytes())


def bilinear(mosaic, pattern):
    planes = []
    for color in "rgb":
        sites = np.tile(np.array([each == color for each in pattern], float).reshape(2, 2), (9, 9))
        sites = sites[: mosaic.shape[0], : mosaic.shape[1]]
        spread = [
            scipy.ndimage.convolve(each, np.outer([1, 2, 1], [1, 2, 1]), mode="mirror")
            for each in (mosaic * sites, sites)
        ]
        planes.append(np.where(sites, mosaic, spread[0] / spread[1]))
    return np.dstack(planes)


@pytest.mark.parametrize("pattern", SER_PATTERNS)
@pytest.mark.parametrize(("dtype", "bits", "width"), [("<u2", 16, 12), (">u2", 16, 12), ("<u2", 12, 11), ("u1", 8, 12)])
def test_bayer_keeps_its_depth(edge, pattern, dtype, bits, width):
    mosaics = (noise(2, 8, width, dtype=np.uint16) >> 16 - bits).astype(dtype)
    write_ser("in.ser", mosaics, SER_PATTERNS[pattern], bits)
    messages = edge("scale", "in.ser", "out.tif", *UNCHANGED)
    result = tifffile.imread("out.tif", key=1)
    assert result.itemsize == mosaics.itemsize
    assert np.abs(result - bilinear(mosaics[1], pattern)).max() <= 0.5
    assert "Bayer" in messages


def test_ser_in_stats_and_with_a_rate(edge, capsys):
    write_ser("in.ser", np.full((2, 8, 8), 40_001, "<u2"), 8, 16)
    edge("stats", "in.ser", "--json")
    assert json.loads(capsys.readouterr().out)["channels"]["red"]["max"] == 40_001
    assert "ignored" not in edge("scale", "in.ser", "out.mp4", "--fps", 5)
    assert tracks("out.mp4")[0]["r_frame_rate"] == "5/1"


@pytest.mark.parametrize("words", [("scale", "in", "out.png"), ("stats", "in"), ("compare", "in", "out.png")])
def test_fits_is_refused_by_name(edge, words):
    cards = {"SIMPLE": "T", "BITPIX": 16, "NAXIS": 2, "NAXIS1": 40, "NAXIS2": 36, "BZERO": 32768}
    header = "".join(f"{key:8}= {value:>20}".ljust(80) for key, value in cards.items()) + "END"
    Path("in").write_bytes(header.ljust(2880).encode() + np.arange(1440, dtype=">i2").tobytes())
    assert "FITS pictures are not read" in edge(*words, status=2)
    assert files_here() == ["in"]


@pytest.mark.parametrize("suffix", ["pfm", "exr"])
def test_floating_point_colour_is_never_clipped(edge, suffix):
    levels = noise(6, 8, 3, dtype=np.uint16)
    for name, values in ("plain", levels / 65535), ("bright", levels / 1000):
        if suffix == "pfm":
            cv2.imwrite(f"{name}.pfm", values[..., ::-1].astype(np.float32))
        else:
            planes = np.moveaxis(values, 2, 0)[[1, 2, 0]].astype("<f4").tobytes()
            ffmpeg("-f", "rawvideo", "-pix_fmt", "gbrpf32le", "-s", "8x6", "-i", "-", f"{name}.exr", stdin=planes)
    assert np.array_equal(read(f"plain.{suffix}")[0], levels)
    assert f"bright.{suffix}: floating-point colour" in edge("scale", f"bright.{suffix}", "out.tif", status=2)


def test_samples_that_are_stretched_are_pointed_out(edge):
    samples = (noise(24, 32, dtype=np.uint16) >> 4).astype(">u2").tobytes()
    Path("in.pgm").write_bytes(b"P5\n32 24\n4095\n" + samples)
    Path("run.pgm").write_bytes(Path("in.pgm").read_bytes() * 2)
    Path("in.pam").write_bytes(
        b"P7\n#\nWIDTH 32\nHEIGHT 24\nDEPTH 1\nMAXVAL 4095\nTUPLTYPE GRAYSCALE\nENDHDR\n" + samples
    )
    ffmpeg("-i", "in.pgm", "-pix_fmt", "gbrp12le", "in.dpx")
    for name in ("in.pgm", "run.pgm", "in.pam", "in.dpx"):
        assert "of up to 4,095, are stretched to fill 16 bits" in edge("scale", name, "out.tif")
    Path("in.pgx").write_bytes(b"PG ML - 16 32 24\n" + samples)
    assert "PGX pictures are not read" in edge("scale", "in.pgx", "out.tif", status=2)
