"""What is one viewer's and what is everyone's, and what the page's saved pictures carry, in headless Chromium."""

import io

import numpy as np
import pytest
from PIL import Image, ImageOps
from selenium.webdriver import Keys
from selenium.webdriver.support.select import Select

from tests.service.browser import download, keys, open_page, type_into, wait_for_own_view
from tests.service.support import serving
from tests.sources.camera.fake import FakeCamera
from tests.support import wait_until

QUARTERS = np.kron([[40, 100], [160, 220]], np.ones((45, 80))).astype(np.uint8)
AIDS = {"quality": 1, "rival": "nearest", "peaking": True, "crosshair": True}


def micrometres_a_pixel(picture):
    return 25400 / picture.info["dpi"][0]


def test_what_is_reset_or_changed_back_follows_the_shared_view_again(browser, service):
    element = open_page(browser, service.url)
    keys(browser, "++", Keys.LEFT)
    wait_for_own_view(browser, service, zoom=1.25**2)
    element("reset").click()
    service.control(zoom=3, center=[0.25, 0.75])
    wait_for_own_view(browser, service, zoom=3, center=[0.25, 0.75])
    wait_until(lambda: element("zoom-value").text == "3.0×")

    keys(browser, "+0", "xx", "jj", "tttt", "+-")
    assert element("whose").text == "as shared"
    keys(browser, "x")  # It has moved nothing, so it sees the subject that is shared next.
    service.control(center=[0.75, 0.25], vflip=True)
    wait_for_own_view(browser, service, hflip=True, vflip=True, center=[0.25, 0.25])
    keys(browser, "0")
    wait_for_own_view(browser, service, zoom=1)


def test_aids_and_bandwidth_stay_one_viewers_and_sharing_can_be_undone(browser, service, tmp_path):
    before, element = service.state()["controls"], open_page(browser, service.url)
    keys(browser, "kt+")
    element("show-cross").click()
    Select(element("rival")).select_by_visible_text("nearest")
    element("stream-details").click()
    element("quality").send_keys(Keys.HOME)
    wait_for_own_view(browser, service, quality=1)
    with Image.open(download(element("save-jpeg"), tmp_path / "saved")) as saved:
        assert saved.quantization == Image.open(io.BytesIO(service.request("/snapshot").body)).quantization

    assert "your zoom and turn to all" in element("to-share").text
    element("share").click()
    wait_until(lambda: element("shared-names").text == "Shared: zoom and turn.")
    assert service.state()["controls"] == before | {"zoom": 1.25, "rotate": 90}
    wait_for_own_view(browser, service, **AIDS)
    element("undo-share").click()
    wait_until(lambda: service.state()["controls"] == before and element("share").is_enabled())
    wait_for_own_view(browser, service, zoom=1.25, rotate=90, **AIDS)

    element("share").click()
    wait_until(element("undo-share").is_displayed)
    service.control(zoom=2)  # Undoing would now overwrite another's change.
    wait_until(lambda: not element("undo-share").is_displayed())


@pytest.fixture(scope="module")
def upside_down(tmp_path_factory):
    path = tmp_path_factory.mktemp("quarters") / "quarters.png"
    Image.fromarray(QUARTERS).save(path)
    with serving("--source", path, "--fps", 10, "--rotate", 180, "--pixel-size", 8) as service:
        yield service


def test_the_full_sensor_is_tagged_to_stand_as_in_the_page(browser, upside_down, tmp_path):
    element = open_page(browser, upside_down.url)
    for typed, expected in ("", np.rot90(QUARTERS, 2)), ("tx", np.rot90(QUARTERS)[:, ::-1]):
        keys(browser, typed)
        with Image.open(download(element("capture"), tmp_path / f"saved{typed}")) as saved:
            assert np.array_equal(saved, QUARTERS) and np.array_equal(ImageOps.exif_transpose(saved), expected)


def test_the_full_sensor_has_the_pages_calibration(browser, upside_down, tmp_path):
    element = open_page(browser, upside_down.url)
    keys(browser, "u")
    type_into(element("pixel_size"), "0.5", Keys.ENTER)
    wait_for_own_view(browser, upside_down, pixel_size=0.5)
    with Image.open(download(element("capture"), tmp_path / "saved")) as saved:
        assert micrometres_a_pixel(saved) == pytest.approx(0.5)
    assert micrometres_a_pixel(Image.open(io.BytesIO(upside_down.request("/capture").body))) == pytest.approx(0.5)


def test_a_capture_for_which_the_camera_changes_mode_has_the_scale_too(tmp_path):
    """The stream is a middle part of a Camera Module 3, at four of its pixels to one."""
    flags = "--source", "picam", "--sensor-mode", "1536x864", "--capture-size", "768x432", "--fps", 5
    with FakeCamera(tmp_path, scene=True) as camera, serving(*flags, env=camera.environment) as service:
        wait_until(lambda: service.request("/healthz").status == 200)
        with Image.open(io.BytesIO(service.request("/capture?format=tiff&pixel_size=2").body)) as still:
            assert (still.size, micrometres_a_pixel(still)) == ((4608, 2592), pytest.approx(0.5, rel=1e-3))
