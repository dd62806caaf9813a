"""What the preview lays over its picture, and where."""

from dataclasses import replace

import numpy as np
import pytest

from edge.frames.frame import Frame
from edge.geometry.navigation import MIDDLE
from edge.gui import cards
from edge.gui.controls import Controls
from edge.gui.events import Key
from edge.gui.preview.scene import Preview
from edge.options.source import CameraControls, SourceOptions
from edge.options.view import ViewOptions
from edge.options.window import WindowOptions, WindowSettings
from edge.sources.status import SourceStatus
from edge.streaming.meter import Meter
from tests.live.support import Given, Kept, run_out

GREY = Frame.from_array(np.full((120, 160), 30000, np.uint16))
COLOR = Frame.from_array(np.full((120, 160, 3), 99, np.uint8))


def showing(frame, area=(320, 240), controls=(), **options):
    source, sink = Given([frame]), Kept()
    source.status = SourceStatus(
        "camera", controls=dict.fromkeys(controls), sensor_mode="2304x1296" if controls else None
    )
    settings = WindowSettings(SourceOptions(), CameraControls(), ViewOptions().given(options), WindowOptions())
    preview = Preview(source, sink, settings, area, pinned=False)
    run_out(preview.hub)
    return preview, cards.place(sink.frames[0], area, MIDDLE)


def press(preview, picture, name, shift=False):
    said = []
    assert preview.handle(Key(name, shift, False), picture, said.append)
    return said


@pytest.mark.parametrize("area", [(320, 240), (1000, 264), (576, 900), (960, 440), (1920, 1080)])
def test_the_longest_help_fits(area):
    preview, _ = showing(GREY, controls=("exposure", "gain", "focus", "white_balance"))
    assert np.less_equal(cards.table(Controls(preview, print).help, cards.text_height(area)).size, area).all()


def test_help_lists_only_the_keys_that_apply():
    def keys(*args, **options):
        return {name for name, _ in Controls(showing(*args, **options)[0], print).help}

    assert keys(GREY, controls=["gain"]) - keys(COLOR) == {"Z; Enter", "PgUp, PgDn", "G", "A"}
    assert press(*showing(COLOR), "z") == ["palettes and ranges need a grey source"]


@pytest.mark.parametrize("area", [(320, 240), (400, 700), (800, 480), (1280, 300), (1920, 1080)])
def test_cards_keep_clear_of_the_marks_and_of_one_another(area):
    options = {"zoom": 2, "range": (29000, 31000), "legend": True, "timestamp": True, "pixel_size": 3}
    preview, picture = showing(replace(GREY, live=True), area, **options)
    press(preview, picture, "o")
    taken, (width, height) = np.zeros(area[::-1], int), picture.frame.size
    taken[picture.y : picture.y + height, picture.x : picture.x + width] = (
        picture.frame.planes[0] != picture.frame.planes[0][0, 0]
    )
    layers = preview.overlays(picture, Meter(), 0)
    for card, x, y, _ in layers:
        assert 0 <= x <= area[0] - card.size[0] and 0 <= y <= area[1] - card.size[1]
        taken[y : y + card.size[1], x : x + card.size[0]] += 1
    assert (len(layers), taken.max()) == (4, 1)


@pytest.mark.parametrize("key", ["pageup", "pagedown"])
def test_a_key_held_down_leaves_a_range_that_can_be_shown(key):
    preview, picture = showing(GREY)
    for _ in range(4000):
        press(preview, picture, key, shift=True)
    assert abs(int(showing(GREY, range=preview.params.range)[1].frame.planes[0][0, 0]) - 128) < 32


def test_a_camera_that_has_stalled_is_called_frozen():
    assert showing(COLOR)[0].frozen_label is None
    assert showing(replace(COLOR, repeated=True))[0].frozen_label == "frozen: waiting for the camera"
