"""What the page does once the zoom has run out of real pixels."""

from PIL import Image

from tests.service.browser import keys, open_page, wait_for_own_view, wait_for_picture
from tests.service.support import serving
from tests.sources.camera.fake import FakeCamera
from tests.support import wait_until

FLAGS = "--source", "picam", "--method", "bilinear", "--fps", 5


def real_pixels(service, element):
    viewer = service.request(f"/state?key={element('view').get_attribute('data-key')}").json["result"]["viewer"]
    return viewer["shown"]["width"]


def test_the_full_mode_is_offered_with_its_rate_and_can_be_left_again(browser, tmp_path):
    with FakeCamera(tmp_path, scene=True) as camera, serving(*FLAGS, env=camera.environment) as service:
        element = open_page(browser, service.url)
        wait_until(lambda: element("full-mode").is_displayed())
        assert not element("offer-full-mode").is_displayed()
        service.control(zoom=8)
        wait_until(element("offer-full-mode").is_displayed)
        assert element("offer-full-mode").text == "Get 2× the detail, at 5 fps"
        element("offer-full-mode").click()
        wait_until(lambda: real_pixels(service, element) == 576)
        assert element("full-mode").is_selected() and not element("offer-full-mode").is_displayed()
        element("full-mode").click()
        wait_until(lambda: real_pixels(service, element) == 288)


def test_while_recording_it_is_not_offered_and_the_switch_says_why(browser, tmp_path):
    flags = *FLAGS, "--zoom", 8, "--size", "320x", "--record", tmp_path / "video"
    with FakeCamera(tmp_path, scene=True) as camera, serving(*flags, env=camera.environment) as service:
        element = open_page(browser, service.url)
        wait_until(lambda: element("full-mode-value").text == "locked")
        element("full-mode").click()
        assert "while the service records" in wait_until(lambda: element("notice").text)
        wait_until(lambda: not element("full-mode").is_selected())
        assert not element("offer-full-mode").is_displayed()


def test_the_page_draws_the_marks_itself_so_that_the_picture_can_come_small(browser):
    flags = "--source", "sim", "--capture-size", "640x360", "--fps", 5, "--method", "bilinear"
    with serving(*flags, "--pixel-size", "1um", "--crosshair") as service:
        element = open_page(browser, service.url)
        assert not element("cross").is_displayed() and not element("scale").is_displayed()
        keys(browser, "+" * 6)
        wait_for_own_view(browser, service, crosshair=False, scale_bar=False)
        wait_for_picture(element, 480)
        wait_until(lambda: element("cross").is_displayed() and element("scale-length").text == "20 µm")
        across = 640 / 1.25**6
        assert abs(element("scale-line").rect["width"] - element("view").rect["width"] * 20 / across) < 1


def test_a_zoomed_view_is_saved_at_its_full_size_at_the_limit_of_views(browser, tmp_path):
    browser.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)})
    flags = "--source", "sim", "--capture-size", "640x360", "--fps", 5, "--method", "bilinear"
    with serving(*flags, "--max-views", 1) as service:
        element = open_page(browser, service.url)
        keys(browser, "+" * 6)
        wait_for_own_view(browser, service, zoom=1.25**6)
        element("save-jpeg").click()
        wait_until(lambda: list(tmp_path.glob("*.jpg")) or element("notice").text)
        assert [Image.open(path).size for path in tmp_path.glob("*.jpg")] == [(1280, 720)]
