import cv2
import numpy as np
import pytest
from PIL import Image
from skimage.metrics import mean_squared_error, peak_signal_noise_ratio, structural_similarity

import edge as library
from edge.jobs.analysis.ssim import ssim
from edge.options.analysis import COMPARED_METHODS
from tests.support import photograph

FACE = photograph()[40:200, 140:320]


@pytest.fixture
def compare(reported):
    def run(image, *flags):
        """The report by method, and the sheet."""
        Image.fromarray(image).save("in.png")
        report = reported("compare", "in.png", "sheet.png", *flags)
        return {entry["method"]: entry for entry in report["methods"]}, np.asarray(Image.open("sheet.png"))

    return run


def shows(sheet, image, magnified=1):
    """Whether the sheet holds exactly these pixels."""
    panel = np.broadcast_to(np.atleast_3d(image), (*image.shape[:2], 3)).repeat(magnified, 0).repeat(magnified, 1)
    height, width = panel.shape[:2]
    # A few of its pixels rule out nearly every place.
    ys, xs = np.nonzero(sheet[: len(sheet) - height + 1, : sheet.shape[1] - width + 1, 1] == panel[0, 0, 1])
    for y, x in np.random.default_rng(0).integers((height, width), size=(50, 2)):
        fits = sheet[ys + y, xs + x, 1] == panel[y, x, 1]
        ys, xs = ys[fits], xs[fits]
    return any(np.array_equal(sheet[y : y + height, x : x + width], panel) for y, x in zip(ys, xs, strict=True))


def wang_ssim(a, b):
    layout = {"channel_axis": 2 if a.ndim == 3 else None, "data_range": np.iinfo(a.dtype).max}
    return structural_similarity(a, b, gaussian_weights=True, use_sample_covariance=False, **layout)


@pytest.mark.parametrize("image", [photograph(), photograph("coins", grey=True) * np.uint16(257), FACE[:11, :11]])
def test_ssim_agrees_with_scikit_image(image):
    blurred = cv2.blur(image, (3, 3))
    assert ssim(image, blurred) == pytest.approx(wang_ssim(image, blurred), abs=1e-6)


def test_every_method_is_scored_as_scikit_image_scores_it(compare):
    report, sheet = compare(FACE, "--crop", "40,50,80,60")
    assert tuple(report) == COMPARED_METHODS
    small = cv2.resize(FACE, (90, 80), interpolation=cv2.INTER_AREA)
    lanczos = cv2.resize(small, (180, 160), interpolation=cv2.INTER_LANCZOS4)
    window = np.s_[50:110, 40:120]
    for method, result in {"sharp": library.resize(small, 2), "opencv-lanczos": lanczos}.items():
        assert report[method]["mse"] == pytest.approx(mean_squared_error(FACE, result))
        assert report[method]["psnr"] == pytest.approx(peak_signal_noise_ratio(FACE, result))
        assert report[method]["ssim"] == pytest.approx(wang_ssim(FACE, result))
        assert report[method]["ms"] > 0
        assert shows(sheet, result[window], 3)
        assert shows(sheet, cv2.multiply(cv2.absdiff(result, FACE), (4, 4, 4, 0))[window], 3)
    assert shows(sheet, FACE[window], 3)


def test_dropping_pixels_puts_opencv_on_the_same_grid(compare):
    methods = "bilinear,opencv-bilinear,nearest,opencv-nearest"
    report, _ = compare(FACE, "--shrink", "drop", "--methods", methods)
    assert report["opencv-bilinear"]["psnr"] == pytest.approx(report["bilinear"]["psnr"], abs=0.05)
    held = FACE[::2, ::2].repeat(2, 0).repeat(2, 1)
    assert report["nearest"]["mse"] == report["opencv-nearest"]["mse"] == pytest.approx(mean_squared_error(FACE, held))


def test_noise_has_the_deviation_asked_for(compare):
    report, _ = compare(np.full((300, 300), 30000, np.uint16), "--noise", "3", "--methods", "nearest")
    assert report["nearest"]["mse"] ** 0.5 == pytest.approx(3 * 257, rel=0.02)


def test_the_busiest_part_is_shown(compare):
    image = np.full((400, 400), 128, np.uint8)
    image[300:380, 200:280] = np.random.default_rng(0).integers(0, 256, (80, 80))
    _, sheet = compare(image, "--methods", "sharp", "--brief")
    assert shows(sheet, image[300:380, 200:280], 3)


def test_a_picture_too_small_for_ssim_is_still_compared(compare):
    report, _ = compare(np.full((2, 2), 9, np.uint8), "--methods", "sharp")
    assert (report["sharp"]["mse"], report["sharp"]["psnr"], report["sharp"]["ssim"]) == (0, None, None)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("out.png --methods sharp,bicubc", "did you mean bicubic"),
        ("out.png --scale 0.5", "1 or more"),
        ("out.png --scale 500", "too small"),
        ("out.png --scale 1.5 --shrink drop", "whole scale"),
        ("out.png --size 600x300", "--shrink none"),
        ("out.png --scale 9000 --shrink none", "limit"),
        ("out.png --crop 170,0,20,20", "180x160"),
        ("in.png", "input"),
    ],
)
def test_bad_requests_are_refused_and_change_nothing(flags, cause, edge, tmp_path):
    Image.fromarray(FACE).save(tmp_path / "in.png")
    assert cause in edge("compare", "in.png", *flags.split(), status=2)
    assert [path.name for path in tmp_path.iterdir()] == ["in.png"]
    assert np.array_equal(Image.open(tmp_path / "in.png"), FACE)


def test_worked_example_a_region_of_a_headerless_file(reported, tmp_path):
    image = photograph("camera", grey=True)[80:232, 150:350]
    image.tofile(tmp_path / "in.raw")
    flags = "--raw 200x152:gray --roi 75,30,65,50 --shrink none --size 600x300 --methods nearest,bilinear"
    report = reported("compare", "in.raw", "sheet.png", *flags.split())
    sheet = np.asarray(Image.open(tmp_path / "sheet.png"))

    region = image[30:80, 75:140]
    assert report["input"] == {"min": region.min(), "max": region.max(), "mean": pytest.approx(region.mean())}
    assert (report["in_size"], report["out_size"], report["against"]) == ([65, 50], [600, 300], "nearest")
    for entry in report["methods"]:
        result = library.resize(region, size=(600, 300), method=entry["method"])
        assert np.abs(result - library.reference.resize(region, size=(600, 300), method=entry["method"])).max() <= 1
        assert (entry["min"], entry["max"], entry["mean"]) == (result.min(), result.max(), pytest.approx(result.mean()))
        assert entry["mean"] == pytest.approx(region.mean(), abs=0.5)
        assert shows(sheet, result)


def test_worked_example_a_photograph_doubled_beside_a_library(compare):
    image = photograph("camera", grey=True)[50:306, 130:386]
    methods = ("nearest", "bilinear", "bicubic")
    both = ",".join(f"{method},opencv-{method}" for method in methods)
    report, sheet = compare(image, "--shrink", "none", "--methods", both, "--crop", "0,0,512,512", "--brief")
    assert report["opencv-nearest"]["mse"] == 0
    for method, flag in zip(methods, (cv2.INTER_NEAREST, cv2.INTER_LINEAR, cv2.INTER_CUBIC), strict=True):
        theirs = cv2.resize(image, (512, 512), interpolation=flag)
        assert shows(sheet, theirs) and shows(sheet, library.resize(image, 2, method=method))
        assert library.difference(library.resize(image, 2, method=method, a=-0.75), theirs).max() <= 1


@pytest.mark.parametrize("codec", [(), ("--codec", "jpeg"), ("--codec", "h264")])
def test_through_the_simulated_camera_fine_is_told_nothing_and_leads(compare, codec):
    report, _ = compare(FACE, "--shrink", "camera", "--gain", 64, "--methods", "fine,lanczos", "--brief", *codec)
    assert report["fine"]["psnr"] > report["lanczos"]["psnr"] + 2


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--shrink camera --scale 1.5", "one whole scale"),
        ("--gain 4", "gain is for"),
        ("--scale 4 --codec h264", "even sides"),
    ],
)
def test_what_the_simulated_camera_cannot_do(flags, cause, edge):
    Image.fromarray(FACE).save("in.png")
    assert cause in edge("compare", "in.png", "sheet.png", *flags.split(), status=2)


def test_the_simulated_camera_as_an_input_has_the_noise_of_its_gain(reported):
    low, high = (
        reported("stats", "sim:camera", "--gray", "--roi", "20,110,100,10", "--gain", gain) for gain in (1, 64)
    )
    spans = [grey["max"] - grey["min"] for report in (low, high) for grey in report["channels"].values()]
    assert spans[1] > 3 * spans[0]
