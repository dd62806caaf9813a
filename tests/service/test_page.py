"""The page in headless Chromium, with real mouse, key and touch events."""

import numpy as np
import pytest
from PIL import Image
from selenium import webdriver
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.support.select import Select

from tests.service.browser import chromium, open_other_origin, open_page, shown, wait_for_own_view
from tests.service.support import SMALL, decode, serving
from tests.support import wait_until


def test_a_desktop_shows_the_picture_and_works_the_controls(browser, service, tmp_path):
    element = open_page(browser, service.url)
    first, address = shown(element), element("live").get_property("src")
    assert first.std() > 20
    wait_until(lambda: (shown(element) != first).any())

    Select(element("method")).select_by_visible_text("dcci")
    Select(element("rival")).select_by_visible_text("nearest")
    element("quality").send_keys(webdriver.Keys.END)
    wait_until(lambda: (element("left-label").text, element("right-label").text) == ("dcci", "nearest"))
    element("merge").click()
    wait_for_own_view(browser, service, method="dcci", rival="nearest", quality=100, merge="on")
    wait_until(lambda: element("left-label").text == "dcci, merged" and "noise" in element("merge-value").text)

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

    browser.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)})
    element("save-png").click()
    with Image.open(wait_until(lambda: list(tmp_path.glob("edge-*.png")))[0]) as snapshot:
        assert (snapshot.format, snapshot.size) == ("PNG", (320, 180))

    element("capture").click()
    wait_until(lambda: any(Image.open(path).size == (160, 90) for path in tmp_path.glob("edge-*.png")))

    assert service.state()["controls"]["method"] != "dcci" and element("live").get_property("src") == address
    element("share").click()
    wait_until(lambda: service.state()["controls"]["method"] == "dcci" and not element("follow").is_enabled())
    service.control(method="lanczos")
    wait_until(lambda: element("left-label").text == "lanczos, merged")
    assert browser.get_log("browser") == []


def test_a_phone_fits_the_page_and_pinches(browser, service):
    phone = {"width": 360, "height": 740, "deviceScaleFactor": 1, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    box = open_page(browser, service.url)("view").rect
    assert browser.execute_script("return document.documentElement.scrollWidth") == 360 == round(box["width"])
    for kind, reach in [("touchStart", 30), ("touchMove", 60), ("touchMove", 90), ("touchEnd", 0)]:
        fingers = [{"x": 180 + side * reach, "y": box["y"] + box["height"] / 2} for side in (-1, 1) if reach]
        browser.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    wait_for_own_view(browser, service, zoom=pytest.approx(3, abs=0.05))


def test_the_page_works_with_a_password_and_outlives_a_restart(browser):
    with serving(*SMALL, env={"EDGE_PASSWORD": "secret"}) as service:
        element = open_page(browser, service.url.replace("//", "//me:secret@"))
    wait_until(lambda: element("signal").text == "No connection")
    with serving(*SMALL, "--port", service.port, "--scale", 3, env={"EDGE_PASSWORD": "secret"}):
        wait_until(lambda: element("live").get_property("naturalWidth") == 480)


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
    phone = {"width": 360, "height": 740, "deviceScaleFactor": 2, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    element = open_page(browser, service.url, width=720)
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone | {"width": 400})
    wait_until(lambda: element("live").get_property("naturalWidth") == 800)


def test_turning_keeps_the_place_in_view_and_the_cameras_controls_act_for_everyone(browser, service):
    service.control(zoom=4, center=[0.25, 0.375])
    element = open_page(browser, service.url)
    element("turn").click()
    wait_for_own_view(browser, service, rotate=90, center=[0.625, 0.25])
    wait_until(lambda: element("live").get_property("naturalWidth") == 180)
    element("hflip").click()
    wait_for_own_view(browser, service, hflip=True, center=[0.375, 0.25])

    assert not element("focus").is_displayed() and element("gain-auto").is_selected()
    element("gain").send_keys(webdriver.Keys.END)
    wait_until(lambda: service.state()["controls"]["gain"] == 16)
    element("gain-auto").click()
    wait_until(lambda: service.state()["controls"]["gain"] is None)
    assert service.state()["controls"]["rotate"] == 0


def test_without_room_for_its_own_view_it_shows_the_shared_one_and_says_so(browser):
    with serving(*SMALL, "--size", "1920x1080", "--max-views", 0) as service:
        element = open_page(browser, service.url, width=1920)
        element("turn").click()
        wait_until(lambda: "max_views" in element("notice").text and not element("share").is_enabled())


def test_two_browsers_zoom_apart_while_the_recording_and_stills_keep_the_configured_view(browser, tmp_path):
    quarters = np.kron([[40, 100], [160, 220]], np.ones((45, 80))).astype(np.uint8)
    Image.fromarray(quarters).save(tmp_path / "quarters.png")
    archive = "--record", tmp_path, "--stills", tmp_path, "--still-seconds", 0.2
    with serving("--source", tmp_path / "quarters.png", "--fps", 10, *archive) as service, chromium() as second:
        pages = [open_page(each, service.url) for each in (browser, second)]
        for each, element, side in zip((browser, second), pages, (-1, 1), strict=True):
            offsets = (side * length // 4 for length in map(element("view").size.get, ("width", "height")))
            webdriver.ActionChains(each, duration=20).move_to_element_with_offset(
                element("view"), *offsets
            ).double_click().perform()
        for element, level in zip(pages, (40, 220), strict=True):
            wait_until(lambda: np.abs(shown(element)[20:300, 20:600] - level).max() <= 2)  # noqa: B023
        count = len(list(tmp_path.glob("*.jpg")))
        wait_until(lambda: len(list(tmp_path.glob("*.jpg"))) > count + 2)
    stills = [np.asarray(Image.open(path)).astype(int) for path in tmp_path.glob("*.jpg")]
    for picture in *stills, *decode(min(tmp_path.glob("*.mp4")), (320, 180)):
        assert np.abs(picture[45::90, 80::160, 0] - [[40, 100], [160, 220]]).max() <= 3
