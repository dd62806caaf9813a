"""What the preview lays over its picture, and where."""

from dataclasses import replace

import numpy as np
import pytest

from edge.frames.frame import Frame
from edge.geometry.navigation import MIDDLE
from edge.gui import cards
from edge.gui.actions import action_for
from edge.gui.events import Key
from edge.gui.freezing import Freezer
from edge.gui.preview.colour import ColourTool
from edge.gui.preview.scene import Preview
from edge.options.source import CameraControls, SourceOptions
from edge.options.view import ViewOptions
from edge.options.window import WindowOptions, WindowSettings
from edge.sources.status import SourceStatus
from edge.streaming.meter import Meter
from tests.live.support import Given, Kept, run_out

GREY = Frame.from_array(np.full((120, 160), 30000, np.uint16))
COLOR = Frame.from_array(np.full((120, 160, 3), 99, np.uint8))


def showing(frame, area=(320, 240), **options):
    source, sink = Given([frame]), Kept()
    source.status = SourceStatus("camera")
    settings = WindowSettings(SourceOptions(), CameraControls(), ViewOptions().given(options), WindowOptions())
    preview = Preview(source, sink, settings, area, pinned=False)
    run_out(preview.hub)
    return preview, cards.place(sink.frames[0], area, MIDDLE)


def press(tool, name, shift=False):
    return action_for(tool.actions(), Key(name, shift, False)).run()


@pytest.mark.parametrize("area", [(320, 240), (400, 700), (800, 480), (1280, 300), (1920, 1080)])
def test_cards_keep_clear_of_the_marks_and_of_one_another(area):
    options = {"zoom": 2, "range": (29000, 31000), "legend": True, "timestamp": True, "pixel_size": 3}
    options["caption"] = "Slide 7"
    preview, picture = showing(replace(GREY, live=True), area, **options)
    press(preview, "o")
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
    preview, _ = showing(GREY)
    colour = ColourTool(preview)
    for _ in range(4000):
        press(colour, key, shift=True)
    assert abs(int(showing(GREY, range=preview.params.range)[1].frame.planes[0][0, 0]) - 128) < 32


def test_a_camera_that_has_stalled_is_called_frozen():
    assert Freezer(showing(COLOR)[0]).sign is None
    assert Freezer(showing(replace(COLOR, repeated=True))[0]).sign.text == "frozen: waiting for the camera"
