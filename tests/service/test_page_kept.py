"""What the page has the service remember: shared views, calibrations and presets, in headless Chromium."""

from functools import partial

import pytest
from selenium.webdriver import Keys

from tests.service.browser import (
    AWKWARD_TEXT,
    CHEAP,
    UNFOLD,
    is_pressed,
    keys,
    mouse,
    open_page,
    set_screen,
    set_slider,
    spot,
    type_into,
    wait_for_own_view,
    wait_for_text,
)
from tests.service.support import serving
from tests.support import wait_until


def press_twice(button, question):
    button.click()
    wait_for_text(button, question)
    mouse(button.parent, spot(button, 0.5, 0.5))


def test_a_calibration_and_what_was_shared_outlast_a_crash_until_they_are_restored(browser, tmp_path):
    flags = *CHEAP, "--pixel-size", 4.25, "--state", tmp_path
    with serving(*flags) as service:
        element = open_page(browser, service.url)
        keys(browser, "u")
        wait_for_text(element("length"), "204.0 µm")
        type_into(element("true-length"), "102", Keys.ENTER)
        wait_for_text(element("length"), "102.0 µm")
        element("vflip").click()
        element("share").click()
        set_slider(element("gain"), 1)
        wait_until(lambda: service.state()["kept"]["keys"] == ["gain", "pixel_size", "vflip"])
        service.control(hflip=True, keep=True)  # It is answered once all of them are on the disk.
        service.control(zoom=2)
        wait_for_text(element("zoom-value"), "2.0×")
        service.process.kill()
        service.process.wait()

    with serving(*flags, "--port", service.port) as service:
        wait_for_own_view(browser, service, zoom=1, vflip=True, pixel_size=pytest.approx(2.125))
        wait_for_text(element("zoom-value"), "1.0×")
        element = open_page(browser, service.url)
        keys(browser, "u")
        wait_for_text(element("length"), "102.0 µm")
        assert is_pressed(element("vflip")) and not is_pressed(element("gain-auto"))
        press_twice(element("restore"), "Press again to restore")
        wait_for_text(element("length"), "204.0 µm")
        wait_until(lambda: "4.25 µm a pixel" in element("notice").text and is_pressed(element("gain-auto")))
        assert not is_pressed(element("vflip"))

    next(tmp_path.glob("*/state.json")).write_text("{")
    with serving(*flags, "--port", service.port):
        wait_until(lambda: "was damaged" in element("kept-notices").text)
        element("dismiss").click()
        assert not element("kept").is_displayed()


def test_the_ruler_never_reads_differently_without_a_word(any_browser, instrument):
    element = open_page(any_browser, f"{instrument.url}/?pixel_size=8")
    wait_for_text(
        element("calibrated-text"), "This address has its own calibration: 8 µm a pixel. The camera's is 2 µm a pixel."
    )
    type_into(element("pixel_size"), "1", Keys.ENTER)
    wait_until(lambda: "pixel_size" not in any_browser.current_url)
    assert instrument.state()["controls"]["pixel_size"] == 1
    element("undo-calibration").click()
    wait_for_own_view(any_browser, instrument, pixel_size=2)
    wait_for_text(element("measure-summary"), "2 µm a pixel")
    instrument.control(pixel_size=3)
    wait_for_text(element("notice"), "The calibration is 3 µm a pixel. It was 2 µm a pixel.")


def test_a_preset_holds_what_its_maker_saw_and_its_name_stays_text(any_browser, instrument):
    element = open_page(any_browser, f"{instrument.url}/?zoom=3&gamma=2")
    type_into(element("caption"), AWKWARD_TEXT, Keys.ENTER)
    type_into(element("preset-name"), AWKWARD_TEXT, Keys.ENTER)
    wait_for_text(element("presets-summary"), AWKWARD_TEXT)
    load, delete = element("preset-list").find_elements("tag name", "button")
    assert load.text == AWKWARD_TEXT and not any_browser.find_elements("tag name", "b")

    type_into(element("pixel_size"), "9", Keys.ENTER)
    element("hflip").click()
    keys(any_browser, "+[")
    wait_for_own_view(any_browser, instrument, zoom=3.75, hflip=True, pixel_size=9)
    wait_until(lambda: not is_pressed(load))
    keys(any_browser, "1")
    wait_for_own_view(any_browser, instrument, zoom=3, gamma=2, hflip=False, pixel_size=2, caption=AWKWARD_TEXT)
    wait_until(lambda: is_pressed(load) and "?" not in any_browser.current_url)
    press_twice(delete, "Delete for good?")
    wait_until(lambda: instrument.state()["kept"]["presets"] == [] and not element("preset-list").is_displayed())


def test_a_folder_that_cannot_be_written_is_reported(browser, tmp_path):
    (tmp_path / "file").touch()
    set_screen(browser, 568, 320, touch=True)  # Here the panel starts hidden.
    with serving(*CHEAP, "--state", tmp_path / "file" / "<b>") as service:
        browser.get(service.url)
        element = partial(browser.find_element, "id")
        wait_until(lambda: "will not outlast a restart" in element("notice").text)
        browser.execute_script(UNFOLD)
        element("show-panel").click()
        assert "/file/<b>" in element("kept-error").text
        type_into(element("pixel_size"), "1", Keys.ENTER)
        wait_for_text(element("notice"), "This calibration cannot be kept, so a restart will lose it.")
