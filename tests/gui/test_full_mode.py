"""The preview's offer of the full sensor, on a real X server and the fake picamera2."""

from edge.gui import cards
from tests.gui.conftest import shows

AREA = (960, 540)
OFFER = cards.label("Every pixel (Shift+P): 2x as fine at 14.3 fps", cards.text_height(AREA), cards.ACCENT)


def test_it_is_offered_when_real_pixels_run_out_and_a_key_takes_it_and_leaves_it(desktop, camera):
    camera.set(scene=True)
    flags = "--source", "picam", "--method", "nearest", "--size", "960x540", "--zoom", 2
    with desktop.open("preview", *flags, env=camera.environment) as window:
        shot = window.wait_for(lambda shot: shot.shape[1::-1] == AREA and (shot[-1, 0] > 100).all(), "the scene")
        assert not shows(shot, OFFER)
        window.press("plus", "plus")
        window.wait_for(lambda shot: shows(shot, OFFER), "the offer")
        window.press("shift+p")
        window.process.wait_for_log("14.35 fps, sensor mode 4608x2592")
        window.wait_for(lambda shot: not shows(shot, OFFER), "the offer to go")
        window.press("shift+p")
        window.wait_for(lambda shot: shows(shot, OFFER), "the offer again")
    assert [each["use_case"] for each in camera.events("configure")] == ["video"] * 3


def test_a_long_message_is_wrapped_to_the_window():
    text = "sensor mode: the mode is as before, since in the new one picam is out of buffer memory. " * 2
    (length, line), (width, height) = cards.label(text, 11).size, cards.label(text, 11, room=320).size
    assert width <= 320 < length and 2 * line < height < 5 * line
