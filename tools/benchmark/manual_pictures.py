"""Takes the manual's pictures of the page, the window and the guides, from the product as it is.

python -m tools.benchmark.manual_pictures     # needs what the tests need
"""

import io
import time

import numpy as np
from PIL import Image

from edge.cli import preview
from tests.gui.conftest import bare_screen
from tests.gui.kiosk import kiosk
from tests.service.browser import chromium, keys, mouse, open_page, set_screen, spot
from tests.service.support import serving
from tests.support import ROOT

DOCS = ROOT / "docs"
CALIBRATED = "--source", "sim", "--pixel-size", "0.65um", "--method", "sharp"


def save(picture: Image.Image, name: str) -> None:
    if name.endswith(".png"):
        picture = picture.convert("RGB").quantize(256, dither=Image.Dither.NONE)
    picture.save(DOCS / name, optimize=True, quality=88)


def page() -> None:
    with serving(*CALIBRATED) as service, chromium() as browser:
        set_screen(browser, 1280, 768)
        element = open_page(browser, f"{service.url}/?zoom=3.8&center=0.559,0.658", unfolded=False)
        keys(browser, "bu")
        for x in 0.1, 0.774:
            mouse(browser, spot(element("view"), x, 0.193))
        browser.execute_script("document.activeElement.blur()")
        time.sleep(6)  # For the locator's thumbnail, and a steady bandwidth.
        save(Image.open(io.BytesIO(browser.get_screenshot_as_png())), "page.png")


def window() -> None:
    flags = *CALIBRATED, "--fps", 5, "--zoom", 4, "--state", "none", "--fullscreen"
    with bare_screen((960, 540)) as screen, kiosk(screen, preview, *flags) as shown:
        shown.tap("Ruler")
        for end in (464, 237), (817, 237):
            shown.touch(end)
        shown.tap("Controls", "Measure", "Levels", "Close")
        time.sleep(1)
        shown.wait(lambda: not shown.scene.messages.showing)
        time.sleep(0.5)
        save(Image.fromarray(shown.screenshot()), "preview.png")


def microscope() -> None:
    """Before and after the guide's steps."""
    with serving("--source", "sim:microscope", "--capture-size", "480x270", "--scale", 1, "--merge") as service:
        before = service.request("/snapshot?format=png").pixels
        for route, body in (
            ("control", "focus=10"),
            ("control", "white_balance=once"),
            ("control", "ev=1"),
            ("control", "exposure=lock"),
            ("flat", ""),
            ("control", "exposure=0.1&gain=1"),
            ("dark", ""),
            ("control", "exposure=auto&gain=auto&focus=auto&range=auto"),
        ):
            assert (reply := service.request(f"/{route}", body.encode())).status == 200, reply.body
            time.sleep(1)
        after = service.request("/snapshot?format=png").pixels
    gap = np.full((len(before), 8, 3), 255)
    save(Image.fromarray(np.hstack([before, gap, after]).astype(np.uint8)), "guides/microscope.jpg")


def thermal() -> None:
    with serving("--source", "sim:thermal", "--temperature", "centikelvin", "--colormap", "iron") as service:
        time.sleep(3)  # For the evidence against its dead pixel.
        picture = service.request("/snapshot?format=png&size=560x&legend=true").pixels
    save(Image.fromarray(picture.astype(np.uint8)), "guides/thermal.jpg")


for take in microscope, thermal, page, window:
    take()
