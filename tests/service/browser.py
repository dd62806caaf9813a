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

from tests.support import wait_until

QUIET = ("disable-gpu", "disable-quic", "no-first-run", "disable-background-networking", "disable-component-update")


@contextlib.contextmanager
def chromium():
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        pytest.skip("needs chromium and chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location, options.page_load_strategy = program, "eager"
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    for flag in ("headless", "window-size=1280,800", "no-proxy-server", *QUIET, *["no-sandbox"] * (os.geteuid() == 0)):
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


def open_page(browser, url, width=320):
    """Gives the function that finds an element by its id, once the picture is there."""
    browser.get(url)
    element = functools.partial(browser.find_element, "id")
    wait_until(lambda: element("signal").text == "Live" and element("live").get_property("naturalWidth") == width)
    return element


def shown(element):
    return np.asarray(Image.open(io.BytesIO(element("view").screenshot_as_png)).convert("RGB")).astype(int)


def wait_for_own_view(browser, service, **expected):
    """Until the service has these controls for the page's own stream."""
    key = browser.execute_script("return KEY")

    def controls():
        viewer = service.request(f"/state?key={key}").json["result"].get("viewer", {"controls": {}})
        return {name: value for name, value in viewer["controls"].items() if name in expected}

    wait_until(lambda: controls() == expected, what=lambda: f"{expected}, not {controls()}")


def open_other_origin(browser, folder, port=0):
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    with http.server.ThreadingHTTPServer(("127.0.0.1", port), handler) as other:
        threading.Thread(target=other.serve_forever, args=(0.05,), daemon=True).start()
        browser.get(f"http://dashboard.test:{other.server_port}/")
        other.shutdown()
