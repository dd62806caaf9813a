"""The page on a phone's screen, in headless Chromium."""

import itertools

import numpy as np
import pytest
import tifffile
from PIL import Image

from tests.service.browser import (
    UNFOLD,
    before_each_page,
    download,
    keys,
    open_page,
    set_screen,
    shown,
    spot,
    touch,
    wait_for_text,
)
from tests.service.support import serving
from tests.support import wait_until

BOXES = """
    const all = [...document.querySelectorAll(arguments[0])].filter((each) => each.checkVisibility());
    return all.map((each) => each.getBoundingClientRect()).map((box) => [box.left, box.top, box.right, box.bottom]);
"""
# Until the service reports the size, the page cannot know that H.264 has padded an odd side.
PICTURE_BEFORE_REPORT = """
    const plain = fetch;
    window.fetch = async (...request) => {
        const answer = await plain(...request);
        if (!String(request[0]).includes("state") || document.querySelector("#view").dataset.size) return answer;
        const state = await answer.json();
        delete state.result.viewer;
        return Response.json(state);
    };
"""
OVERFLOWING = """
    const all = [...document.querySelectorAll("html, #panel, #panel section, #panel button, #panel label")];
    return all.filter((each) => each.scrollWidth > each.clientWidth + 1).map((each) => each.id || each.textContent);
"""
COLUMNS, ROWS = 64, 36


def boxes(browser, selector):
    return np.array(browser.execute_script(BOXES, selector))


def least_gap(boxes):
    return min(max(*(one[:2] - other[2:]), *(other[:2] - one[2:])) for one, other in itertools.combinations(boxes, 2))


@pytest.fixture(scope="module")
def ramp(tmp_path_factory):
    """Each column's temperature is its number, but for the extremes, which lie together above the middle."""
    scene, path = np.tile(np.arange(COLUMNS, dtype=np.float32), (ROWS, 1)), tmp_path_factory.mktemp("ramp") / "ramp.tif"
    scene[13:15, 28:30], scene[13:15, 32:34] = -10, 70
    tifffile.imwrite(path, scene)
    flags = "--temperature", "celsius", "--pixel-size", "1mm", "--method", "nearest", "--range=-10,70"
    with serving("--source", path, "--fps", 5, *flags) as service:
        yield service


def test_labels_and_buttons_stay_apart(browser, ramp):
    def are_apart():
        labels, (stage,) = boxes(browser, "#view .chip"), boxes(browser, "#stage")
        is_inside = (labels[:, :2] >= stage[:2]).all() and (labels[:, 2:] <= stage[2:]).all()
        return len(labels) == 4 and is_inside and least_gap(labels) > 0

    set_screen(browser, 320, 568, touch=True)
    element = open_page(browser, ramp.url)
    keys(browser, "u")
    touch(browser, [spot(element("view"), 0.5, 0.3)])
    for size in (320, 568), (360, 740), (390, 844), (568, 320):
        set_screen(browser, *size, touch=True)
        wait_until(are_apart, what=f"labels that are apart at {size}")
        assert least_gap(boxes(browser, "#tools button")) >= 2
        assert size[0] > size[1] or least_gap(boxes(browser, "#tools span")) >= 8


def test_a_zoom_fills_the_screen_and_everything_stays_true(browser, ramp, tmp_path):
    def column_at(x):
        """By the grey on the screen, on a row that nothing lies over."""
        picture = shown(element, "stage")
        return round(picture[len(picture) * 3 // 4, x, 1] / 255 * 80 - 10)

    def drag(start, end):
        touch(browser, [{"x": start, "y": 100}], [{"x": (start + end) / 2, "y": 100}], [{"x": end, "y": 100}])

    def is_filled():
        (picture,), (stage,) = boxes(browser, "#view"), boxes(browser, "#stage")
        return (picture[:2] <= stage[:2]).all() and (picture[2:] >= stage[2:] - 1).all()

    set_screen(browser, 390, 844, touch=True)
    with before_each_page(browser, PICTURE_BEFORE_REPORT):
        element = open_page(browser, ramp.url)
    element("full-screen").click()
    wait_until(lambda: element("stage").size["height"] > 600)
    under_fingers = 125 * COLUMNS // 390
    touch(browser, *([{"x": 125 + side * reach, "y": 350} for side in (-1, 1)] for reach in (15, 40, 90)))
    wait_until(is_filled, what="the picture to fill the screen")
    pitch = 6 * 390 / COLUMNS  # Of a column on the screen, after that pinch.
    wait_until(lambda: column_at(125) == under_fingers and column_at(round(125 + 3 * pitch)) == under_fingers + 3)

    wait_for_text(element("scale-length"), "2 mm")
    assert element("scale-line").size["width"] == pytest.approx(2 * pitch, abs=1)
    wait_for_text(element("hottest"), "70.0 °C →")

    for start, end, drags, x, column in (10, 380, 2, 2, 0), (380, 10, 6, 387, COLUMNS - 1):
        for _ in range(drags):
            drag(start, end)
        wait_until(lambda: column_at(x) == column)  # noqa: B023
        touch(browser, [{"x": x, "y": 100}])
        wait_for_text(element("probe"), f"{column}.0 °C")
        middle = element("temperature-center")
        wait_until(lambda: middle.get_property("textContent") == f"{column_at(195)}.0 °C")  # noqa: B023
        assert is_filled()
    (window,), (whole,) = boxes(browser, "#window"), boxes(browser, "#locator")
    assert window[[0, 2]] == pytest.approx([whole[2] - (whole[2] - whole[0]) / 6, whole[2]], abs=1)

    keys(browser, "u")
    assert float(element("length").text.removesuffix("mm")) == pytest.approx(0.3 * 390 / pitch, rel=0.01)
    saved = np.asarray(Image.open(download(element("save-jpeg"), tmp_path / "saved")).convert("L"))
    assert round(saved[0, -1] / 255 * 80 - 10) == COLUMNS - 1
    assert saved[-len(saved) // 10 :, : saved.shape[1] // 4].max() > 240  # The service's scale bar is in it.
    keys(browser, "f")


def test_the_first_screen_is_simple_and_every_group_fits_any_screen(browser, instrument):
    set_screen(browser, 1280, 720)
    element = open_page(browser, instrument.url, unfolded=False)
    assert len(boxes(browser, "#panel :is(button, input, select)")) <= 9
    assert boxes(browser, "summary")[-1, 3] <= element("panel").size["height"]
    browser.execute_script(UNFOLD)
    for size in (320, 568), (390, 844), (568, 320), (844, 390):
        set_screen(browser, *size, touch=True)
        if size[0] > size[1]:
            wait_until(lambda: size[0] > 600 or not element("panel").is_displayed())  # noqa: B023
            keys(browser, "i" * (not element("panel").is_displayed()))
        wait_until(lambda: browser.execute_script(OVERFLOWING) == [], what=f"nothing to be cut off at {size}")
