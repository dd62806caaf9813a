"""`control` and `capture` on sources without a camera. tests/sources/camera has those with one."""

import numpy as np
import pytest
from PIL import Image
from pytest import approx

import edge
from edge.errors import InputError
from tests.service.support import serving
from tests.support import wait_until


def middle(picture):
    rgb = np.asarray(picture)
    height, width = rgb.shape[:2]
    return rgb[2 * height // 5 : 3 * height // 5, 2 * width // 5 : 3 * width // 5].mean(axis=(0, 1))


@pytest.fixture
def wall(tmp_path):
    """Yellow, with a blue corner."""
    picture = np.full((48, 64, 3), (200, 170, 110), np.uint8)
    picture[:24, :24] = 120, 150, 190
    Image.fromarray(picture).save(tmp_path / "wall.png")
    return tmp_path / "wall.png"


def test_the_microscopes_empty_field_is_neutral_after_once():
    def cast(take):
        return np.ptp(np.mean([middle(take()) for _ in range(4)], axis=0))

    with edge.open("sim:microscope", capture_size="320x240", focus=10, gain=2) as camera:
        assert cast(camera.read) > 40
        camera.control(white_balance="once")
        assert cast(camera.read) <= 2 and cast(camera.capture) <= 2
        found = camera.controls
        camera.control(white_balance=None)
        camera.control(**found)
        assert cast(camera.read) <= 2


def test_the_microscopes_lens_can_be_turned_past_its_sharpest():
    def figure(focus):
        camera.control(focus=focus)
        view = edge.View(scale=1)
        view(camera.read())
        return view.readings["focus"]["value"]

    with edge.open("sim:microscope", capture_size="480x270", gain=1) as camera:
        near, sharpest, far, automatic = map(figure, (0, 2, 4, None))
    # The focus bar takes a rise and a fall by 1.3 as a peak.
    assert min(sharpest, automatic) > 1.3 * max(near, far)


def test_an_action_that_fails_at_the_start_is_raised_once():
    with edge.open("sim", capture_size="64x48", exposure=100, gain=16, white_balance="once") as camera:
        with pytest.raises(InputError, match="is clipped"):
            next(camera)
        assert next(camera).size == (64, 48) and camera.controls["white_balance"] is None


def test_a_control_shows_in_the_next_frame_and_in_its_finer_stream():
    with edge.open("sim", frames=3) as camera:
        usual = next(camera).planes[0].mean()
        camera.control(exposure="2.5ms")
        assert next(camera).planes[0].mean() == approx(usual * 0.25 ** (1 / 2.2), rel=0.03)
        camera.control(exposure="lock", ev=2)
        frame = next(camera)
        assert (frame.planes[0].mean(), frame.finer.planes[0].mean()) == approx((usual, usual), rel=0.08)
        assert camera.readings == {"exposure": 2.5, "gain": 1} and camera.controls["gain"] == 1
        assert camera.read() is None and camera.capture().size == (2304, 1296)
    with pytest.raises(InputError, match="sim is closed"):
        camera.control(ev=0)


def test_a_change_is_all_or_nothing(wall):
    with edge.open(wall, live=True, white_balance="once") as source:
        assert np.ptp(middle(next(source))) <= 2 and source.limits.keys() == {"ev", "white_balance"}
        before = source.controls
        for wrong, words in (
            ({"exposure": 10}, "exposure: .*wall.png has no such control"),
            ({"exposure": "lock"}, "exposure: .*wall.png has no such control"),
            ({"white_balance": "daylight"}, "give once, or gains"),
            ({"exposre": 10}, "did you mean exposure"),
        ):
            with pytest.raises(InputError, match=words):
                source.control(ev=1, **wrong)
            assert source.controls == before


def test_a_thermal_source_takes_no_gains():
    with edge.open("sim:thermal") as source:
        assert source.limits == {}
        with pytest.raises(InputError, match="ev: sim:thermal has no such control"):
            source.control(ev=1)


def test_a_file_has_no_controls(wall):
    with edge.open(wall) as source:
        assert source.controls == source.readings == source.limits == {}
        for call in source.control, source.capture:
            with pytest.raises(InputError, match=r"is for live sources, and .*wall\.png is a file"):
                call()


def test_the_service_balances_the_middle_of_its_view_in_software(wall):
    def shown():
        return middle(service.request("/snapshot?format=png").pixels)

    with serving("--source", wall, "--white-balance", "once") as service:
        wait_until(lambda: service.state()["controls"]["white_balance"] and np.ptp(shown()) <= 2)
        assert service.control(zoom=4, center="0.15,0.2", white_balance="once").status == 200
        wait_until(lambda: shown() == approx(190, abs=2))
        assert service.control(ev=-1).status == 200
        wait_until(lambda: shown() == approx(139, abs=2))
