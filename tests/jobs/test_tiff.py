"""TIFF in its many layouts, the stacks that microscopes write, and the camera raw files that look like it."""

import io
import itertools
import os
import zlib
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import tifffile
from PIL import Image

from tests.jobs.peers import NEAREST, UNCHANGED, decoded, difference, doubled, ffmpeg, noise
from tests.support import photograph, run_edge

LZW = 5


def planes_doubled(stack):
    return stack.repeat(2, -2).repeat(2, -1)


def deflate_to_lzw(path):
    """tifffile cannot write LZW unaided, so each strip or tile is compressed again, as one row, by libtiff."""
    with tifffile.TiffFile(path, mode="r+b") as tiff:
        page, file, places = tiff.pages[0], tiff.filehandle, []
        for offset, count in zip(page.dataoffsets, page.databytecounts, strict=True):
            file.seek(offset)
            data, row = zlib.decompress(file.read(count)), io.BytesIO()
            Image.frombytes("L", (len(data), 1), data).save(row, "TIFF", compression="tiff_lzw")
            (start,), (length,) = (Image.open(row).tag_v2[tag] for tag in (273, 279))
            file.seek(0, os.SEEK_END)
            places.append((file.tell(), length))
            file.write(row.getvalue()[start : start + length])
        kind = "Tile" if page.is_tiled else "Strip"
        for name, values in zip(("Offsets", "ByteCounts"), zip(*places, strict=True), strict=True):
            page.tags[kind + name].overwrite(values)
        page.tags["Compression"].overwrite(LZW)


@pytest.mark.parametrize("compression", [None, "zlib", "lzw"])
@pytest.mark.parametrize(("dtype", "channels"), [(np.uint16, 2), (np.uint16, 3), (np.uint16, 4), (np.uint8, 4)])
def test_every_layout(edge, dtype, channels, compression):
    image = noise(20, 37, channels, dtype=dtype)
    expected = image[..., [0, 0, 0, 1]] if channels == 2 else image
    for planar, tiled, big in itertools.product([False, True], repeat=3):
        tifffile.imwrite(
            "in.tif",
            np.moveaxis(image, 2, 0) if planar else image,
            photometric="rgb" if channels > 2 else "minisblack",
            planarconfig="separate" if planar else "contig",
            extrasamples=None if channels == 3 else ["unassalpha"],
            byteorder=">" if big else "<",
            bigtiff=big == tiled,
            **({"tile": (16, 16)} if tiled else {"rowsperstrip": 7}),
            **({"compression": "zlib", "predictor": True} if compression else {}),
        )
        if compression == "lzw":
            deflate_to_lzw("in.tif")
        assert edge("scale", "in.tif", "out.tif", *NEAREST) == ""
        assert np.array_equal(tifffile.imread("out.tif"), doubled(expected)), (planar, tiled, big)


@pytest.mark.parametrize(
    ("format", "compression"), [("rgb48le", "lzw"), ("rgba64le", "packbits"), ("monow", "lzw"), ("pal8", "deflate")]
)
def test_from_ffmpeg_and_back_to_it(edge, format, compression):
    ffmpeg(
        "-f",
        "lavfi",
        "-i",
        "testsrc=35x21",
        "-frames",
        1,
        "-pix_fmt",
        format,
        "-compression_algo",
        compression,
        "in.tif",
    )
    edge("scale", "in.tif", "out.tif", *UNCHANGED)
    common = format if format.endswith("le") else "rgb24"
    assert decoded("out.tif", common) == decoded("in.tif", common)


@pytest.mark.parametrize(
    ("mode", "compression"), [("RGB", "jpeg"), ("YCbCr", "jpeg"), ("L", "jpeg"), ("1", "group3"), ("YCbCr", "tiff_lzw")]
)
def test_compressions_of_pixels(edge, mode, compression):
    Image.fromarray(photograph()[100:150, 200:270]).convert(mode).save(
        "in.tif", compression=compression, strip_size=999
    )
    edge("scale", "in.tif", "out.png", *UNCHANGED)
    assert Image.open("out.png").convert("RGB").tobytes() == Image.open("in.tif").convert("RGB").tobytes()


@pytest.mark.parametrize("planar", [False, True])
def test_uncompressed_ycbcr(edge, planar):
    scene = photograph()[100:120, 200:230]
    stored = np.asarray(Image.fromarray(scene).convert("YCbCr"))
    layout = {"photometric": "ycbcr", "planarconfig": "separate" if planar else "contig"}
    tifffile.imwrite("in.tif", np.moveaxis(stored, 2, 0) if planar else stored, **layout)
    edge("scale", "in.tif", "out.tif", *UNCHANGED)
    assert difference(tifffile.imread("out.tif"), scene).max() <= 3


@pytest.mark.parametrize("compression", ["raw", "lzw"])
def test_subsampled_ycbcr_in_limited_range(edge, compression):
    options = "-frames", 1, "-pix_fmt", "yuv420p", "-compression_algo", compression
    ffmpeg("-f", "lavfi", "-i", "color=0x1464C8:36x22", *options, "in.tif")
    edge("scale", "in.tif", "out.tif", *UNCHANGED)
    assert abs(tifffile.imread("out.tif") - np.array([20, 100, 200])).max() <= 3


def test_deep_tiles_are_refused_with_lzw(edge):
    layout = {"photometric": "minisblack", "volumetric": True, "tile": (2, 16, 16)}
    tifffile.imwrite("in.tif", noise(4, 16, 16), compression="zlib", **layout)
    deflate_to_lzw("in.tif")
    assert "several slices deep" in edge("scale", "in.tif", "out.tif", status=2)


def test_twelve_bits_packed(edge):
    tifffile.imwrite("in.tif", np.frombuffer(bytes.fromhex("000800fff1230040"), np.uint8)[None, :6], metadata=None)
    with tifffile.TiffFile("in.tif", mode="r+b") as tiff:
        tiff.pages[0].tags["BitsPerSample"].overwrite(12)
        tiff.pages[0].tags["ImageWidth"].overwrite(4)
    edge("scale", "in.tif", "out.tif", *UNCHANGED)
    assert tifffile.imread("out.tif").tolist() == [[round(level * 65535 / 4095) for level in (0, 0x800, 0xFFF, 0x123)]]


def test_colours_already_weighted_by_alpha(edge):
    tifffile.imwrite("in.tif", np.full((2, 2, 4), (10000, 5000, 0, 13107), np.uint16), extrasamples=["assocalpha"])
    edge("scale", "in.tif", "out.tif")
    assert (tifffile.imread("out.tif") == (50000, 25000, 0, 13107)).all()


def test_bands_and_volumes_become_pages(edge):
    stack = noise(5, 16, 16, dtype=np.uint16)
    for axes, layout in (("CYX", {"planarconfig": "separate"}), ("ZYX", {"volumetric": True, "tile": (1, 16, 16)})):
        tifffile.imwrite("in.tif", stack, photometric="minisblack", **layout)
        edge("scale", "in.tif", "out.tif", *NEAREST)
        with tifffile.TiffFile("out.tif") as result:
            assert result.series[0].axes == axes and np.array_equal(result.asarray(), planes_doubled(stack))


def test_a_thumbnail_is_not_a_page(edge):
    image = noise(8, 8)
    with tifffile.TiffWriter("in.tif") as tiff:
        tiff.write(image[::2, ::2], subfiletype=1, metadata=None)
        tiff.write(image, metadata=None)
    assert "thumbnails" in edge("scale", "in.tif", "out.png", *UNCHANGED)
    assert np.array_equal(np.asarray(Image.open("out.png")), image)


@pytest.mark.parametrize(
    ("axes", "shape", "options"),
    [
        ("ZYX", (5,), {"imagej": True, "truncate": True}),
        ("TZCYX", (2, 3, 4), {"imagej": True, "truncate": True, "byteorder": ">"}),
        ("TCYX", (3, 2), {"imagej": True, "compression": "zlib"}),
        ("CTZYX", (2, 3, 4), {"ome": True}),
        ("ZCYX", (3, 2), {"ome": True, "bigtiff": True, "tile": (16, 16)}),
        ("TZYX", (2, 5), {"truncate": True}),
    ],
)
def test_stacks_keep_their_axes(edge, axes, shape, options):
    stack = noise(*shape, 6, 7, dtype=np.uint16)
    tifffile.imwrite("in.tif", stack, photometric="minisblack", metadata={"axes": axes}, **options)
    assert edge("scale", "in.tif", "out.tif", *NEAREST) == ""
    with tifffile.TiffFile("out.tif") as result:
        assert (result.is_imagej, result.is_ome) == ("imagej" in options, "ome" in options)
        assert result.series[0].axes == axes and np.array_equal(result.asarray(), planes_doubled(stack))
    assert Image.open("out.tif").n_frames == np.prod(shape)


def test_imagej_keeps_its_calibration(edge):
    kept = {"unit": "um", "spacing": 3.5, "finterval": 0.25, "min": 10.0, "max": 900.0, "Labels": ["a", "b", "c"]}
    stack = noise(3, 6, 7, dtype=np.uint16)
    tifffile.imwrite("in.tif", stack, imagej=True, resolution=(2, 4), metadata={"axes": "ZYX", **kept})
    edge("scale", "in.tif", "out.tif")
    edge("scale", "in.tif", "toned.tif", "--colormap", "jet")
    edge("scale", "in.tif", "first.tif", "--frames", 1)
    assert "plain pages" in edge("scale", "in.tif", "part.tif", "--frames", 2)
    with tifffile.TiffFile("out.tif") as result:
        assert kept.items() <= result.imagej_metadata.items() and result.pages[0].resolution == (4, 8)
    with tifffile.TiffFile("toned.tif") as result:
        assert result.series[0].axes == "ZYXS" and "max" not in result.imagej_metadata
    with tifffile.TiffFile("first.tif") as result:
        assert result.imagej_metadata["unit"] == "um" and result.pages[0].resolution == (4, 8)
    with tifffile.TiffFile("part.tif") as result:
        assert [(page.resolution, page.resolutionunit) for page in result.pages] == [((40_000, 80_000), 3)] * 2


def test_each_image_of_an_ome_file_keeps_its_own_description(edge):
    cells, slide = noise(2, 6, 7, dtype=np.uint16), noise(4, 5, 3)
    with tifffile.TiffWriter("in.tif", ome=True) as tiff:
        sizes = {"PhysicalSizeX": 0.5, "PhysicalSizeY": 0.5, "PhysicalSizeZ": 2.0}
        tiff.write(cells, metadata={"axes": "CYX", "Name": "a<b & ü", "Channel": {"Name": ["DAPI", "G&P"]}, **sizes})
        sizes = {"PhysicalSizeX": 80, "PhysicalSizeXUnit": "nm", "PhysicalSizeY": 0.16}
        tiff.write(slide, photometric="rgb", metadata=sizes)
    assert edge("scale", "in.tif", "out.tif", *NEAREST) == ""
    with tifffile.TiffFile("out.tif") as result:
        assert np.array_equal(result.series[0].asarray(), planes_doubled(cells))
        assert np.array_equal(result.series[1].asarray(), doubled(slide))
        root = ElementTree.fromstring(result.ome_metadata)
    first, second = root.findall("{*}Image/{*}Pixels")
    assert root.find("{*}Image").get("Name") == "a<b & ü"
    assert [channel.get("Name") for channel in first.findall("{*}Channel")] == ["DAPI", "G&P"]
    assert [float(first.get(f"PhysicalSize{axis}")) for axis in "XYZ"] == [0.25, 0.25, 2]
    assert [second.get(f"PhysicalSize{key}") for key in ("X", "XUnit", "Y", "YUnit")] == ["40.0", "nm", "80.0", "nm"]


@pytest.mark.parametrize(
    "options", [{"imagej": True, "truncate": True}, {"truncate": True}, {"ome": True}, {"metadata": None}]
)
def test_a_stack_cut_short_is_refused(edge, options):
    tifffile.imwrite("in.tif", noise(5, 30, 30), **options)
    os.truncate("in.tif", 3000)
    assert "truncated" in edge("scale", "in.tif", "out.tif", status=2)


@pytest.mark.parametrize("compression", [None, "tiff_lzw"])
@pytest.mark.parametrize("description", ["ImageJ=1.53\nimages=5\nslices=5\n", '{"shape": broken', "<OME><a></OME>"])
def test_a_stale_or_damaged_description_does_not_lose_the_picture(edge, description, compression):
    image = noise(6, 7)
    Image.fromarray(image).save("in.tif", description=description, compression=compression)
    edge("scale", "in.tif", "out.tif", *UNCHANGED)
    assert np.array_equal(tifffile.imread("out.tif"), image)


def test_a_stack_one_pixel_wide_keeps_its_pages(edge):
    tifffile.imwrite("in.tif", noise(5, 6, 7))
    edge("scale", "in.tif", "out.tif", "--size", "1x3")
    with Image.open("out.tif") as result:
        assert (result.n_frames, result.size) == (5, (1, 3))


def test_a_stack_through_pipes():
    stack = noise(5, 6, 7)
    tifffile.imwrite("in.tif", stack, imagej=True, truncate=True)
    Path("out.tif").symlink_to("/dev/stdout")
    result = run_edge("scale", "-", "out.tif", *NEAREST, stdin=Path("in.tif").read_bytes())
    assert np.array_equal(tifffile.imread(io.BytesIO(result.stdout)), planes_doubled(stack))


@pytest.mark.parametrize("kind", ["dng", "mosaic", "behind a preview"])
def test_camera_raw_in_a_tiff(edge, kind):
    with tifffile.TiffWriter("in.tif") as tiff:
        if kind == "behind a preview":
            tiff.write(noise(4, 4, 3), subifds=1, metadata=None)
        version = [(50706, "B", 4, (1, 4, 0, 0))] * (kind == "dng")
        tiff.write(noise(8, 8, dtype=np.uint16), photometric="cfa", extratags=version, metadata=None)
    assert "camera raw" in edge("scale", "in.tif", "out.png", status=2)


@pytest.mark.parametrize(
    "head", [b"II*\0\x10\0\0\0CR\2\0", b"\0\0\0\x18ftypcrx ", b"IIRO\x08", b"IIU\0\x18", b"FUJIFILMCCD-RAW 0201"]
)
def test_camera_raw_with_a_signature_of_its_own(edge, head):
    Path("in.raw").write_bytes(head.ljust(256, b"\0"))
    assert "camera raw" in edge("scale", "in.raw", "out.png", status=2)
