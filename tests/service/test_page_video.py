"""The page's players in headless Chromium: colours, the live edge, recovery and falling back."""

import subprocess
import time

import numpy as np
import pytest
from selenium.webdriver.support.select import Select

from tests.service.browser import before_each_page, keys, open_page, shown, wait_for_picture
from tests.service.counter import FIND_PICTURE, READ_COUNTER, numbered
from tests.service.proxy import nginx
from tests.service.support import serving
from tests.sources.camera.fake import FakeCamera
from tests.support import wait_until

# Keeps the mean level of the darkest picture at any refresh of the screen. A reload would lose it.
WATCH_FOR_BLACK = f"""
    const cells = new OffscreenCanvas(4, 4).getContext("2d", {{ willReadFrequently: true }});
    window.darkest = 255;
    requestAnimationFrame(function look() {{
        {FIND_PICTURE}
        cells.clearRect(0, 0, 4, 4);
        if (picture) cells.drawImage(picture, 0, 0, 4, 4);
        const greens = cells.getImageData(0, 0, 4, 4).data.filter((_, index) => index % 4 === 1);
        darkest = Math.min(darkest, greens.reduce((sum, level) => sum + level) / 16);
        requestAnimationFrame(look);
    }});
"""
NOTE_BANNERS = """
    const banner = document.getElementById("banner");
    window.banners = [];
    new MutationObserver(() => banners.push(banner.textContent)).observe(banner, { childList: true });
"""
# Notes the buffer as each frame joins it. Any later look would also measure how promptly the machine plays.
NOTE_APPENDS = """
    const append = SourceBuffer.prototype.appendBuffer;
    window.appends = [];
    SourceBuffer.prototype.appendBuffer = function (bytes) {
        const end = () => (this.buffered.length ? this.buffered.end(this.buffered.length - 1) : 0);
        const before = end(), playhead = document.querySelector("video").currentTime;
        const note = () => appends.push([this.buffered.length, end() - before, end() - playhead]);
        this.addEventListener("updateend", note, { once: true });
        append.call(this, bytes);
    };
"""
BUFFER_START = 'return document.querySelector("video").buffered.start(0)'
HINDRANCES = {
    "no decoder": "MediaSource.isTypeSupported = () => false",
    "start by itself": """
        HTMLMediaElement.prototype.play = () => Promise.reject(new DOMException("", "NotAllowedError"));
    """,
    # The real decoder gets frames whose first unit has an impossible length.
    "the video": """
        const append = SourceBuffer.prototype.appendBuffer;
        SourceBuffer.prototype.appendBuffer = function (bytes) {
            const at = new TextDecoder("latin1").decode(bytes).indexOf("mdat");
            append.call(this, at < 0 ? bytes : bytes.fill(127, at + 4));
        };
    """,
    # As WebKit does, for an iPhone without Media Source Extensions.
    "Media Source Extensions": """
        delete window.MediaSource;
        ReadableStreamDefaultReader.prototype.read = () => Promise.reject(new TypeError("Load failed"));
    """,
}
# Chromium's own MediaSource under an iPhone's name, with WebKit's condition for opening, and no frame callbacks.
MANAGED = """
    window.ManagedMediaSource = class extends MediaSource {
        addSourceBuffer(type) {
            const video = document.querySelector("video");
            if (!video.disableRemotePlayback || !video.playsInline || !video.muted) throw new Error("not open");
            window.managed = this;
            return super.addSourceBuffer(type);
        }
    };
    delete window.MediaSource;
    delete HTMLVideoElement.prototype.requestVideoFrameCallback;
"""


@pytest.fixture
def service(service):
    service.control(method="bilinear", merge="off", size="640x360")  # It leaves the processor to the browser.
    return service


@pytest.fixture
def second_window(browser):
    first = browser.current_window_handle
    browser.switch_to.new_window("window")
    second = browser.current_window_handle
    browser.switch_to.window(first)
    yield second
    browser.switch_to.window(second)
    browser.close()
    browser.switch_to.window(first)


def streams(service):
    return set(service.state()["stream"]["clients_stat"])


def wait_for_motion(element, format):
    wait_until(lambda: element("bandwidth").text.startswith(format))
    wait_for_picture(element)
    first = shown(element)
    assert first.std() > 20
    wait_until(lambda: (shown(element) != first).any())


def test_the_colours_and_range_of_h264_are_those_of_a_png_snapshot(browser, bars):
    with serving("--source", bars[0], "--fps", 10) as service:
        element = open_page(browser, service.url)
        assert element("bandwidth").text.startswith("H.264") and not element("still").is_displayed()
        pictures = shown(element), service.request("/snapshot?format=png").pixels
    seen, wanted = (each[len(each) // 2, each.shape[1] // 10 :: each.shape[1] // 5] for each in pictures)
    # Without a GPU, Chromium converts with libyuv, which weighs BT.709's Cb by 2 instead of 2.112 for blue.
    blue_difference = wanted[:, 2] - wanted @ [0.2126, 0.7152, 0.0722]
    without_gpu = wanted - np.outer(blue_difference, [0, 0, 1 - 2 / 2.112])
    assert min(np.abs(seen - each).max() for each in (wanted, without_gpu)) <= 2


def test_it_stays_at_the_live_edge_with_a_short_buffer_whatever_the_rate(browser):
    source = "--source", "-", "--raw", "320x96:gray", "--fps", 60, "--scale", 2, "--method", "nearest"
    with serving(*source, stdin=subprocess.PIPE, bufsize=0) as service:
        count = 0

        def send(*pauses):
            nonlocal count
            for pause in pauses:
                time.sleep(pause)
                count += 1
                service.process.stdin.write(numbered(np.zeros((96, 320), np.uint8), count).tobytes())
            wait_until(lambda: browser.execute_script(READ_COUNTER) == count)
            return browser.execute_script(BUFFER_START)

        with before_each_page(browser, NOTE_APPENDS):
            browser.get(service.url)
        wait_until(lambda: streams(service))
        service.process.stdin.write(bytes(96 * 320))
        wait_for_picture(lambda name: browser.find_element("id", name), 640)
        send(0)
        opened = streams(service)
        for pauses in [1 / 9] * 5, [0.9], [0] * 30, [0.3, 0.01, 0.01, 0.4, 0.03]:
            send(*pauses)
        wait_until(lambda: send(*[0.015] * 20) > 0)
        assert streams(service) == opened
        pieces, durations, leads = np.transpose(browser.execute_script("return appends"))
    assert pieces.max() == 1
    # A frame ends close to the playhead. If the buffer is already beyond that, it adds next to nothing.
    assert len(leads) > 6 and durations[leads >= 0.2].max(initial=0) < 0.003


def test_it_outlives_a_new_size_an_outage_and_a_restart_directly_and_behind_nginx(browser, second_window, tmp_path):
    camera = FakeCamera(tmp_path, scene=True)
    flags = "--source", "picam", "--capture-size", "320x240", "--fps", 10, "--method", "bilinear"
    env = camera.environment | {"EDGE_PASSWORD": "secret"}
    windows = browser.current_window_handle, second_window

    def wait_in_both(condition):
        for window in windows:
            browser.switch_to.window(window)
            wait_until(condition)

    def shows_the_scene():
        return np.median(shown(element)) == pytest.approx(128, abs=3)

    with serving(*flags, "--size", "640x360", env=env) as service, nginx(service, tmp_path) as proxy:
        for window, url in zip(windows, (service.url, proxy), strict=True):
            browser.switch_to.window(window)
            element = open_page(browser, url.replace("//", "//me:secret@"), 640)
            browser.execute_script(WATCH_FOR_BLACK)
            element("turn").click()
        wait_in_both(lambda: element("view").size["width"] < element("view").size["height"])

        browser.execute_script(NOTE_BANNERS)
        camera.set(state="silent")
        wait_in_both(lambda: element("banner").text == "No signal")
        assert "Waiting · nothing new from the camera" in browser.execute_script("return banners")
        camera.set(state="ok")
        wait_in_both(lambda: element("signal").text == "Live" and shows_the_scene())
        camera.set(state="abort")
        wait_in_both(lambda: element("banner").text == "No signal")
        camera.set(state="ok")
        wait_in_both(lambda: element("signal").text == "Live" and shows_the_scene())

        service.process.stop()
        wait_in_both(lambda: element("banner").text.startswith("No connection · picture from") and shows_the_scene())
        with serving(*flags, "--size", "640x200", "--port", service.port, env=env):
            wait_in_both(lambda: element("view").size["width"] < element("view").size["height"] / 3)
            wait_in_both(lambda: element("signal").text == "Live" and element("bandwidth").text.startswith("H.264"))
            wait_in_both(lambda: browser.execute_script("return darkest") > 20)


@pytest.mark.parametrize("reason", HINDRANCES)
def test_it_falls_back_to_mjpeg_and_says_why(browser, service, reason):
    with before_each_page(browser, HINDRANCES[reason]):
        element = open_page(browser, service.url)
    wait_for_motion(element, "MJPEG")
    assert reason in element("fallback").get_property("textContent")


def test_the_managed_form_plays_and_starts_afresh_when_told_to_stop(browser, service):
    with before_each_page(browser, MANAGED):
        element = open_page(browser, service.url)
    video = browser.find_element("tag name", "video")
    browser.execute_script("managed.dispatchEvent(new Event('endstreaming'))")
    wait_until(lambda: browser.find_elements("tag name", "video") not in ([], [video]))
    wait_for_motion(element, "H.264")


def test_a_stream_that_stops_while_the_service_answers_is_called_stalled(browser, service):
    element = open_page(browser, service.url)
    browser.execute_script("ReadableStreamDefaultReader.prototype.read = () => new Promise(() => {})")
    wait_until(lambda: element("banner").text.startswith("Stalled · picture from"))


def test_the_user_chooses_the_format_and_hiding_stops_the_stream(browser, service):
    element = open_page(browser, service.url)
    element("stream-details").click()
    for format in "MJPEG", "H.264":
        Select(element("format")).select_by_visible_text(format)
        wait_for_motion(element, format)
        wait_until(lambda: element("bandwidth").text.endswith("bit/s"))
        assert bool(browser.find_elements("tag name", "video")) == (format == "H.264")

    browser.execute_script("""
        const ask = fetch;
        window.unseen = 0;
        window.fetch = (...request) => ((unseen += document.hidden), ask(...request));
    """)
    page = browser.current_window_handle
    browser.switch_to.new_window("tab")
    wait_until(lambda: not streams(service))
    time.sleep(1)  # Two polls would be due.
    browser.close()
    browser.switch_to.window(page)
    wait_until(lambda: streams(service))
    assert browser.execute_script("return unseen") == 0


def test_a_zoom_changes_the_pictures_size_within_one_stream_and_not_its_place(browser):
    with serving("--source", "sim", "--capture-size", "640x360", "--size", "960x540", "--fps", 10) as service:
        service.control(method="bicubic")
        element = open_page(browser, service.url)
        browser.execute_script(WATCH_FOR_BLACK + NOTE_BANNERS)
        stage = element("stage").size["width"]
        wait_until(lambda: element("view").get_attribute("data-size") == f"{stage}x{round(stage * 9 / 16)}")
        opened, place, size = streams(service), element("view").rect, element("view").get_attribute("data-size")
        keys(browser, "+" * 6)
        wait_for_picture(element, 480)
        wait_for_motion(element, "H.264")
        assert element("view").rect == place
        keys(browser, "-" * 6)
        wait_until(lambda: element("view").get_attribute("data-size") == size)
        wait_for_motion(element, "H.264")
        assert streams(service) == opened
        assert browser.execute_script("return darkest") > 30 and set(browser.execute_script("return banners")) <= {
            "Live"
        }
