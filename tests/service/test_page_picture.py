"""The page's controls for a true picture: tone, light, flat and dark, and a thermal sensor's, in headless Chromium."""

import cv2
import numpy as np
import pytest
import tifffile
from PIL import Image
from selenium.webdriver import Keys

from tests.service.browser import (
    CHEAP,
    download,
    is_pressed,
    keys,
    open_page,
    set_slider,
    shown,
    wait_for_own_view,
    wait_for_text,
)
from tests.service.support import serving
from tests.support import wait_until

GREY, ORANGE = (80, 80, 80), (150, 110, 70)


@pytest.fixture(scope="module")
def patches(tmp_path_factory):
    """Grey on the left, and orange on the right."""
    path = tmp_path_factory.mktemp("patches") / "patches.png"
    Image.fromarray(np.uint8([[GREY, ORANGE]]).repeat(48, 0).repeat(48, 1)).save(path)
    with serving("--source", path, "--fps", 5, "--method", "bilinear", "--scale", 7) as service:
        yield service


@pytest.fixture(scope="module")
def microscope():
    flags = "--capture-size", "96x54", "--fps", 16, "--method", "bilinear", "--size", "640x360"
    with serving("--source", "sim:microscope", *flags) as service:
        yield service


@pytest.fixture(scope="module")
def thermal(tmp_path_factory):
    """At 20 °C, with one dead pixel."""
    scene, path = np.full((24, 32), 20, np.float32), tmp_path_factory.mktemp("thermal") / "scene.tif"
    scene[5, 5] = np.nan
    tifffile.imwrite(path, scene)
    with serving(
        "--source", path, "--fps", 5, "--method", "bilinear", "--temperature", "celsius", "--colormap", "viridis"
    ) as service:
        yield service


def color_at(element, x, y=0.5):
    picture = shown(element)
    row, column = round(y * picture.shape[0]), round(x * picture.shape[1])
    return picture[row - 4 : row + 4, column - 4 : column + 4].mean((0, 1))


def wait_for_color(element, x, expected):
    def color():
        return color_at(element, x, 0.3)

    wait_until(lambda: np.abs(color() - expected).max() <= 4, what=lambda: f"{expected}, not {color()}")


def test_colour_has_black_and_white_points_gamma_and_saturation(any_browser, patches):
    element = open_page(any_browser, patches.url)
    assert is_pressed(element("range-full")) and not element("range-low").is_displayed()
    set_slider(element("black"), 40)
    set_slider(element("white"), 200)
    wait_for_color(element, 0.25, 255 / 4)
    set_slider(element("gamma"), 7)
    wait_for_color(element, 0.25, 255 * (1 / 4) ** (1 / 1.95))
    set_slider(element("saturation"), 0)
    wait_until(lambda: np.ptp(color_at(element, 0.75, 0.3)) <= 3)
    element("range-auto").click()
    wait_for_own_view(any_browser, patches, range="auto", gamma=1.95, saturation=0)
    element("tone-reset").click()
    wait_for_color(element, 0.75, ORANGE)
    assert element("whose").text == "as shared"


def test_white_is_set_on_this_viewers_middle_and_brightness_on_everyones_picture(any_browser, patches):
    element = open_page(any_browser, f"{patches.url}/?zoom=4&center=0.75,0.5")
    assert not any(element(name).is_displayed() for name in ("lock-light", "exposure", "mend", "chessboard"))
    element("set-white").click()
    wait_for_text(element("notice"), "White is set.")
    wait_until(lambda: np.ptp(color_at(element, 0.5, 0.3)) <= 4)
    before = color_at(element, 0.5, 0.3).mean()
    keys(any_browser, ",,,")
    wait_until(lambda: patches.state()["controls"]["ev"] == -1 and color_at(element, 0.5, 0.3).mean() < 0.8 * before)
    wait_until(lambda: patches.state()["kept"]["keys"] == ["ev", "white_balance"])
    wait_for_text(element("light-summary"), "manual, −1.0 EV")
    patches.request("/restore", "")


def test_the_light_is_locked_and_a_flat_is_taken_and_dropped(any_browser, microscope):
    def corner_over_middle():
        return color_at(element, 0.04, 0.07)[1] / color_at(element, 0.5, 0.3)[1]

    def held():
        controls = microscope.state()["controls"]
        return [controls[name] is not None for name in ("exposure", "gain", "white_balance")]

    microscope.control(focus=10)  # Nothing is left of the specimen.
    element = open_page(any_browser, microscope.url)
    element("lock-light").click()
    wait_until(lambda: is_pressed(element("lock-light")) and all(held()))

    press = "arguments[0].click(); return arguments[1].textContent"
    assert "Averaging frames" in any_browser.execute_script(press, element("take-dark"), element("dark-status"))
    wait_until(lambda: "cover the lens" in element("dark-status").text)
    assert not element("drop-dark").is_displayed()
    assert corner_over_middle() < 0.8
    element("take-flat").click()
    wait_for_text(element("setup-summary"), "flat")
    wait_until(lambda: corner_over_middle() == pytest.approx(1, abs=0.05))
    assert "flat" in microscope.state()["kept"]["keys"]
    element("drop-flat").click()
    wait_until(lambda: corner_over_middle() < 0.8)
    element("lock-light").click()
    wait_until(lambda: not any(held()))


def test_a_flat_that_is_not_applied_is_explained_and_can_be_dropped(browser, tmp_path):
    Image.new("RGB", (40, 40), (128, 128, 128)).save(tmp_path / "<b>.png")
    with serving(*CHEAP, "--flat", tmp_path / "<b>.png") as service:
        element = open_page(browser, service.url)
        wait_until(lambda: element("correction-notes").text.startswith("The flat <b>.png is 40x40"))
        element("drop-flat").click()
        wait_until(lambda: not element("correction-notes").is_displayed())


def test_a_thermal_source_has_its_own_switches_and_a_true_colour_bar(any_browser, thermal, tmp_path):
    element = open_page(any_browser, f"{thermal.url}/?range=10,50&gamma=2")
    # 20 °C is a quarter of the way along the bar, and has the colour of the palette's middle.
    middle = cv2.applyColorMap(np.uint8([[128]]), cv2.COLORMAP_VIRIDIS)[0, 0, ::-1]
    wait_for_color(element, 0.6, middle)
    bar = shown(element, "bar-colors")
    along = bar[::-1, bar.shape[1] // 2] if len(bar) > bar.shape[1] else bar[len(bar) // 2]
    assert np.abs(along[len(along) // 4] - middle).max() <= 4
    assert not any(element(name).is_displayed() for name in ("saturation", "black", "light"))

    wait_for_text(element("mended"), "1 mended")
    for name in "mend", "chessboard":
        element(name).send_keys(Keys.SPACE)
    wait_until(lambda: thermal.state()["controls"].items() >= {"mend": False, "chessboard": True}.items())
    assert element("capture").text == "Raw values"
    assert tifffile.imread(download(element("capture"), tmp_path / "saved"))[0, 0] == 20
    thermal.request("/restore", "")
