"""`edge decimate` and `edge swirl`, kernel files, and text files in general."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import edge as library
from edge.errors import InputError
from edge.options.filters import kernel
from edge.options.textfiles import read_text
from tests.jobs.peers import decoded, difference, make_clip, noise, tracks
from tests.support import photograph

BINOMIAL = np.outer([1, 2, 1], [1, 2, 1]) / 16
DECIMALS = "0.0625 0.125 0.0625\n0.125 0.25 0.125\n0.0625 0.125 0.0625\n"


def planes(path, size):
    frames = np.frombuffer(decoded(path, "yuv420p"), np.uint8).reshape(-1, size[0] * size[1] * 3 // 2)
    luma, *chroma = np.split(frames, [size[0] * size[1], size[0] * size[1] * 5 // 4], axis=1)
    return luma.reshape(-1, *size[::-1]), *(plane.reshape(-1, size[1] // 2, size[0] // 2) for plane in chroma)


def test_decimate_a_picture_with_a_lopsided_kernel(edge):
    image, weights = photograph(grey=True)[:45, :62], np.array([[0, 0, 0], [0.5, 0.25, 0], [0, 0, 0.25]])
    Image.fromarray(image).save("in.png")
    np.savetxt("kernel.txt", weights)
    edge("decimate", "in.png", "out.png", "--kernel", "kernel.txt")
    expected = ndimage.convolve(image.astype(float), weights, mode="nearest")[::2, ::2]
    assert difference(np.asarray(Image.open("out.png")), expected).max() <= 1


def test_plain_subsampling_is_exact(edge):
    image = noise(9, 9, 4)
    Image.fromarray(image).save("in.png")
    edge("decimate", "in.png", "out.png", "--kernel", "[[1]]", "--levels", 2)
    assert np.array_equal(np.asarray(Image.open("out.png")), image[::4, ::4])


def test_decimate_a_video(edge):
    make_clip("in.mp4", sound=True)
    edge("decimate", "in.mp4", "out.mp4", "--levels", 2, "--kernel", "Burt5", "--crf", 0)
    for before, after in zip(planes("in.mp4", (64, 48)), planes("out.mp4", (16, 12)), strict=True):
        assert np.array_equal(after, [library.decimate(plane, 2, "burt5") for plane in before])
    assert [track["codec_type"] for track in tracks("out.mp4")] == ["video", "audio"]


def test_swirl_a_picture(edge):
    image = photograph()[:50, :70]
    Image.fromarray(image).save("in.png")
    edge("swirl", "in.png", "out.png", "--strength", "-0.01", "--center", "20,30.5")
    assert np.array_equal(np.asarray(Image.open("out.png")), library.swirl(image, -0.01, (20, 30.5)))


@pytest.mark.parametrize(("colorspace", "across", "down"), [("420mpeg2", 0, 0.5), ("420jpeg", 0.5, 0.5), ("422", 0, 0)])
def test_swirl_turns_chroma_with_luma(edge, colorspace, across, down):
    def ramp(x, y):
        return 3 * x + 2 * y

    pitch = 2 if down else 1
    luma = ramp(*np.meshgrid(np.arange(48), np.arange(48)))
    x, y = np.meshgrid(np.arange(24) * 2 + across, np.arange(48 // pitch) * pitch + down)
    data = np.concatenate([luma.ravel(), *[ramp(x, y).round().ravel()] * 2]).astype(np.uint8)
    Path("in.y4m").write_bytes(f"YUV4MPEG2 W48 H48 C{colorspace}\nFRAME\n".encode() + data.tobytes())
    edge("swirl", "in.y4m", "out.yuv", "--strength", "0.05")
    x, y = x - 23.5, y - 23.5
    angle = 0.05 * np.pi * np.hypot(x, y)
    expected = ramp(x * np.cos(angle) + y * np.sin(angle) + 23.5, y * np.cos(angle) - x * np.sin(angle) + 23.5)
    chroma = np.fromfile("out.yuv", np.uint8)[-x.size :].reshape(x.shape)
    assert difference(chroma, expected)[np.hypot(x, y) < 21].max() <= 1.1


def test_a_size_change_in_mid_stream_is_named(edge):
    Path("in.h264").write_bytes(make_clip("-", "-f", "h264") + make_clip("-", "-f", "h264", size="32x24"))
    assert "change from 64x48 to 32x24" in edge("swirl", "in.h264", "out.mp4", status=2)


@pytest.mark.parametrize(
    "text",
    [
        DECIMALS,
        "# Blur\n\n" + DECIMALS.replace(" ", "\t"),
        DECIMALS.replace(" ", ","),
        DECIMALS.replace(" ", ", "),
        "sep=;\n" + DECIMALS.replace(" ", ";").replace(".", ","),
        DECIMALS.replace(".", ","),
        DECIMALS.replace("0.0625", "6.25E-2"),
        "1/16 1/8 1/16\n2/16 4/16 2/16\n1/16 1/8 1/16",
        str(BINOMIAL),
        str(BINOMIAL.tolist()),
    ],
)
def test_kernel_spellings(text):
    Path("kernel").write_text(text)
    assert np.array_equal(kernel("kernel"), BINOMIAL)


def test_rounded_weights_are_made_to_sum_to_one():
    assert np.allclose(kernel("[" + "[.111, .111, .111]," * 3 + "]"), 1 / 9, rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no weights"),
        ("0.25 0.25\n0.25 0.25", "2 rows of 2"),
        ("0 0 0\n0 1\n0 0 0", "3 rows of 2 or 3"),
        ("1 2 1\n2 4 2\n1 2 1", "sum to 1, not 16"),
        ("0 0 0\n0 one 0\n0 0 0", "line 2: 'one'"),
        ("nan", "line 1"),
        ("1/0", "line 1"),
    ],
)
def test_bad_kernels(edge, text, cause):
    Path("kernel").write_text(text)
    assert cause in edge("decimate", "in.png", "out.png", "--kernel", "kernel", status=2)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_text_files(encoding, ending):
    Path("text").write_bytes(f"size = '4×3'{ending}é{ending}".encode(encoding))
    assert read_text("text") == "size = '4×3'\né\n"


def test_a_legacy_code_page_is_not_guessed():
    Path("text").write_bytes("a\nb = 'é'\n".encode("cp1252"))
    with pytest.raises(InputError, match="line 2 is not UTF-8"):
        read_text("text")


def test_values_may_start_with_a_minus(edge):
    image = noise(9, 9, 3)
    Image.fromarray(image).save("in.png")
    edge("swirl", "in.png", "out.png", "--strength", "-2e-2", "--center", "-5,3")
    assert np.array_equal(np.asarray(Image.open("out.png")), library.swirl(image, -0.02, (-5, 3)))
