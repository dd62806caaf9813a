"""A viewer's view in the page's address, in headless Chromium."""

from functools import partial
from itertools import pairwise
from urllib.parse import parse_qsl, quote, urlsplit

import pytest
from selenium.webdriver import Keys

from tests.service.browser import (
    AWKWARD_TEXT,
    keys,
    open_page,
    set_screen,
    type_into,
    wait_for_own_view,
    wait_for_picture,
    wait_for_text,
)
from tests.service.proxy import nginx
from tests.support import wait_until

WATCH_WRITES = """
    const replace = history.replaceState.bind(history);
    window.writes = [];
    history.replaceState = (...all) => (writes.push(performance.now()), replace(...all));
"""


def wait_for_address(browser, **expected):
    def query():
        return dict(parse_qsl(urlsplit(browser.current_url).query, keep_blank_values=True))

    wait_until(lambda: query() == expected, what=lambda: f"{expected}, not {query()}")


def test_the_view_outlasts_a_reload_under_a_proxys_prefix(browser, instrument, tmp_path):
    with nginx(instrument, tmp_path) as url:
        element = open_page(browser, f"{url}?token=a%2Fb#top")
        entries = browser.execute_script(f"{WATCH_WRITES}; return history.length")
        keys(browser, "x", "+-" * 10, "++", Keys.LEFT)
        type_into(element("caption"), AWKWARD_TEXT, Keys.ENTER)
        wait_for_address(browser, hflip="true", zoom="1.5625", center="0.436,0.5", caption=AWKWARD_TEXT, token="a/b")
        length, writes = browser.execute_script("return [history.length, writes]")
        assert length == entries and all(later - at > 300 for at, later in pairwise(writes))

        browser.refresh()
        wait_for_picture(element)
        wait_for_own_view(browser, instrument, hflip=True, zoom=1.5625, center=[0.436, 0.5], caption=AWKWARD_TEXT)
        assert element("caption").get_property("value") == element("save-summary").text == AWKWARD_TEXT
        element("follow").click()
        wait_until(lambda: browser.current_url == f"{url}?token=a%2Fb#top")


def test_an_address_changes_nothing_shared_and_a_bad_value_costs_only_itself(browser, instrument):
    set_screen(browser, 360, 740, touch=True)
    before = instrument.state()["controls"]
    good, foreign = "ZOOM=4x&center=0.8,0.25&denoise=2&range=none&quality=", "exposure=3&keep=true&mend=on&fit=1x1"
    browser.get(f"{instrument.url}/?{good}&gamma={quote('<img src=x>')}&scale=9999&{foreign}")
    element = partial(browser.find_element, "id")
    notice = element("notice").get_property("textContent")
    assert "gamma: '<img src=x>' is not a number" in notice and "scale: the picture would be too large" in notice
    wait_for_own_view(browser, instrument, zoom=4, center=[0.8, 0.25], denoise=2, gamma=1)
    wait_for_text(element("zoom-value"), "4.0×")
    wait_for_address(browser, zoom="4", center="0.8,0.25", denoise="2", range="none", **dict(parse_qsl(foreign)))
    assert instrument.state()["controls"] == before and browser.get_log("browser") == []


def test_a_copied_link_shows_what_its_sender_saw_after_the_shared_view_has_changed(browser, instrument):
    instrument.control(zoom=3, center=[0.25, 0.75])
    element = open_page(browser, instrument.url)
    keys(browser, "]")
    element("copy-link").click()
    browser.execute_script("document.onpaste = (event) => (window.pasted = event.clipboardData.getData('text'))")
    element("preset-name").send_keys(Keys.CONTROL, "v")
    link = wait_until(lambda: browser.execute_script("return window.pasted"))
    instrument.control(zoom=2, rotate=90, saturation=0, caption="later")
    open_page(browser, link)
    seen = {"zoom": 3, "center": pytest.approx([0.25, 0.75]), "rotate": 0, "gamma": 1.1, "saturation": 1}
    wait_for_own_view(browser, instrument, **seen, caption=None)
