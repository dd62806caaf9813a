"""The page's measurements in headless Chromium, against scenes whose values and lengths are known."""

import math
import time

import cv2
import numpy as np
import pytest
import tifffile
from PIL import Image
from selenium.webdriver import Keys
from selenium.webdriver.support.select import Select

from tests.service.browser import (
    download,
    keys,
    mouse,
    open_page,
    set_screen,
    shown,
    spot,
    touch,
    type_into,
    wait_for_own_view,
    wait_for_text,
    without_stream,
)
from tests.service.support import serving
from tests.support import photograph, wait_until

DOTS = {0: (150, 110), 2: (174, 128)}
"""The channel and the middle of a red and a blue square, 30 pixels apart."""
HOLD_ANSWERS = """
    const ask = fetch;
    window.held = [];
    window.fetch = async (...request) => {
        const response = await ask(...request);
        if (/[/](state|view)[?]/.test(request[0])) await new Promise((answer) => held.push(answer));
        return response;
    };
"""


def middle_of(element):
    return list(spot(element, 0.5, 0.5).values())


@pytest.fixture(scope="module")
def thermal(tmp_path_factory):
    """32x24 at 20 °C, with 61.5 °C about (24.5, 6.5), -5 °C about (4.5, 18.5) and 30 °C in the top left corner."""
    scene, path = np.full((24, 32), 20, np.float32), tmp_path_factory.mktemp("thermal") / "scene.tif"
    scene[5:8, 23:26], scene[17:20, 3:6], scene[:8, :8] = 60, -4, 30
    scene[6, 24], scene[18, 4] = 61.5, -5
    tifffile.imwrite(path, scene)
    with serving("--source", path, "--fps", 9, "--temperature", "celsius") as service:
        yield service


def test_a_thermal_picture_is_read_coloured_and_locked(browser, thermal):
    element = open_page(browser, thermal.url)
    view = element("view")
    assert int(view.get_attribute("data-size").partition("x")[0]) == view.size["width"] > 600
    for name, text, (x, y) in ("hottest", "61.5 °C", (24.5, 6.5)), ("coldest", "−5.0 °C", (4.5, 18.5)):
        wait_for_text(element(name), text)
        assert middle_of(element(name)) == pytest.approx(list(spot(view, x / 32, y / 24).values()), abs=1)
    for share, text in (0.24, "30.0 °C"), (0.26, "20.0 °C"):
        mouse(browser, spot(view, share, 0.1), pressed=False)
        wait_for_text(element("probe"), text)

    Select(element("colormap")).select_by_visible_text("viridis")
    element("range-lock").click()
    wait_until(lambda: element("range-lock").get_attribute("aria-pressed") == "true")
    assert not element("probe").is_displayed()
    for end, degrees in ("low", "10"), ("high", "50"):
        type_into(element(f"range-{end}"), degrees, Keys.ENTER)
    wait_for_own_view(browser, thermal, colormap="viridis", range=[10, 50])
    wait_for_text(element("color-bar"), "10.0 °C\n50.0 °C")
    # 20 °C is a quarter of the way up, in the picture and on the bar alike.
    viridis = cv2.applyColorMap(np.uint8([[64]]), cv2.COLORMAP_VIRIDIS)[0, 0, ::-1]
    wait_until(lambda: np.abs(np.median(shown(element), (0, 1)) - viridis).max() <= 4)
    bar = shown(element, "bar-colors")
    assert np.abs(bar[len(bar) * 3 // 4, bar.shape[1] // 2] - viridis).max() <= 4

    element("range-low").send_keys("0", Keys.ENTER)
    wait_until(lambda: "must be below" in element("notice").text)
    with without_stream(browser, thermal):
        type_into(element("range-high"), "1e39", Keys.ENTER)  # Only the service finds that wrong.
    wait_for_own_view(browser, thermal, colormap="viridis", range=[10, 50])
    element("range-auto").click()
    element("legend").click()
    wait_for_own_view(browser, thermal, range=None, legend=True)
    wait_until(lambda: not (element("hottest").is_displayed() or element("color-bar").is_displayed()))


def test_enter_locks_and_frees_the_range_unless_a_button_has_the_focus(browser, thermal):
    element = open_page(browser, thermal.url)
    wait_until(lambda: element("range-auto").get_attribute("aria-pressed") == "true")
    ends = [float(element(f"range-{end}").get_property("value")) for end in ("low", "high")]
    keys(browser, "l", Keys.ENTER)  # In the window, L moves the lens.
    wait_for_own_view(browser, thermal, range=ends)
    keys(browser, Keys.ENTER)
    wait_for_own_view(browser, thermal, range=None)  # As in the shared view, which it follows again.
    element("hflip").send_keys(Keys.ENTER)
    wait_for_own_view(browser, thermal, hflip=True, range=None)


def test_a_range_is_typed_one_end_at_a_time(browser, thermal):
    element = open_page(browser, thermal.url)
    wait_for_text(element("temperature-max"), "61.5 °C")
    wait_until(lambda: element("range-high").get_property("value"))
    for low, high, ends in ("70", "90", [70, 90]), ("−20,5", "-3 °C", [-20.5, -3]):
        type_into(element("range-low"), low, Keys.TAB)
        time.sleep(0.3)  # Time for a refusal, and for a state that would put the old end back.
        keys(browser, high, Keys.ENTER)
        wait_for_own_view(browser, thermal, range=ends)
        assert not element("notice").is_displayed()
    type_into(element("range-high"), "29,000", Keys.TAB)
    assert "as a number" in element("notice").text and element("range-high").get_attribute("aria-invalid")


def test_the_full_range_is_offered_only_where_samples_have_a_scale(browser, thermal, tmp_path):
    element = open_page(browser, thermal.url)
    assert element("range-auto").is_displayed() and not element("range-full").is_displayed()
    Image.fromarray(np.full((24, 32), 900, np.uint16)).save(tmp_path / "deep.png")
    with serving("--source", tmp_path / "deep.png") as service:
        assert open_page(browser, service.url)("range-full").is_displayed()


def test_a_reading_waits_for_its_own_answer(browser, thermal):
    def answer_those_held():
        count = wait_until(lambda: browser.execute_script("return held.splice(0).map((answer) => answer()).length"))
        wait_until(lambda: browser.execute_script("return held.length") >= count)

    element = open_page(browser, thermal.url)
    mouse(browser, spot(element("view"), 0.1, 0.1), pressed=False)
    wait_for_text(element("probe"), "30.0 °C")
    browser.execute_script(HOLD_ANSWERS)
    wait_until(lambda: browser.execute_script("return held.length"))
    mouse(browser, spot(element("view"), 0.5, 0.5), pressed=False)
    assert element("probe").text == ""
    answer_those_held()  # That one was asked about the old point.
    assert element("probe").text == ""
    answer_those_held()
    assert element("probe").text == "20.0 °C"
    keys(browser, "x")  # The picture is mirrored before the answer tells where its extremes have gone.
    assert [element(name).text for name in ("probe", "hottest", "coldest")] == [""] * 3


def test_a_middle_without_a_reading_leaves_the_other_temperatures_in_place(browser, tmp_path):
    scene = np.full((24, 32), 20, np.float32)
    scene[6:18, 10:22] = np.nan
    tifffile.imwrite(tmp_path / "scene.tif", scene)
    with serving("--source", tmp_path / "scene.tif", "--fps", 9, "--temperature", "celsius") as service:
        element = open_page(browser, service.url)
        wait_for_text(element("temperature-max"), "20.0 °C")
        assert element("temperature-center").text == "–" and browser.get_log("browser") == []


def test_a_finger_leaves_a_reading_behind(browser, thermal):
    set_screen(browser, 390, 844, touch=True)
    element = open_page(browser, thermal.url)
    wait_for_text(element("temperature-center"), "20.0 °C")
    touch(browser, [spot(element("view"), 0.1, 0.1)])
    wait_for_text(element("probe"), "30.0 °C")


def test_on_a_phone_the_advice_leaves_the_rulers_ends_in_sight(browser, service):
    set_screen(browser, 360, 740, touch=True)
    element = open_page(browser, service.url)
    element("show-ruler").click()
    end = browser.find_element("class name", "end")
    assert "drag the ends" in element("notice").text
    assert spot(end, 0, 1)["y"] <= spot(element("notice"), 0, 0)["y"]


@pytest.fixture(scope="module")
def shared_slide(tmp_path_factory):
    path = tmp_path_factory.mktemp("slide") / "slide.png"

    def show(pixels):
        Image.fromarray(pixels).save(path.with_suffix(".new"), "png")
        path.with_suffix(".new").replace(path)

    show(np.zeros((240, 320, 3), np.uint8))
    with serving("--source", path, "--fps", 10, "--method", "bilinear") as service:
        yield service, show


@pytest.fixture
def slide(shared_slide):
    """Gives the service, not calibrated, and the function that changes its 320x240 picture."""
    assert shared_slide[0].control(pixel_size=None).status == 200
    return shared_slide


def dots():
    pixels = np.full((240, 320, 3), 60, np.uint8)
    for channel, (x, y) in DOTS.items():
        pixels[y - 5 : y + 5, x - 5 : x + 5, channel] = 255
    return pixels


def find_dots(element):
    """Their middles in the window, from a screenshot without what lies over the picture."""
    overlays = "for (const id of ['ruler', 'locator', 'notice']) window[id].style.opacity = arguments[0]"
    element("view").parent.execute_script(overlays, 0)
    picture, corner = shown(element), spot(element("view"), 0, 0)
    element("view").parent.execute_script(overlays, 1)
    found = [np.argwhere(picture[..., channel] - picture[..., 1] > 97)[:, ::-1] for channel in DOTS]
    return all(map(len, found)) and np.array([each.mean(0) + 0.5 + list(corner.values()) for each in found])


def test_the_ruler_measures_calibrates_and_stays_on_the_specimen(browser, slide):
    service, show = slide
    show(dots())
    element = open_page(browser, service.url)
    keys(browser, "+++++")
    wait_for_own_view(browser, service, zoom=1.25**5)
    scale = element("view").size["width"] / 320 * 1.25**5
    keys(browser, "u")
    ends = browser.find_elements("class name", "end")
    targets = np.array(middle_of(element("view"))) + scale * (np.array(list(DOTS.values())) - (160, 120))
    wait_until(lambda: np.abs(find_dots(element) - targets).max() <= 1)
    for x, y in targets:
        mouse(browser, {"x": x, "y": y})
    number, unit = element("length").text.split()
    assert (float(number), unit) == (pytest.approx(30, abs=1 / scale), "px")

    for typed in "t", "x+", "tty-", "0":
        before = find_dots(element)
        keys(browser, typed)
        wait_until(lambda: np.abs(find_dots(element) - before).max() > 9)  # noqa: B023
        wait_until(lambda: np.abs(find_dots(element) - list(map(middle_of, ends))).max() <= 1)
        assert element("length").text == f"{number} px"

    assert not element("scale_bar").is_displayed()
    element("true-length").send_keys("1500", Keys.ENTER)
    wait_for_text(element("length"), "1.500 mm")
    wait_for_own_view(browser, service, pixel_size=pytest.approx(50, rel=0.01), scale_bar=True)
    element("scale_bar").click()
    wait_for_own_view(browser, service, scale_bar=False)

    x, y = middle_of(ends[1])
    mouse(browser, {"x": x + 5, "y": y}, {"x": x + 85, "y": y + 40})
    ends[1].send_keys(Keys.UP)
    assert middle_of(ends[1]) == pytest.approx([x + 80, y + 39], abs=0.1)
    millimetres = math.dist(*map(middle_of, ends)) * 320 / max(element("view").size.values()) * 0.05
    assert float(element("length").text.removesuffix("mm")) == pytest.approx(millimetres, rel=0.01)


def test_a_length_is_read_with_its_comma_and_its_unit(browser, slide):
    service, _ = slide
    element = open_page(browser, service.url)
    keys(browser, "u")
    for typed, micrometres in ("0,65", 0.65), ("1mm", 1000), ("80 nm/px", 0.08):
        type_into(element("pixel_size"), typed, Keys.TAB)
        wait_for_own_view(browser, service, pixel_size=pytest.approx(micrometres))
    wait_until(lambda: element("pixel_size").get_property("value") == "80 nm")
    type_into(element("true-length"), "0,96 mm", Keys.ENTER)  # The ruler starts across 96 pixels.
    wait_for_own_view(browser, service, pixel_size=10)
    for typed, advice in ("1,250", "'1,250' may mean 1250 or 1.250"), ("3 kg", "'3 kg' is not a length"):
        type_into(element("pixel_size"), typed, Keys.ENTER)
        wait_until(lambda: element("notice").text.startswith(advice))  # noqa: B023
    wait_for_own_view(browser, service, pixel_size=10)


def test_the_focus_bar_is_green_only_at_a_peak_that_the_lens_has_passed(browser, slide):
    def turn_lens(blur, is_there):
        show(cv2.GaussianBlur(photograph("chelsea")[:240, :320], (0, 0), blur))
        wait_until(lambda: is_there(service.state()["focus"]["value"]))

    def is_green():
        polls = browser.execute_script("return polls")
        wait_until(lambda: browser.execute_script("return polls") > polls + 4)
        red, green, _ = shown(element, "focus-fill").mean((0, 1))
        return green > red + 50

    service, show = slide
    turn_lens(3, lambda figure: 0 < figure < 15)
    element = open_page(browser, service.url)
    browser.execute_script("const ask = fetch; window.polls = 0; window.fetch = (...all) => (polls++, ask(...all))")
    element("show-focus").click()
    assert not is_green() and element("focus-fill").size["width"] < 0.6 * element("focus-bar").size["width"]
    for blur, is_found in (0.5, False), (3, False), (0.5, True):
        turn_lens(blur, lambda figure: (figure > 15) == (blur < 1))  # noqa: B023
        assert is_green() == is_found


def test_the_locator_shows_the_whole_picture_and_moves_the_view(browser, slide):
    service, show = slide
    show(np.kron([[40, 100], [160, 220]], np.ones((120, 160))).astype(np.uint8)[..., None].repeat(3, 2))
    element = open_page(browser, service.url)
    assert not element("locator").is_displayed()
    keys(browser, "x++++")
    corners = """
        const { width, height } = arguments[0], pixels = arguments[0].getContext("2d");
        const row = (y) => [5, width - 5].map((x) => pixels.getImageData(x, y, 1, 1).data[1]);
        return width && [5, height - 5].flatMap(row);
    """
    mirrored = pytest.approx([100, 40, 220, 160], abs=3)
    wait_until(lambda: browser.execute_script(corners, element("thumbnail")) == mirrored)
    mouse(browser, spot(element("locator"), 0.3, 0.7))
    wait_for_own_view(browser, service, center=pytest.approx([0.3, 0.7], abs=0.01))
    keys(browser, "t")
    turned = pytest.approx([220, 100, 160, 40], abs=3)
    wait_until(lambda: browser.execute_script(corners, element("thumbnail")) == turned)


def test_the_crosshair_is_the_services_own(browser, slide):
    service, show = slide
    show(np.full((240, 320, 3), 60, np.uint8))
    element = open_page(browser, service.url)

    def middle_of_what_is_bright():
        picture = shown(element)[..., 1]
        bright = np.argwhere(picture > 160)
        return list((bright.min(0) + bright.max(0) + 1) / 2 / picture.shape) if len(bright) else None

    for is_on, middle in (True, pytest.approx([0.5, 0.5], abs=0.005)), (False, None):
        keys(browser, "j")
        wait_for_own_view(browser, service, crosshair=is_on)
        wait_until(lambda: middle_of_what_is_bright() == middle)  # noqa: B023
        assert element("show-cross").get_attribute("aria-pressed") == str(is_on).lower()


def test_the_focus_bar_holds_its_peak_and_the_histogram_warns_of_clipping(browser, slide):
    service, show = slide
    sharp = photograph("chelsea")[:240, :320]
    show(sharp)
    wait_until(lambda: np.abs(service.request("/capture").pixels - sharp).mean() < 3)
    element = open_page(browser, service.url)
    element("show-focus").click()
    element("show-histogram").click()

    def figure(name):
        return float(element(name).get_property("textContent"))

    peak = figure("focus-peak")
    assert figure("focus-value") == peak > 0 and not element("clipping").is_displayed()
    show(cv2.GaussianBlur(sharp, (0, 0), 2))
    wait_until(lambda: figure("focus-value") < peak / 2)
    wait_until(lambda: element("focus-fill").size["width"] < element("focus-bar").size["width"] / 2)
    assert figure("focus-peak") == peak
    element("focus-reset").click()
    wait_until(lambda: figure("focus-peak") == figure("focus-value"))

    show(np.where(np.arange(320)[:, None] < 80, 255, sharp).astype(np.uint8))
    wait_for_text(element("bright"), "25% white")
    assert element("clipping").is_displayed()
    element("peaking").click()
    wait_for_own_view(browser, service, peaking=True)


def test_the_full_sensor_is_saved_in_its_own_values(browser, thermal, tmp_path):
    element = open_page(browser, thermal.url)
    saved = tifffile.imread(download(element("capture"), tmp_path / "saved"))
    assert (saved.shape, saved[6, 24], saved[18, 4]) == ((24, 32), 61.5, -5)
