"""The page in headless Chromium, with real mouse, key and touch events."""

import functools
import http.server
import io
import os
import shutil
import threading

import numpy as np
import pytest
from PIL import Image
from selenium import webdriver
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.support.select import Select

from tests.service.support import SMALL, serving
from tests.support import wait_until

QUIET = ("disable-gpu", "disable-quic", "no-first-run", "disable-background-networking", "disable-component-update")


@pytest.fixture(scope="module")
def chromium():
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        pytest.skip("needs chromium and chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location, options.page_load_strategy = program, "eager"
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    for flag in ("headless", "window-size=1280,800", *QUIET, *["no-sandbox"] * (os.geteuid() == 0)):
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


@pytest.fixture
def browser(chromium):
    chromium.get_log("browser")
    yield chromium
    chromium.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    chromium.get("about:blank")


def open_page(browser, url):
    browser.get(url)
    element = functools.partial(browser.find_element, "id")
    wait_until(lambda: element("signal").text == "Live" and element("live").get_property("naturalWidth") == 320)
    return element


def wait_for_controls(service, **expected):
    def controls():
        return {key: value for key, value in service.state()["controls"].items() if key in expected}

    wait_until(lambda: controls() == expected, what=lambda: f"{expected}, not {controls()}")


def test_a_desktop_shows_the_picture_and_works_the_controls(browser, service, tmp_path):
    element = open_page(browser, service.url)
    first = element("view").screenshot_as_png
    assert np.asarray(Image.open(io.BytesIO(first))).std() > 20
    wait_until(lambda: element("view").screenshot_as_png != first)

    Select(element("method")).select_by_visible_text("dcci")
    Select(element("rival")).select_by_visible_text("nearest")
    element("quality").send_keys(webdriver.Keys.END)
    wait_for_controls(service, method="dcci", rival="nearest", quality=100)
    assert (element("left-label").text, element("right-label").text) == ("dcci", "nearest")

    quarter = element("view").size["width"] // 4
    actions = webdriver.ActionChains(browser, duration=20)
    for _ in range(6):
        actions.scroll_from_origin(ScrollOrigin.from_element(element("view"), quarter, 0), 0, -100)
    actions.perform()
    wait_for_controls(service, zoom=pytest.approx(4), center=pytest.approx([0.75 - 0.25 / 4, 0.5], abs=0.01))
    actions.drag_and_drop_by_offset(element("view"), quarter, 0).perform()
    wait_for_controls(service, center=pytest.approx([0.75 - 0.5 / 4, 0.5], abs=0.01))
    actions.send_keys("+").perform()
    wait_for_controls(service, zoom=pytest.approx(5))
    element("reset").click()
    wait_for_controls(service, zoom=1, center=[0.5, 0.5])

    browser.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)})
    element("save-png").click()
    with Image.open(wait_until(lambda: list(tmp_path.glob("edge-*.png")))[0]) as snapshot:
        assert (snapshot.format, snapshot.size) == ("PNG", (320, 180))

    service.control(method="lanczos")
    wait_until(lambda: element("left-label").text == "lanczos")
    assert browser.get_log("browser") == []


def test_a_phone_fits_the_page_and_pinches(browser, service):
    phone = {"width": 360, "height": 740, "deviceScaleFactor": 1, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    box = open_page(browser, service.url)("view").rect
    assert browser.execute_script("return document.documentElement.scrollWidth") == 360 == round(box["width"])
    for kind, reach in [("touchStart", 30), ("touchMove", 60), ("touchMove", 90), ("touchEnd", 0)]:
        fingers = [{"x": 180 + side * reach, "y": box["y"] + box["height"] / 2} for side in (-1, 1) if reach]
        browser.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    wait_for_controls(service, zoom=pytest.approx(3, abs=0.05))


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
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as other:
        threading.Thread(target=other.serve_forever, args=(0.05,), daemon=True).start()
        browser.get(f"http://127.0.0.1:{other.server_port}/")
        other.shutdown()
    assert browser.execute_async_script(script, service.url) == ["fulfilled", "rejected", "rejected"]
    assert service.state()["controls"]["zoom"] == 1
