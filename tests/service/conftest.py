import subprocess

import numpy as np
import pytest

from tests.service.browser import CHEAP, chromium, set_screen
from tests.service.support import SMALL, serving

BAR_COLORS = np.array([(0, 0, 0), (255, 255, 255), (200, 30, 30), (30, 200, 30), (30, 30, 200)], np.uint8)


@pytest.fixture(scope="session")
def shared_service():
    with serving(*SMALL) as service:
        yield service, service.state()["controls"]


@pytest.fixture
def service(shared_service):
    """The simulated camera at 160x90, with its controls as they were at the start."""
    service, controls = shared_service
    assert service.control(**controls).status == 200
    return service


@pytest.fixture(scope="module")
def shared_instrument():
    with serving(*CHEAP, "--pixel-size", 2) as service:
        yield service


@pytest.fixture
def instrument(shared_instrument):
    """Configured with 2 µm a pixel."""
    assert shared_instrument.request("/restore", "").status == 200
    return shared_instrument


@pytest.fixture(scope="session")
def bars(tmp_path_factory):
    """A 160x32 video of colour bars in limited-range BT.709, and a function for the largest error in a copy of it."""
    path = tmp_path_factory.mktemp("bars") / "bars.mkv"
    source = ["-f", "rawvideo", "-pix_fmt", "rgb24", "-s", "160x32", "-i", "-"]
    coding = ["-vf", "scale=out_color_matrix=bt709:out_range=tv,format=yuv420p", "-colorspace", "bt709"]
    pixels = np.tile(BAR_COLORS.repeat(32, axis=0), (32, 1, 1)).tobytes()
    subprocess.run(["ffmpeg", "-v", "error", *source, *coding, "-c:v", "ffv1", path], input=pixels, check=True)

    def error(image):
        height, width, _ = image.shape
        return np.abs(image[height // 2, width // 10 :: width // 5] - BAR_COLORS).max()

    return path, error


@pytest.fixture(scope="session")
def shared_browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def browser(shared_browser):
    shared_browser.get_log("browser")
    yield shared_browser
    shared_browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    shared_browser.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": False})
    shared_browser.get("about:blank")


@pytest.fixture(params=["desktop", "phone"])
def any_browser(browser, request):
    if request.param == "phone":
        set_screen(browser, 360, 740, touch=True)
    return browser
