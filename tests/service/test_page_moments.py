"""Freezing, clips and saved legends in headless Chromium, on frames that carry their number."""

import numpy as np
import pytest
from PIL import Image
from selenium.webdriver import Keys

from edge.live import moment
from edge.live.subscribers import clip as clips
from edge.view.palettes import colors
from tests.service.browser import (
    before_each_page,
    download,
    keys,
    mouse,
    open_page,
    set_screen,
    spot,
    type_into,
    wait_for_own_view,
    wait_for_picture,
    wait_for_text,
)
from tests.service.counter import READ_COUNTER
from tests.service.filming import counted, filming, number_in
from tests.service.support import decode, probe
from tests.support import wait_until
from tests.view.letters import says

SCREENS = {"desktop": (960, 600), "phone": (360, 640, 1, True)}
# As on a slow link, the request comes late.
DELAY_FREEZING = """
    const ask = fetch;
    window.fetch = async (...request) => {
        if (request[0].includes("/freeze?")) await new Promise((go) => (window.go = go));
        return ask(...request);
    };
"""
AFTER_TWO_REFRESHES = "requestAnimationFrame(() => requestAnimationFrame(arguments[0]))"


@pytest.fixture
def camera():
    with filming(lambda number: counted(number, (320, 192)), fps=10, method="bilinear") as camera:
        yield camera


def saved(element, name, folder):
    with Image.open(download(element(name), folder / f"{name}-{len(list(folder.iterdir()))}")) as picture:
        return np.asarray(picture.convert("RGB"))


def viewer(camera, element):
    return camera.request(f"/state?key={element('view').get_attribute('data-key')}").json["result"].get("viewer", {})


def press_freeze(camera, element):
    element("freeze").click()
    wait_until(lambda: viewer(camera, element).get("frozen"))


def open_on(browser, camera, screen, format):
    set_screen(browser, *SCREENS[screen])
    with before_each_page(browser, f"Storage.prototype.getItem = (key) => key === 'edge-format' ? '{format}' : null"):
        return open_page(browser, camera.url, unfolded=False)


@pytest.mark.parametrize(("screen", "format"), [("desktop", "H.264"), ("phone", "MJPEG")])
def test_the_frame_on_the_screen_is_frozen_zoomed_and_saved(browser, camera, tmp_path, monkeypatch, screen, format):
    monkeypatch.setattr(moment, "_HISTORY_NS", 60 * 10**9)  # However slow this machine is.
    element, scene = open_on(browser, camera, screen, format), camera.scene
    seen, camera.scene = 1 << 19, lambda _: scene(seen)
    wait_until(lambda: browser.execute_script(READ_COUNTER) == seen)
    browser.execute_async_script(AFTER_TWO_REFRESHES)
    browser.execute_script(DELAY_FREEZING)
    element("freeze").click()
    camera.scene = scene
    wait_until(lambda: number_in(camera.request("/snapshot").pixels) != seen)
    assert browser.execute_script(READ_COUNTER) == seen
    browser.execute_script("go()")
    wait_until(lambda: viewer(camera, element).get("frozen"))
    wait_until(lambda: element("banner").text.startswith("Frozen · picture from"))
    assert number_in(saved(element, "save-jpeg", tmp_path)) == browser.execute_script(READ_COUNTER) == seen

    keys(browser, "+" * 4)
    wait_for_own_view(browser, camera, zoom=1.25**4)
    wait_until(lambda: browser.execute_script(READ_COUNTER) is None)
    assert element("signal").get_property("textContent") == "Frozen"
    keys(browser, "0")
    wait_until(lambda: browser.execute_script(READ_COUNTER) == seen)

    element("freeze").click()
    wait_until(lambda: browser.execute_script(READ_COUNTER) not in (seen, None) and not camera.graph.views.moments)


def test_a_frozen_picture_is_measured_outlasts_a_hidden_tab_and_is_never_replaced(browser, camera, tmp_path):
    element = open_page(browser, camera.url)
    press_freeze(camera, element)
    number = number_in(saved(element, "save-png", tmp_path))
    assert (saved(element, "capture", tmp_path)[..., 0] == camera.scene(number)).all()
    element("show-ruler").click()
    for across in 0.25, 0.75:
        mouse(browser, spot(element("view"), across, 0.8))
    type_into(element("true-length"), "80", Keys.ENTER)
    wait_for_text(element("length"), "80.00 µm")
    assert viewer(camera, element)["controls"]["pixel_size"] == pytest.approx(0.5, rel=0.01)
    element("stack").click()
    wait_until(lambda: "needs live frames" in element("notice").text)

    def leave_and_return(meanwhile):
        page = browser.current_window_handle
        browser.switch_to.new_window("tab")
        wait_until(lambda: not camera.metric("clients"))
        meanwhile()
        browser.close()
        browser.switch_to.window(page)

    leave_and_return(lambda: None)
    wait_until(lambda: viewer(camera, element).get("frozen"))
    assert number_in(saved(element, "save-jpeg", tmp_path)) == number

    (name,) = camera.graph.views.moments._held
    leave_and_return(lambda: camera.request(f"/page/thaw?frozen={name}", b""))
    wait_until(lambda: element("banner").text.startswith("Lost · the service no longer has this frozen picture"))
    files = set(tmp_path.rglob("*"))
    element("save-jpeg").click()
    wait_until(lambda: element("notice").text.startswith("Nothing was saved"))
    assert set(tmp_path.rglob("*")) == files and browser.execute_script(READ_COUNTER) == number
    element("freeze").click()
    wait_for_picture(element)


def test_a_frozen_picture_never_gets_or_gives_the_calibration_of_other_pixels(browser, camera):
    camera.control(pixel_size=2)
    camera.request("/presets", "save=40x")
    element = open_page(browser, camera.url)
    press_freeze(camera, element)
    element("show-ruler").click()
    camera.scene = counted
    wait_until(lambda: camera.graph.hub.latest.size == (160, 96))
    type_into(element("true-length"), "80", Keys.ENTER)
    wait_until(lambda: "calibrate on a new one" in element("notice").text)
    element("preset-list").find_element("tag name", "button").click()
    wait_for_picture(element)


def test_a_thermal_picture_is_probed_frozen_and_saved_with_the_screens_legend(browser, tmp_path):
    def room(hot):
        scene = np.full((24, 32), 20, np.float32)
        scene[4:10, 4:10] = hot
        return scene

    with filming(lambda _: room(40), fps=5, temperature="celsius", colormap="inferno", gamma=2) as camera:
        element = open_page(browser, camera.url)
        for is_frozen in False, True:
            if is_frozen:
                press_freeze(camera, element)
                camera.scene = lambda _: room(90)
                wait_until(lambda: camera.state()["temperature"]["max"] == 90)
                mouse(browser, spot(element("view"), 7 / 32, 7 / 24), pressed=False)
                wait_for_text(element("probe"), "40.0 °C")
            wait_for_text(element("bar-high"), "40.0 °C")
            picture = saved(element, "save-png", tmp_path)
            height, width, _ = picture.shape
            text = max(14, min(width // 32, height // 26))
            assert all(says(picture[:, width // 2 :], element(end).text, text) for end in ("bar-low", "bar-high"))
            # Half way up the bar is the colour of 30 °C, which the gamma has moved up the palette.
            middle = picture[height // 2, width - text // 2 - text // 3].astype(int)
            assert np.abs(middle - colors("inferno")[round(255 * 0.5**0.5), 0]).max() <= 4


@pytest.mark.parametrize(("screen", "format"), [("desktop", "H.264"), ("phone", "MJPEG")])
def test_a_clip_begins_before_the_press_and_follows_a_zoom(browser, camera, tmp_path, monkeypatch, screen, format):
    def wait_for_frames(count):
        first = wait_until(lambda: browser.execute_script(READ_COUNTER))
        return first, wait_until(lambda: (last := browser.execute_script(READ_COUNTER) or 0) >= first + count and last)

    monkeypatch.setattr(clips, "LEAD_SECONDS", 60)  # However slow this machine is.
    element = open_on(browser, camera, screen, format)
    _, pressed = wait_for_frames(8)
    element("clip").click()
    wait_until(lambda: element("recording").text not in ("", "0:00"))
    assert element("clip").text == "Stop"
    keys(browser, "+" * 6)
    wait_for_own_view(browser, camera, zoom=1.25**6)
    if screen == "desktop":  # There the stream changes its size.
        (clip,) = camera.graph.views.clips._clips.values()
        wait_until(lambda: len({run[0].track.size for run in list(clip._runs)}) > 1)
    wait_until(lambda: browser.execute_script(READ_COUNTER) is None)
    keys(browser, "0")
    last, _ = wait_for_frames(3)
    path = download(element("clip"), tmp_path / "clip")
    found = probe(path)
    pictures, times = decode(path, (found["width"], found["height"])), found["times"]
    assert path.suffix == ".mp4" and times[0] == 0 and (np.diff(times) > 0).all()
    assert float(found["duration"]) == pytest.approx(times[-1], abs=0.2) and number_in(pictures[-1]) >= last
    assert number_in(pictures[0]) < pressed if format == "H.264" else number_in(pictures[0]) >= pressed
    wait_for_text(element("clip"), "Record")
    assert not element("recording").is_displayed()


def test_only_the_page_has_its_last_seconds_kept(camera):
    with camera.video("key=other") as video:
        next(video)
        assert not camera.graph.views.clips.get("other") and not camera.graph.hub.shared.history.nearest(0)
