"""Grey of float32 or int16 keeps its type and values, or is refused."""

import itertools
import json
from pathlib import Path

import cv2
import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import ndimage

import edge as library
from edge import reference
from tests.jobs.peers import ffmpeg, noise

COUNTS = (noise(3, 20, 37, dtype=np.uint16) // 8).astype(np.int16) - 4000
DEGREES = (COUNTS / 100).astype(np.float32)
SPOILED = np.where(COUNTS % 50 == 0, np.float32("nan"), DEGREES)
BOTH = pytest.mark.parametrize("stack", [COUNTS, SPOILED], ids=["int16", "float32"])
COPY = ("--levels", 0)


def same(found, expected):
    np.testing.assert_array_equal(found, expected, strict=True)


def read(name, **options):
    with library.open(name, **options) as frames:
        return np.array([frame.to_array() for frame in frames])


def save(name, array, **options):
    tifffile.imwrite(name, array, photometric="minisblack", **options)


@pytest.mark.parametrize("name", ["grayf32le", "grayf32be"])
def test_raw_floats_are_ffmpegs(name):
    # From the other byte order, so that FFmpeg has to lay the samples out itself.
    other, dtype = ("grayf32be", ">f4") if name.endswith("le") else ("grayf32le", "<f4")
    grey = (noise(6, 8, dtype=np.uint16) / 65535).astype(dtype)
    source = ("-f", "rawvideo", "-pix_fmt", other, "-s", "8x6", "-i", "-")
    ffmpeg(*source, "-pix_fmt", name, "-f", "rawvideo", "in.raw", stdin=grey.tobytes())
    np.testing.assert_allclose(read("in.raw", raw=f"8x6:{name}")[0], grey, atol=1e-6)


@pytest.mark.parametrize("dtype", ["<f4", ">f4", "<i2", ">i2"])
def test_raw_comes_out_as_it_went_in(edge, dtype):
    stack, name = (SPOILED, "f32") if "f" in dtype else (COUNTS, "s16")
    stack.astype(dtype).tofile("in.raw")
    raw = ("--raw", f"37x20:{name}{'le' if '<' in dtype else 'be'}")
    for target in "out.raw", "out.tif", "out/":
        assert edge("decimate", "in.raw", target, *raw, *COPY) == ""
    assert Path("out.raw").read_bytes() == Path("in.raw").read_bytes()
    same(tifffile.imread("out.tif"), stack)
    same(tifffile.imread("out/000003.tif"), stack[2])


@pytest.mark.parametrize("stack", [COUNTS, SPOILED, SPOILED.astype("f8"), SPOILED.astype("f2")], ids=lambda s: s.dtype)
def test_every_tiff_layout(stack):
    layouts = {}, {"tile": (16, 16)}, {"rowsperstrip": 7}, {"planarconfig": "separate"}, {"planarconfig": "contig"}
    for layout, order, compression in itertools.product(layouts, "<>", [None, "zlib"]):
        stored = np.moveaxis(stack, 0, 2) if layout.get("planarconfig") == "contig" else stack
        save("in.tif", stored, byteorder=order, compression=compression, **layout)
        same(read("in.tif"), stack if stack is COUNTS else stack.astype(np.float32))


@pytest.mark.parametrize("compression", ["tiff_lzw", "tiff_adobe_deflate"])
@pytest.mark.parametrize("predictor", [1, 2, 3])
def test_floats_as_libtiff_compresses_them(compression, predictor):
    Image.fromarray(SPOILED[0]).save("in.tif", compression=compression, tiffinfo={317: predictor})
    with tifffile.TiffFile("in.tif") as tiff:
        assert tiff.pages[0].predictor == predictor
    same(read("in.tif")[0], SPOILED[0])


@BOTH
@pytest.mark.parametrize("kind", ["imagej", "ome"])
def test_a_stack_keeps_its_kind(edge, stack, kind):
    save("in.tif", stack, metadata={"axes": "TYX"}, **{kind: True})
    assert edge("decimate", "in.tif", "out.tif", "--kernel", "[[1]]") == ""
    with tifffile.TiffFile("out.tif") as result:
        assert getattr(result, f"is_{kind}") and result.series[0].axes == "TYX"
        same(result.asarray(), stack[:, ::2, ::2])


@BOTH
def test_a_format_that_cannot_hold_them_leaves_nothing(edge, stack):
    save("in.tif", stack)
    for suffix in ("png", "apng", "jpg", "webp", "gif", "bmp", "pgm", "mp4", "mkv", "webm", "y4m", "yuv", "rgb"):
        (message,) = edge("decimate", "in.tif", f"out.{suffix}", status=2).splitlines()
        assert all(word in message for word in (f"out.{suffix} cannot hold", ".tif", "--range or --colormap"))
    assert [path.name for path in Path().iterdir()] == ["in.tif"]


def test_raw_frames_cannot_change_type(edge):
    Path("in").mkdir()
    save("in/1.tif", COUNTS[0])
    save("in/2.tif", COUNTS[0].view(np.uint16))
    assert "change from int16 to uint16" in edge("decimate", "in", "out.raw", status=2)
    edge("decimate", "in", "out.tif", *COPY)
    assert [frame.signed for frame in library.open("out.tif")] == [True, False]


def test_int16_that_is_never_negative_is_also_a_picture(edge):
    image = abs(COUNTS[0])
    save("in.tif", image)
    edge("scale", "in.tif", "out.png")
    same(cv2.imread("out.png", cv2.IMREAD_UNCHANGED), library.resize(image.astype(np.uint16), 2))
    edge("decimate", "in.tif", "out.tif", *COPY)
    same(tifffile.imread("out.tif"), image)
    edge("compare", "in.tif", "sheet.png", "--methods", "bilinear")


def test_ffmpegs_floats_are_values_and_from_0_to_1_also_a_picture(edge):
    grey = noise(6, 8, dtype=np.uint16)
    for name, values in ("grey", (grey / 65535).astype("<f4")), ("heat", DEGREES[0]):
        cv2.imwrite(f"{name}.pfm", values)
        size = "{1}x{0}".format(*values.shape)
        ffmpeg("-f", "rawvideo", "-pix_fmt", "grayf32le", "-s", size, "-i", "-", f"{name}.exr", stdin=values.tobytes())
    for kind in "pfm", "exr":
        same(read(f"heat.{kind}")[0], DEGREES[0])
        assert "cannot hold floating-point" in edge("decimate", f"heat.{kind}", "out.png", status=2)
        edge("decimate", f"grey.{kind}", "out.png", *COPY)
        same(cv2.imread("out.png", cv2.IMREAD_UNCHANGED), grey)


@pytest.mark.parametrize(
    ("stack", "unit", "peer", "error"), [(COUNTS, 1, library, 0), (DEGREES, 0.01, reference, 1)], ids=["int16", "float"]
)
@pytest.mark.parametrize(("words", "option"), [("decimate --levels", 2), ("swirl --strength", 0.01)])
def test_filters_do_as_to_unsigned_samples(edge, stack, unit, peer, error, words, option):
    save("in.tif", stack[0])
    edge(*words.split(), option, "in.tif", "out.tif")
    expected = getattr(peer, words.split()[0])((COUNTS[0] + 4000).astype(np.uint16), option) - 4000.0
    result = tifffile.imread("out.tif")
    assert result.dtype == stack.dtype and np.abs(result / unit - expected).max() <= error


@pytest.mark.parametrize("scene", [SPOILED[0], SPOILED[0] * 0 + 21.5, SPOILED[0] * np.nan])
def test_dead_pixels_have_no_weight(edge, scene):
    scene = scene.copy()
    scene[4:9, 4:9], scene[12, 20] = np.nan, np.inf
    save("in.tif", scene)
    edge("decimate", "in.tif", "out.tif")
    alive, kernel = np.isfinite(scene), np.outer([1, 2, 1], [1, 2, 1]) / 16
    sums, weights = (ndimage.convolve(np.where(alive, of, 0.0), kernel, mode="nearest") for of in (scene, 1))
    expected = sums / np.where(weights >= 0.5, weights, np.nan)
    np.testing.assert_allclose(tifffile.imread("out.tif"), expected[::2, ::2], atol=0.01)


@BOTH
def test_stats_are_of_the_values_and_compare_refuses(edge, stack, capsys):
    save("in.tif", stack[0])
    edge("stats", "in.tif", "--json", "--gray", "--histogram", "out.png")
    figures = {"min": np.nanmin(stack[0]), "max": np.nanmax(stack[0]), "mean": np.nanmean(stack[0], dtype=float)}
    found = json.loads(capsys.readouterr().out)["channels"]["gray"]
    assert found == pytest.approx({**figures, "dead": np.isnan(stack[0]).sum()})
    assert "--range or --colormap" in edge("compare", "in.tif", "sheet.png", status=2)
    save("dead.tif", DEGREES[0] * np.nan)
    assert "every sample is NaN" in edge("stats", "dead.tif", status=2)


@BOTH
def test_a_program_writes_them_and_reads_them_live(stack):
    for name in "out.tif", "out.raw":
        with library.create(name) as output:
            for image in stack:
                output.write(image.astype(">f8" if stack is SPOILED else ">i2"))
    same(tifffile.imread("out.tif"), stack)
    assert Path("out.raw").read_bytes() == stack.tobytes()
    assert not any(frame.live for frame in library.open("out.tif"))
    with library.open("out.raw", raw=f"37x20:{stack.dtype}", live=True) as frames:
        frame = frames.read()
    assert frame.live and frame.planes[0].tobytes() in [image.tobytes() for image in stack]
    with pytest.raises(ValueError, match="cannot hold"), library.create("out.mp4") as output:
        output.write(stack[0])


@BOTH
def test_scale_keeps_the_type_or_makes_a_picture(edge, stack):
    ramp = np.tile(np.linspace(-40, 45, 18), (3, 12, 1)).astype(stack.dtype)
    save("in.tif", ramp)
    edge("scale", "in.tif", "out.tif", "--method", "nearest")
    same(tifffile.imread("out.tif"), ramp.repeat(2, 1).repeat(2, 2))
    edge("scale", "in.tif", "out.png", "--method", "nearest", "--frames", 1, "--range=-40,45")
    assert np.asarray(Image.open("out.png"))[0, ::2].tolist() == list(range(0, 256, 15))
    assert "--range or --colormap" in edge("scale", "in.tif", "out.mp4", status=2)


def test_each_page_has_its_own_automatic_range_unless_they_become_a_video(edge):
    ramp = np.tile(np.arange(32, dtype=np.float32), (24, 1))
    save("in.tif", np.stack([ramp, ramp + 100, ramp / 8]))
    for target in "out.tif", "out.y4m":
        edge("scale", "in.tif", target, "--range", "auto")
    first, *others = tifffile.imread("out.tif").astype(int)
    assert np.ptp(first) == 255 and np.abs(others - first).max() <= 1
    assert read("out.y4m")[1].min() > 230
