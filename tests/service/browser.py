"""Headless Chromium, in which every name under .test is this machine and no other name resolves."""

import contextlib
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

from tests.service.support import SMALL
from tests.support import wait_until

QUIET = ("disable-gpu", "disable-quic", "no-first-run", "disable-background-networking", "disable-component-update")
AWKWARD_TEXT = """../<b>"40×" & 'it' 5%41+#</b>"""
CHEAP = (*SMALL, "--fps", 4, "--method", "bilinear")
"""Flags for a test that looks at the controls, and not at the picture."""
UNFOLD = 'for (const group of document.querySelectorAll("details:not(#stream-details)")) group.open = true'


@contextlib.contextmanager
def chromium():
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        pytest.skip("needs chromium and chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location, options.page_load_strategy = program, "eager"
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    for flag in ("headless", "window-size=960,720", "no-proxy-server", *QUIET, *["no-sandbox"] * (os.geteuid() == 0)):
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


def open_page(browser, url, width=None, unfolded=True):
    """Gives the function that finds an element by its id, once the picture is there and the controls can be reached."""
    browser.get(url)
    element = functools.partial(browser.find_element, "id")
    wait_for_picture(element, width)
    wait_until(element("show-ruler").is_displayed)  # With it come the other tools that the source allows.
    if unfolded:
        browser.execute_script(UNFOLD)
    return element


def wait_for_picture(element, width=None):
    """Until the page says that it is live, with a picture this wide."""

    def state():
        size = element("view").get_attribute("data-size") or ""
        return element("signal").get_property("textContent"), width and size.partition("x")[0]

    wait_until(lambda: state() == ("Live", width and str(width)), what=lambda: f"a width of {width}, not {state()}")


def set_screen(browser, width, height, density=1, touch=False):
    metrics = {"width": width, "height": height, "deviceScaleFactor": density, "mobile": touch}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": touch})


def spot(element, x, y):
    """The place in the window of a point given in shares of an element."""
    box = element.parent.execute_script("return arguments[0].getBoundingClientRect()", element)
    return {"x": box["x"] + x * box["width"], "y": box["y"] + y * box["height"]}


def mouse(browser, *places, pressed=True):
    """Clicks at one place, or drags through several."""
    events = [("mouseMoved", place) for place in places]
    if pressed:
        events = [events[0], ("mousePressed", places[0]), *events[1:], ("mouseReleased", places[-1])]
    for index, (kind, place) in enumerate(events):
        button = {"button": "left", "clickCount": 1} if pressed and index else {}
        browser.execute_cdp_cmd("Input.dispatchMouseEvent", {"type": kind, **place, **button})


def touch(browser, *moments):
    """Each moment is a list of the fingers' places."""
    for kind, fingers in [("touchStart", moments[0]), *(("touchMove", each) for each in moments[1:]), ("touchEnd", [])]:
        browser.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})


def keys(browser, *typed):
    webdriver.ActionChains(browser).send_keys(*typed).perform()


@contextlib.contextmanager
def before_each_page(browser, script):
    added = browser.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": script})
    try:
        yield
    finally:
        browser.execute_cdp_cmd("Page.removeScriptToEvaluateOnNewDocument", added)


@contextlib.contextmanager
def without_stream(browser, service):
    """The page's stream closes, and its next one has to wait."""
    browser.execute_script("""
        const ask = fetch, allowed = new Promise((allow) => (window.allowStreams = allow));
        window.fetch = async (...request) => (/[/]stream/.test(request[0]) && (await allowed), ask(...request));
        document.dispatchEvent(new Event("visibilitychange"));
    """)
    wait_until(lambda: not service.metric("clients"))
    yield
    browser.execute_script("allowStreams()")


def shown(element, name="view"):
    return np.asarray(Image.open(io.BytesIO(element(name).screenshot_as_png)).convert("RGB")).astype(int)


def wait_for_own_view(browser, service, **expected):
    """Until the service has these controls for the page's own stream."""
    key = browser.find_element("id", "view").get_attribute("data-key")

    def controls():
        viewer = service.request(f"/state?key={key}").json["result"].get("viewer", {"controls": {}})
        return {name: value for name, value in viewer["controls"].items() if name in expected}

    wait_until(lambda: controls() == expected, what=lambda: f"{expected}, not {controls()}")


def type_into(field, *typed):
    field.send_keys(webdriver.Keys.CONTROL + "a" + webdriver.Keys.NULL, *typed)


def is_pressed(button):
    return button.get_attribute("aria-pressed") == "true"


def set_slider(slider, value):
    """As a drag that ends there does."""
    events = 'for (const name of ["input", "change"]) arguments[0].dispatchEvent(new Event(name))'
    assert slider.is_displayed()
    slider.parent.execute_script(f"arguments[0].value = arguments[1]; {events}", slider, value)


def wait_for_text(element, text):
    wait_until(lambda: element.text == text, what=lambda: f"{text!r}, not {element.text!r}")


def download(button, folder):
    """The file that a click saves into a new folder."""
    folder.mkdir()
    button.parent.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(folder)})
    button.click()
    return wait_until(lambda: [path for path in folder.glob("edge-*") if path.suffix != ".crdownload"])[0]


def open_other_origin(browser, folder, port=0):
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    with http.server.ThreadingHTTPServer(("127.0.0.1", port), handler) as other:
        threading.Thread(target=other.serve_forever, args=(0.05,), daemon=True).start()
        browser.get(f"http://dashboard.test:{other.server_port}/")
        other.shutdown()
