"""What comes back after a restart, and what wins over it."""

import logging

import pytest

from edge.options.control import CONTROL_KEYS
from tests.kept.support import edit, running, state_file

CHANGES = {
    "method": "dcci",
    "merge": "on",
    "denoise": 2.5,
    "zoom": 3,
    "center": [0.3, 0.6],
    "size": "90x",
    "rival": "bicubic",
    "rotate": 90,
    "hflip": True,
    "vflip": True,
    "steady": True,
    "range": [10, 200],
    "gamma": 1.5,
    "saturation": 0.5,
    "colormap": "iron",
    "pixel_size": 0.65,
    "scale_bar": False,
    "legend": True,
    "crosshair": True,
    "peaking": True,
    "caption": '"<b>" 100% ../é',
    "quality": 55,
    "mend": False,
    "chessboard": True,
    "ev": -0.5,
    "white_balance": [1.5, 2],
    "exposure": 12.5,
    "gain": 2,
}


def test_every_key_comes_back_and_the_log_names_it(caplog):
    needs_more = {"scale", "flat", "dark", "focus", "isp_sharpness", "isp_denoise", "sensor_mode"}
    assert CHANGES.keys() == set(CONTROL_KEYS) - needs_more
    with running() as first:
        configured = first.controls
        first.keep(**CHANGES)
    caplog.set_level(logging.INFO)
    with running() as second:
        assert second.controls.items() >= CHANGES.items() and not second.notices
        assert second.instrument.kept == sorted(CHANGES)
        assert all(f"{key}=" in caplog.text for key in CHANGES)
        second.instrument.restore()
        assert second.controls == configured and not second.instrument.kept
    with running() as third:
        assert third.controls == configured


def test_a_change_without_keep_writes_nothing_and_leaves_what_is_kept(home):
    with running() as first:
        first.control(zoom=2, pixel_size=3)
    assert not list(home.iterdir())
    with running() as second:
        second.keep(zoom=4)
        second.control(zoom=8, hflip=True)
        second.keep(gain=2)
    with running() as third:
        assert third.controls.items() >= {"zoom": 4, "hflip": False, "gain": 2}.items()


def test_a_refused_change_keeps_nothing_and_the_configured_value_needs_no_keeping():
    with running(zoom=2) as service:
        with pytest.raises(ValueError, match="focus"):
            service.keep(zoom=3, focus=2)
        assert service.controls["zoom"] == 2 and not service.instrument.kept
        service.keep(zoom=3, size="80x")
        service.keep(zoom=2, scale=2)
        assert not service.instrument.kept


@pytest.mark.parametrize(
    ("before", "kept", "after", "expected"),
    [
        ({"rotate": 90}, {"rotate": 180}, {"rotate": 270}, {"rotate": 270}),
        ({"rotate": 90}, {"rotate": 180}, {}, {"rotate": 0}),
        ({}, {"rotate": 180}, {"rotate": 0}, {"rotate": 0}),
        ({}, {"size": "80x"}, {"scale": 3}, {"scale": [3, 3]}),
        ({"size": "80x"}, {"scale": 2}, {"size": "90x"}, {"size": "90x"}),
        ({}, {"range": [20, 30]}, {"temperature": "celsius"}, {"range": None}),
        ({}, {"zoom": 2}, {"roi": "0,0,32,32"}, {"zoom": 1}),
        ({"exposure": 5}, {"exposure": None}, {"exposure": 6}, {"exposure": 6}),
    ],
)
def test_an_edit_wins_for_good_and_costs_no_other_value(before, kept, after, expected):
    with running(**before) as service:
        configured = service.controls
        service.keep(**kept, quality=50)
        changed = service.controls
    with running(**before) as service:
        assert service.controls == changed
    with running(**after) as service:
        assert service.controls.items() >= (expected | {"quality": 50}).items()
    with running(**before) as service:
        assert service.controls == configured | {"quality": 50}


def test_the_same_setting_in_other_words_is_no_edit():
    with running(exposure="10ms") as service:
        service.keep(exposure=20)
    with running(exposure="1/100") as service:
        assert service.controls["exposure"] == 20


def test_a_turn_takes_the_centre_and_the_size_along_whichever_of_them_is_kept():
    with running() as service:
        service.keep(center=[0.2, 0.4], size="80x40")
        service.keep(rotate=90)
        turned = service.controls
    with running() as service:
        assert service.controls == turned and (turned["center"], turned["size"]) == ([0.6, 0.2], "40x80")
        service.instrument.restore()
        service.control(rotate=90)
        service.keep(center=[0.6, 0.2], size="40x80")
    with running() as service:
        assert service.controls.items() >= {"rotate": 0, "center": [0.2, 0.4], "size": "80x40"}.items()


def test_what_an_action_found_is_kept_and_a_kept_value_wins_over_a_configured_action():
    with running(fps=100) as service:
        service.keep(exposure="lock", white_balance="once")
        found = service.controls
        assert service.instrument.kept == ["exposure", "gain", "white_balance"]
    with running() as service:
        assert service.controls == found and len(found["white_balance"]) == 2
    with running(fps=100, exposure="lock") as service:
        service.keep(exposure=None)
    with running(fps=100, exposure="lock") as service:
        assert not service.service.source.pending and service.controls["exposure"] is None
        service.instrument.restore()
        assert service.controls["exposure"] == 10


def test_a_value_that_no_longer_suits_is_skipped_with_a_notice_and_not_lost(home):
    with running() as service:
        service.keep(size="2000x2000", zoom=2)
    odd = {"from_the_future": 1, "focus": 2, "quality": {"a": []}, "exposure": "lock", "pixel_size": [1]}
    odd |= {"flat": "flat-0123456789ab.tif", "dark": "../../dark-0123456789ab.tif"}
    entries = {key: {"value": value, "configured": {}} for key, value in odd.items()}
    edit(state_file(home), lambda table: table["kept"].update(entries))
    with running(max_megapixels=1) as service:
        assert service.controls.items() >= {"zoom": 2, "scale": [2, 2], "focus": None, "exposure": None}.items()
        assert sorted(notice.split()[2] for notice in service.instrument.notices) == sorted([*odd, "size"])
        service.keep(quality=50)
        assert "quality is skipped" not in service.notices
    with running() as service:
        assert service.controls["size"] == "2000x2000" and "from_the_future" in service.instrument.kept


def test_a_camera_that_is_absent_at_the_start_gets_its_values_when_it_comes(camera):
    picam = {"source": "picam", "capture_size": None}
    camera.set(model="imx708")
    with running(**picam) as service:
        service.wait_for_frames()
        service.keep(focus=2, exposure=5, rotate=180, pixel_size=2, sensor_mode="full")
    camera.set(state="absent")
    with running(**picam) as service:
        assert service.controls.items() >= {"focus": 2, "rotate": 180}.items() and not service.notices
        service.keep(gain=2)
        camera.set(state="ok")
        service.wait_for_frames()
        expected = {"focus": 2, "exposure": 5, "gain": 2, "pixel_size": 2, "sensor_mode": "full"}
        assert service.controls.items() >= expected.items() and not service.notices
    camera.set(model="ov9281")
    with running(**picam) as service:
        service.wait_for_frames()
        assert service.controls.items() >= {"focus": None, "exposure": 5, "pixel_size": None}.items()
        assert "focus is skipped" in service.notices and "made with imx708" in service.notices


def test_a_change_of_the_camera_leaves_alone_what_a_window_does_meanwhile(monkeypatch):
    def zoom(_):
        shared.params = shared.params.changed(zoom=3)

    with running() as service:
        shared = service.service.hub.shared
        monkeypatch.setattr(service.service.source, "set_controls", zoom)
        service.keep(gain=2)
        assert service.controls["zoom"] == 3
