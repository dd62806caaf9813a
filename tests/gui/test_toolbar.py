"""The table of actions, and the controls that are made from it, without a screen."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from edge.gui import cards
from edge.gui.actions import Action, action_for, help_rows
from edge.gui.events import Button, Key, Motion
from edge.gui.onscreen.toolbar import GROUPS
from edge.gui.preview.running import preview_window
from edge.gui.preview.scene import Preview
from edge.live.instrument import Instrument
from edge.options.source import CameraControls, SourceOptions
from edge.options.view import ViewOptions
from edge.options.window import WindowOptions, WindowSettings
from edge.sources.live import open_live
from tests.gui.kiosk import middle
from tests.live.support import Kept

AREAS = [(320, 240), (480, 320), (320, 480), (800, 480), (480, 800), (1000, 264), (1920, 1080)]
RELEASED = {
    "+": "Zoom",
    "=": "Zoom",
    "-": "Zoom",
    "0": "Reset",
    "r": "Reset",
    "left": "Pan",
    "t": "Turn",
    "x": "Mirror",
    "y": "Flip",
    "m": "Method",
    "n": "Merge frames",
    "c": "Compare",
    "v": "Rival",
    "space": "Freeze",
    "s": "Save",
    "f": "Expand",
    "f11": "Expand",
    "i": "Overlay",
    "h": "Keys",
    "f1": "Keys",
    "q": "Quit",
    "b": "Focus",
    "k": "Focus peaking",
    "j": "Cross",
    "o": "Levels",
    "u": "Ruler",
    "z": "Palette",
    "return": "Lock range",
    "e": "Exposure",
    "g": "Gain",
    "l": "Lens focus",
    "w": "White balance",
    "a": "All auto",
    "d": "Details",
    "p": "Full sensor",
    "shift+p": "Every pixel",
    "shift+s": "Stack 16 frames",
    "shift+b": "Reset peak",
    "shift+=": "Zoom",
    "shift+/": "Keys",
    "shift+t": "Turn",
    "shift+m": "Method",
    "shift+e": "Exposure",
}


def window_on(name, **options):
    settings = WindowSettings(SourceOptions(name), CameraControls(), ViewOptions().given(options), WindowOptions())
    with open_live(settings.source, settings.controls) as source:
        scene = Preview(source, Kept(), settings, (480, 320), pinned=False)
        instrument = Instrument(scene.hub, source, extras=scene.state)
        return preview_window(SimpleNamespace(is_fullscreen=False, frames=Kept()), scene, source, instrument, settings)


@pytest.fixture(scope="module")
def camera():
    return window_on("sim:microscope", pixel_size=1)


@pytest.fixture(scope="module")
def thermal():
    return window_on("sim:thermal", temperature="centikelvin")


@pytest.fixture
def toolbar(camera):
    camera.toolbar.hide()
    camera.toolbar._clock, camera.toolbar._mouse, camera.toolbar.wakes_on_motion = lambda: 0, None, True
    return camera.toolbar


def show(toolbar, area):
    toolbar.wake()
    toolbar.layers(area)
    toolbar._clock = lambda: 1


def buttons(toolbar):
    return [cell for board in toolbar.boards for cell in board.cells if isinstance(cell.item, Action)]


def tap(toolbar, label):
    point = next((middle(cell) for cell in buttons(toolbar) if cell.item.label.startswith(label)), None)
    return point and toolbar.handle(Button(point, True, True)) and toolbar.handle(Button(point, False, True))


def test_released_keys_keep_their_meaning_and_no_key_has_two(camera):
    table = camera.actions()
    pressed = {name: Key(name.removeprefix("shift+"), name.startswith("shift+"), False) for name in RELEASED}
    assert {name: action_for(table, key).label for name, key in pressed.items()} == RELEASED
    items = [item for rows in table.values() for row in rows for item in row if isinstance(item, Action)]
    keys = [key for item in items for key in item.keys.split()]
    assert len(keys) == len(set(keys))
    assert action_for(table, Key("+", False, True)) and not action_for(table, Key("s", False, True))


def test_help_lists_only_the_keys_that_apply(camera, thermal):
    colour, grey = (dict(help_rows(window.actions())) for window in (camera, thermal))
    assert (colour["E"], colour["Shift+N"], colour["[ ]"], grey["Z"]) == ("Exposure", "Set white", "Gamma", "Palette")
    assert "Z" not in colour and "E" not in grey and (colour["P"], grey["P"]) == ("Full sensor", "Raw values")
    assert action_for(camera.actions(), Key("z", False, False)).run() == "palettes need a grey source"


@pytest.mark.parametrize("area", AREAS)
def test_the_help_fits_and_every_button_can_be_reached_by_a_finger(camera, toolbar, area):
    assert all(np.less_equal(page.size, area).all() for page in cards.pages(help_rows(camera.actions()), area))
    labels = set()

    def look():
        boxes = [cell.box for cell in buttons(toolbar)]
        assert all(x >= 0 and y >= 0 and x + w <= area[0] and y + h <= area[1] for x, y, w, h in boxes)
        assert min(min(box[2:]) for box in boxes) >= (44 if area[1] < 1080 else 70)
        for (x, y, w, h), (left, top, across, down) in itertools.combinations(boxes, 2):
            assert x + w <= left or left + across <= x or y + h <= top or top + down <= y
        labels.update(cell.item.label for cell in buttons(toolbar))

    show(toolbar, area)
    look()
    tap(toolbar, "Controls")
    for group in GROUPS:
        tap(toolbar, group)
        for _ in range(5):
            look()
            tap(toolbar, "More (")
    rows = (row for group, rows in camera.actions().items() if group != "keys" for row in rows)
    assert labels >= {item.label for row in rows for item in row if isinstance(item, Action) and item.applies}


def test_they_cost_nothing_while_hidden_and_are_not_drawn_again_while_unchanged(toolbar, monkeypatch):
    asked, table, area = [], toolbar._table, (800, 480)
    monkeypatch.setattr(toolbar, "_table", lambda: asked.append(1) or table())
    assert toolbar.layers(area) == [] and not asked
    toolbar.handle(Motion((5, 5), (1, 1), False))
    (first,) = toolbar.layers(area)
    assert [toolbar.layers(area) for _ in range(5)] == [[first]] * 5 and len(asked) == 1
    toolbar._clock = lambda: 1
    assert toolbar.layers(area)[0].frame is first.frame
    toolbar._clock = lambda: 3
    assert toolbar.layers(area) == [] and len(asked) == 2


def test_a_held_button_repeats_and_a_finger_that_slides_off_presses_nothing(camera, toolbar):
    show(toolbar, area := (800, 480))
    places = {cell.item.label: middle(cell) for cell in buttons(toolbar)}
    toolbar.handle(Button(places["Zoom in"], True, True))
    for now in 1.3, 1.6, 1.8, 20:
        toolbar._clock = lambda now=now: now
        toolbar.layers(area)
    toolbar.handle(Button(places["Zoom in"], False, True))
    assert camera._scene.params.zoom == 4
    for event in Button(places["Ruler"], True, True), Motion((9, 9), (-9, -9), True, True), Button((9, 9), False, True):
        assert toolbar.handle(event)
    assert camera._scene._aids.ruler is None


def test_tab_and_enter_reach_a_button_that_has_no_key(toolbar):
    for name in "tab", "tab", "return":
        assert toolbar.handle(Key(name, False, False))
        toolbar.layers((800, 480))
    assert len(toolbar.boards) == 2
    assert toolbar.handle(Key("escape", False, False)) and not toolbar.handle(Key("return", False, False))


def test_a_touch_screen_that_acts_as_a_mouse_wakes_them_without_pressing_and_lets_them_hide(camera, toolbar):
    show(toolbar, area := (800, 480))
    place = middle(buttons(toolbar)[-1])
    toolbar.hide()
    toolbar.wakes_on_motion = False  # As without the overlay.
    for expected in 1, 2:
        for event in Motion(place, (0, 0), False), Button(place, True), Button(place, False):
            toolbar.handle(event)
            toolbar.layers(area)
        assert len(toolbar.boards) == expected
        toolbar._clock = lambda: 2
    toolbar._clock = lambda: 100
    assert toolbar.layers(area) == []
