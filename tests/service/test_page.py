"""The page in headless Chromium, with real mouse, key and touch events."""

import contextlib
import re

import numpy as np
import pytest
from PIL import Image
from selenium import webdriver
from selenium.webdriver import Keys
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.support.select import Select

from tests.service.browser import (
    chromium,
    keys,
    mouse,
    open_other_origin,
    open_page,
    set_screen,
    shown,
    spot,
    touch,
    wait_for_own_view,
    wait_for_picture,
    wait_for_text,
    without_stream,
)
from tests.service.support import SMALL, decode, serving
from tests.support import wait_until

REFUSE = """
    const [status, reason] = arguments, ask = fetch;
    window.fetch = async (...all) => (/snapshot/.test(all[0]) ? new Response(reason, { status }) : ask(...all));
"""


@pytest.fixture
def quarters(tmp_path):
    """A picture with a level for each quarter."""
    path = tmp_path / "quarters.png"
    Image.fromarray(np.kron([[40, 100], [160, 220]], np.ones((45, 80))).astype(np.uint8)).save(path)
    return path


def test_a_desktop_shows_the_picture_and_works_the_controls(browser, service, tmp_path):
    element = open_page(browser, service.url)
    first, streams = shown(element), service.state()["stream"]["clients_stat"].keys()
    assert first.std() > 20
    wait_until(lambda: (shown(element) != first).any())

    Select(element("method")).select_by_visible_text("dcci")
    Select(element("rival")).select_by_visible_text("nearest")
    element("stream-details").click()
    element("quality").send_keys(Keys.END)
    wait_until(lambda: (element("left-label").text, element("right-label").text) == ("dcci", "nearest"))
    element("merge").click()
    wait_for_own_view(browser, service, method="dcci", rival="nearest", quality=100, merge="on")
    wait_until(lambda: element("left-label").text == "dcci, merged")
    wait_until(lambda: re.fullmatch(r"\d+ merged", element("merge-value").text))
    assert element("merge-value").get_attribute("title").endswith("levels of noise.")

    quarter = element("view").size["width"] // 4
    actions = webdriver.ActionChains(browser, duration=20)
    for _ in range(6):
        actions.scroll_from_origin(ScrollOrigin.from_element(element("view"), quarter, 0), 0, -100)
    actions.perform()
    wait_for_own_view(browser, service, zoom=pytest.approx(4), center=pytest.approx([0.75 - 0.25 / 4, 0.5], abs=0.01))
    actions.drag_and_drop_by_offset(element("view"), quarter, 0).perform()
    wait_for_own_view(browser, service, center=pytest.approx([0.75 - 0.5 / 4, 0.5], abs=0.01))
    actions.send_keys("+").perform()
    wait_for_own_view(browser, service, zoom=pytest.approx(5))
    element("reset").click()
    wait_for_own_view(browser, service, zoom=1, center=[0.5, 0.5])
    assert service.state()["stream"]["clients_stat"].keys() == streams

    browser.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)})
    size = element("view").get_attribute("data-size")
    element("save-png").click()
    with Image.open(wait_until(lambda: list(tmp_path.glob("edge-*.png")))[0]) as snapshot:
        assert (snapshot.format, snapshot.size) == ("PNG", tuple(map(int, size.split("x"))))

    element("capture").click()
    wait_until(lambda: any(Image.open(path).size == (160, 90) for path in tmp_path.glob("edge-*.png")))

    assert service.state()["controls"]["method"] != "dcci"
    element("share").click()
    wait_until(lambda: service.state()["controls"]["method"] == "dcci" and not element("share").is_enabled())
    service.control(method="lanczos")
    wait_until(lambda: element("left-label").text == "lanczos, merged")
    assert browser.get_log("browser") == []


def test_the_keyboard_reaches_every_control_and_each_has_a_name(browser, service):
    element = open_page(browser, service.url)
    keys(browser, "t", "x", "+")
    wait_for_own_view(browser, service, rotate=90, hflip=True, zoom=1.25)
    keys(browser, Keys.RIGHT)
    wait_for_own_view(browser, service, center=pytest.approx([0.58, 0.5]))
    webdriver.ActionChains(browser).key_down(Keys.SHIFT).send_keys("t").key_up(Keys.SHIFT).perform()
    wait_for_own_view(browser, service, rotate=180, center=pytest.approx([0.5, 0.42]))

    controls = browser.execute_script("""
        const all = document.querySelectorAll("[tabindex], button, input, select, summary");
        return [...all].filter((each) => each.checkVisibility() && !each.disabled);
    """)
    assert len(controls) > 20 and controls[0] == element("view")
    browser.execute_script("window.visited = []; onkeyup = (event) => visited.push(event.target)")
    keys(browser, Keys.TAB * len(controls))
    assert browser.execute_script("return visited") == controls
    tree = browser.execute_cdp_cmd("Accessibility.getFullAXTree", {})["nodes"]
    operable = [node for node in tree if node["role"]["value"] in ("button", "slider", "switch", "combobox")]
    assert len(operable) > 20 and all(node["name"]["value"] for node in operable)

    keys(browser, "h")
    assert "Turn clockwise" in element("keys").text
    keys(browser, Keys.ESCAPE, "f")
    wait_until(lambda: browser.execute_script("return document.fullscreenElement"))
    assert element("stage").size == browser.execute_script("return { width: innerWidth, height: innerHeight }")
    keys(browser, "f")
    wait_until(lambda: not browser.execute_script("return document.fullscreenElement"))
    assert element("panel").is_displayed()


def test_keys_are_shortcuts_after_a_click_and_work_a_control_that_the_keyboard_reached(browser, service):
    def is_frozen():
        return element("freeze").get_attribute("aria-pressed") == "true"

    element = open_page(browser, service.url)
    for control in element("turn"), element("peaking").find_element("xpath", ".."), element("show-cross"):
        browser.execute_script("arguments[0].scrollIntoView()", control)
        mouse(browser, spot(control, 0.2, 0.5))
        keys(browser, Keys.ENTER, " ")
        assert is_frozen()
        keys(browser, " ")
    element("rival").click()
    keys(browser, Keys.ESCAPE, "n")  # The list would take it for "nearest".
    wait_for_own_view(browser, service, rotate=90, peaking=True, crosshair=True, rival=None)
    element("turn").click()
    keys(browser, Keys.TAB, " ")
    wait_for_own_view(browser, service, rotate=180, hflip=True)
    assert not is_frozen()


def test_it_asks_for_a_password_that_has_changed_and_keeps_its_view(browser):
    password = "né:w %41"
    with serving(*SMALL, env={"EDGE_PASSWORD": "old"}) as service:
        element = open_page(browser, service.url.replace("//", "//me:old@"))
        keys(browser, "x")
        service.process.stop()
        with serving(*SMALL, "--port", service.port, env={"EDGE_PASSWORD": password}):
            wait_until(lambda: "password" in element("banner").text)
            keys(browser, "wrong", Keys.ENTER)
            wait_for_text(element("login-error"), "That is not the password.")
            keys(browser, password, Keys.ENTER)
            wait_for_picture(element)
            assert not element("login").is_displayed() and element("hflip").get_attribute("aria-pressed") == "true"
            wait_until(lambda: browser.current_url.endswith("/?hflip=true"))
            open_page(browser, service.url)  # The browser has it now.


def test_a_phone_fits_the_page_and_pinches(browser, service):
    set_screen(browser, 360, 740, touch=True)
    element = open_page(browser, service.url)
    assert browser.execute_script("return document.documentElement.scrollWidth") == 360 == element("view").size["width"]
    middle = spot(element("view"), 0.5, 0.5)
    touch(browser, *([middle | {"x": 180 + side * reach} for side in (-1, 1)] for reach in (30, 60, 90)))
    wait_for_own_view(browser, service, zoom=pytest.approx(3, abs=0.05))
    sizes = browser.execute_script("""
        const boxes = [...document.querySelectorAll("button, select")].map((each) => each.getBoundingClientRect());
        return boxes.filter((box) => box.width).flatMap((box) => [box.width, box.height]);
    """)
    assert min(sizes) >= 43


def test_a_page_of_another_origin_can_show_but_not_read_or_control(browser, service, tmp_path):
    script = """
        const [url, done] = arguments, image = new Image(), canvas = new OffscreenCanvas(8, 8).getContext("2d");
        image.src = `${url}/snapshot`;
        Promise.allSettled([
            image.decode(),
            image.decode().then(() => { canvas.drawImage(image, 0, 0); canvas.getImageData(0, 0, 8, 8); }),
            fetch(`${url}/state`),
            fetch(`${url}/control`, { method: "POST", mode: "no-cors", body: "zoom=2" }),
        ]).then((results) => done(results.map((result) => result.status).slice(0, 3)));
    """
    open_other_origin(browser, tmp_path)
    assert browser.execute_async_script(script, service.url) == ["fulfilled", "rejected", "rejected"]
    assert service.state()["controls"]["zoom"] == 1


def test_it_asks_for_no_more_pixels_than_its_screen_has(browser, service):
    service.control(size="1920x1080")
    set_screen(browser, 360, 740, density=2, touch=True)
    element = open_page(browser, service.url, width=720)
    set_screen(browser, 400, 740, density=2, touch=True)
    wait_for_picture(element, 800)


def test_turning_keeps_the_place_in_view_and_the_cameras_controls_act_for_everyone(browser, service):
    service.control(zoom=4, center=[0.25, 0.375])
    element = open_page(browser, service.url)
    element("turn").click()
    wait_for_own_view(browser, service, rotate=90, center=[0.625, 0.25])
    wait_until(lambda: element("view").size["width"] < element("view").size["height"])
    element("hflip").click()
    wait_for_own_view(browser, service, hflip=True, center=[0.375, 0.25])

    assert not element("focus").is_displayed() and element("gain-auto").get_attribute("aria-pressed") == "true"
    assert not element("colormap").is_displayed()
    element("gain").send_keys(Keys.END)
    wait_until(lambda: service.state()["controls"]["gain"] == 16)
    element("gain-auto").click()
    wait_until(lambda: service.state()["controls"]["gain"] is None)
    assert service.state()["controls"]["rotate"] == 0


@pytest.mark.parametrize("is_open", [True, False], ids=["streaming", "reconnecting"])
def test_a_zoomed_viewer_keeps_its_subject_when_another_shares_a_half_turn(browser, quarters, is_open):
    with serving("--source", quarters, "--fps", 10, "--method", "bilinear") as service:
        element = open_page(browser, service.url)
        keys(browser, "+" * 6, Keys.LEFT * 20, Keys.UP * 20)
        corner = 0.5 / 1.25**6
        wait_for_own_view(browser, service, center=pytest.approx([corner, corner]))
        # Without a stream, the service has no centre that it could move.
        with contextlib.nullcontext() if is_open else without_stream(browser, service):
            assert service.control(rotate=180).status == 200
            wait_until(lambda: spot(element("window"), 0, 0)["x"] > spot(element("locator"), 0.5, 0.5)["x"])
            keys(browser, "+")  # The page sends all its parameters again.
        wait_for_own_view(browser, service, rotate=180, zoom=1.25**7, center=pytest.approx([1 - corner, 1 - corner]))
        wait_until(lambda: np.median(shown(element)) == pytest.approx(40, abs=2))


def test_without_room_for_its_own_view_it_shows_the_shared_one_and_says_so(browser):
    with serving(*SMALL, "--size", "1280x720", "--fps", 10, "--max-views", 0) as service:
        element = open_page(browser, service.url, width=1280)
        element("turn").click()
        wait_until(lambda: not element("share").is_enabled())
        assert element("notice").text == "The service has no room for more just now."
        browser.execute_script(REFUSE, 400, "an output of 9x9 is over the limit: start with a higher max_megapixels")
        element("save-png").click()
        wait_for_text(element("notice"), "The service cannot show that.")


def test_two_browsers_zoom_apart_while_the_recording_and_stills_keep_the_configured_view(browser, quarters, tmp_path):
    archive = "--record", tmp_path, "--stills", tmp_path, "--still-seconds", 0.2
    with serving("--source", quarters, "--fps", 10, *archive) as service, chromium() as second:
        pages = [open_page(each, service.url) for each in (browser, second)]
        for each, element, side in zip((browser, second), pages, (-1, 1), strict=True):
            offsets = (side * length // 4 for length in map(element("view").size.get, ("width", "height")))
            webdriver.ActionChains(each, duration=20).move_to_element_with_offset(
                element("view"), *offsets
            ).double_click().perform()
        for element, level in zip(pages, (40, 220), strict=True):
            wait_until(lambda: np.abs(shown(element)[20:250, 20:600] - level).max() <= 2)  # noqa: B023
        count = len(list(tmp_path.glob("*.jpg")))
        wait_until(lambda: len(list(tmp_path.glob("*.jpg"))) > count + 2)
    stills = [np.asarray(Image.open(path)).astype(int) for path in tmp_path.glob("*.jpg")]
    for picture in *stills, *decode(min(tmp_path.glob("*.mp4")), (320, 180)):
        assert np.abs(picture[45::90, 80::160, 0] - [[40, 100], [160, 220]]).max() <= 3
