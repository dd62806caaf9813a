"""A picture stays as many inches wide, however many pixels it gets."""

from fractions import Fraction
from pathlib import Path

import pytest
import tifffile
from PIL import Image, ImageSequence

from edge.frames.density import Density, Stretch, with_density
from edge.jobs.plan import JobPlan
from edge.jobs.runner import FileJob
from edge.options.files import InputOptions, OutputOptions
from tests.jobs.peers import noise

FORMATS = ["png", "jpg", "tif", "bmp", "webp"]
X, Y, UNIT, ORIENTATION, DETAILS, SENSOR_X, SENSOR_Y = 282, 283, 296, 274, 0x8769, 0xA20E, 0xA20F


def exif_of(tags):
    exif = Image.Exif()
    exif.update(tags)
    return exif.tobytes()


def save(name, dpi=(300, 200), size=(21, 12), **options):
    if name.endswith("webp"):
        options["exif"] = exif_of({X: dpi[0], Y: dpi[1], UNIT: 2})
    Image.fromarray(noise(size[1], size[0], 3)).save(name, dpi=dpi, **options)


def dpi_of(name):
    with Image.open(name) as picture:
        if picture.info.get("jfif_unit") == 2:  # Old releases of Pillow give no dpi for centimetres.
            return pytest.approx(tuple(value * 2.54 for value in picture.info["jfif_density"]))
        if picture.format != "WEBP":
            return pytest.approx(tuple(map(float, picture.info.get("dpi", ()))), abs=0.02)
        exif = picture.getexif()
        return pytest.approx(tuple(float(exif[tag]) * {2: 1, 3: 2.54}[exif[UNIT]] for tag in (X, Y)))


@pytest.mark.parametrize("target", FORMATS)
@pytest.mark.parametrize("source", FORMATS)
def test_between_any_two_formats(edge, source, target):
    save(f"in.{source}")
    assert edge("scale", f"in.{source}", f"out.{target}") == ""
    assert dpi_of(f"out.{target}") == (600, 400)


@pytest.mark.parametrize(
    ("words", "dpi"),
    [
        ("scale --scale 2x3", (600, 600)),
        ("scale --size 7x18", (100, 300)),
        ("scale --roi 1,2,10,5 --size 40x", (1200, 800)),
        ("scale --zoom 2.5", (1500, 1000)),
        ("scale --rotate 90 --scale 2x3", (400, 900)),
        ("scale --rotate 180 --hflip", (600, 400)),
        ("decimate --levels 2", (75, 50)),
        ("swirl", (300, 200)),
    ],
)
def test_through_every_operation(edge, words, dpi):
    save("in.png")
    edge(*words.split(), "in.png", "out.tif")
    assert dpi_of("out.tif") == dpi


@pytest.mark.parametrize("suffix", ["jpg", "tif"])
def test_orientation_swaps_the_axes(edge, suffix):
    save(f"in.{suffix}", **({"tiffinfo": {ORIENTATION: 6}} if suffix == "tif" else {"exif": exif_of({ORIENTATION: 6})}))
    edge("scale", f"in.{suffix}", "out.png", "--scale", "2x3")
    assert dpi_of("out.png") == (400, 900)


def test_exifs_own_resolutions_follow(edge):
    tags = {ORIENTATION: 8, X: 100, Y: 50, UNIT: 3, DETAILS: {SENSOR_X: 4000, SENSOR_Y: 3000}}
    Image.new("RGB", (8, 6)).save("in.jpg", exif=exif_of(tags))
    edge("scale", "in.jpg", "out.jpg", "--scale", "2x3")
    with Image.open("out.jpg") as result:
        exif = result.getexif()
        assert (exif[X], exif[Y], exif[UNIT]) == (100, 300, 3)
        assert exif.get_ifd(DETAILS) == {SENSOR_X: 6000, SENSOR_Y: 12000}
        assert (result.info["jfif_density"], result.info["jfif_unit"]) == ((100, 300), 2)


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "webp"])
def test_half_a_micrometre_becomes_a_quarter(edge, suffix):
    tifffile.imwrite("in.tif", noise(6, 8), resolution=(20_000, 20_000), resolutionunit="centimeter")
    edge("scale", "in.tif", f"out.{suffix}")
    assert dpi_of(f"out.{suffix}") == (25_400 / 0.25,) * 2


@pytest.mark.parametrize("unit", ["um", "micron", "\\u00B5m"])
def test_imagejs_spellings_of_a_micrometre(edge, unit):
    tifffile.imwrite("in.tif", noise(6, 8), imagej=True, resolution=(2, 2), metadata={"unit": unit})
    edge("scale", "in.tif", "out.png")
    edge("scale", "in.tif", "out.tif")
    assert dpi_of("out.png") == (25_400 / 0.25,) * 2
    with tifffile.TiffFile("out.tif") as result:
        assert (result.imagej_metadata["unit"], result.pages[0].resolution) == (unit, (4, 4))


@pytest.mark.parametrize(("dpi", "factor"), [(225, 0.5), (60_000, 8)])
def test_what_jfif_cannot_say_goes_into_exif(edge, dpi, factor):
    save("in.tif", (dpi, dpi), (8, 8))
    assert edge("scale", "in.tif", "out.jpg", "--scale", factor) == ""
    exif = Image.open("out.jpg").getexif()
    assert (exif[X], exif[Y], exif[UNIT]) == (dpi * factor, dpi * factor, 2)


def test_each_picture_of_a_folder_keeps_its_own(edge):
    Path("in").mkdir()
    save("in/1.png", (100, 100), (10, 10))
    save("in/2.jpg", (300, 300), (20, 20))
    edge("scale", "in", "out", "--size", "40x")
    assert dpi_of("out/1.png") == (400, 400) and dpi_of("out/2.jpg") == (600, 600)
    edge("scale", "in", "book.tif", "--size", "40x")
    assert [page.info["dpi"] for page in ImageSequence.Iterator(Image.open("book.tif"))] == [(400, 400), (600, 600)]
    edge("scale", "book.tif", "pages/", "--scale", 0.5)
    assert dpi_of("pages/000001.png") == (200, 200) and dpi_of("pages/000002.png") == (300, 300)
    assert "different physical size" in edge("scale", "book.tif", "out.apng")


def test_no_size_is_made_up_and_a_lost_one_is_mentioned(edge):
    Image.new("RGB", (8, 6)).save("plain.jpg")
    for suffix in ("png", "jpg", "bmp"):
        edge("scale", "plain.jpg", f"out.{suffix}", "--scale", "2x3")
        assert not any(Image.open(f"out.{suffix}").info.get("dpi", ()))
    save("in.png")
    assert "cannot hold the physical size" in edge("scale", "in.png", "out.ppm")


def rewritten(source, target, density):
    """By a job that gives its frames a density of its own, as `--pixel-size` does."""

    def calibrating(source, as_pictures):
        return JobPlan(
            lambda frame: with_density(frame, density), source.tags, lambda _: Stretch(Fraction(3), Fraction(3))
        )

    FileJob(calibrating, InputOptions(), OutputOptions()).run(source, target)


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_jobs_own_density_wins_over_the_files(suffix):
    save("in.jpg", exif=exif_of({X: 300, Y: 200, UNIT: 2, 271: "a maker"}))
    rewritten("in.jpg", f"out.{suffix}", Density(Fraction(1, 20), Fraction(1, 20), "µm"))
    assert dpi_of(f"out.{suffix}") == (1270, 1270)
    if suffix not in ("tif", "bmp"):
        assert dict(Image.open(f"out.{suffix}").getexif()) == {X: 500, Y: 500, UNIT: 3, 271: "a maker"}


def test_slices_keep_their_unit_when_the_pixels_get_another():
    tifffile.imwrite("in.tif", noise(2, 6, 8), imagej=True, metadata={"axes": "ZYX", "unit": "nm", "spacing": 200})
    rewritten("in.tif", "out.tif", Density(Fraction(2), Fraction(2), "um"))
    with tifffile.TiffFile("out.tif") as result:
        assert result.imagej_metadata.items() >= {"unit": "um", "zunit": "nm", "spacing": 200}.items()
        assert result.pages[0].resolution == (2, 2)
