"""The bar and its panel: when they show, and what a press on them does."""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial

from edge.core.types import Point, Rect, Size
from edge.gui.actions import BAR, Action, Question, Readout, Row, Table, offered
from edge.gui.events import Button, DoubleClick, Event, Key, Leave, Motion, Pinch, Typed, Wheel
from edge.gui.onscreen.boards import Board, BoardLayout, Cell, holds
from edge.gui.onscreen.painting import Pointing, painted
from edge.gui.onscreen.prompt import Prompt
from edge.sinks.display.display import Layer

GROUPS = "View", "Light", "Colour", "Measure", "Save", "Presets", "Set up"

_BAR_ORDER = "zoom out", "zoom in", "ruler", "focus", "freeze", "save", "record", "stop", "expand"
_MOUSE_SECONDS, _TOUCH_SECONDS, _PANEL_SECONDS, _PROMPT_SECONDS = 2.5, 6, 30, 120
_FIRST_REPEAT_SECONDS, _REPEAT_SECONDS = 0.5, 0.12
# The state that the buttons show can also change by itself, as an automatic exposure does.
_REFRESH_SECONDS = 0.2
# A press that comes this soon after they appear was not aimed at them.
_UNSEEN_SECONDS = 0.2


class Toolbar:
    """Use it on the window's thread. While it is hidden, it does not even ask for the table."""

    def __init__(self, table: Callable[[], Table], say: Callable[[str | None], None]) -> None:
        self.prompt: Prompt | None = None
        self.boards: list[Board] = []
        """As they are on the screen."""
        self.wakes_on_motion = True
        self._table, self._say, self._clock = table, say, time.monotonic
        self._layers: list[Layer] = []
        self._pointing = Pointing()
        self._area, self._refresh_at, self._hides_at = (0, 0), 0.0, -math.inf
        self._is_open, self._group, self._page = False, GROUPS[0], 0
        self._mouse: Point | None = None
        self._owns_press = self._is_pressed = False
        self._held: Cell | None = None
        self._repeats_at = self._seen_at = math.inf
        self._focus: Rect | None = None
        self._asking: Rect | None = None

    @property
    def has_mouse(self) -> bool:
        return bool(self._mouse and self._covers(self._mouse))

    def run(self, action: Action) -> None:
        result = action.run()
        if isinstance(result, Question):
            self.prompt, self._focus = Prompt(result), None
            self.wake()
        else:
            self._say(result)
        self._refresh_at = 0

    def hide(self) -> None:
        self.boards, self._layers, self._is_open, self._hides_at = [], [], False, -math.inf
        self.prompt = self._focus = self._asking = self._held = None

    def wake(self, *, touch: bool = False) -> None:
        usual = _TOUCH_SECONDS if touch else _MOUSE_SECONDS
        seconds = _PROMPT_SECONDS if self.prompt else _PANEL_SECONDS if self._is_open or self._focus else usual
        self._hides_at = self._clock() + seconds

    def handle(self, event: Event) -> bool:
        """Whether the event is used up. What begins with a press on a control is, until the release."""
        match event:
            case Key() | Typed():
                return self._type(event)
            case Button(pointer, pressed, touch):
                self._mouse, self._is_pressed = None if touch else pointer, pressed
                if pressed:
                    self._press(pointer, touch)
                else:
                    self._release(pointer)
                self.wake(touch=touch)
                return self._owns_press
            case Motion(pointer, _, dragging, touch):
                self._mouse, self._is_pressed = None if touch else pointer, dragging
                if self._held and not holds(self._held.box, pointer):
                    self._held = None
                if self.boards or self.wakes_on_motion:
                    self.wake(touch=touch)
                return self._owns_press if dragging else self._covers(pointer)
            case Wheel(_, pointer):
                return self._covers(pointer)
            case DoubleClick() | Pinch():
                return self._owns_press
            case Leave():
                self._mouse = None
        return False

    def layers(self, area: Size) -> list[Layer]:
        """Call it often."""
        now = self._clock()
        # Some touch screens act as a mouse, which then rests where the finger was.
        if now >= self._hides_at + _PANEL_SECONDS * self.has_mouse and not (self.boards and self._is_pressed):
            self.hide()
            return self._layers
        if not self.boards:
            self._seen_at = now + _UNSEEN_SECONDS
        if self._held and now >= self._repeats_at:
            self._repeat(self._held, _REPEAT_SECONDS)
        layout, is_stale = BoardLayout(area), now >= self._refresh_at or area != self._area or not self.boards
        if is_stale:
            self.boards, self._area, self._refresh_at = self._laid_out(layout), area, now + _REFRESH_SECONDS
        hovered = self._mouse and self._cell_at(self._mouse)
        pointing = Pointing(hovered and hovered.box, self._held and self._held.box, self._focus, self._asking)
        if is_stale or pointing != self._pointing:
            self._layers, self._pointing = [painted(each, layout.unit, pointing) for each in self.boards], pointing
        return self._layers

    def _laid_out(self, layout: BoardLayout) -> list[Board]:
        if self.prompt and self.prompt.is_open:
            return [layout.keypad(self.prompt.rows)]
        self.prompt, table = None, self._table()
        groups = {name: rows for name in GROUPS if (rows := offered(table.get(name, ())))}
        if not self._is_open:
            actions = [item for row in offered(table[BAR]) for item in row if isinstance(item, Action)]
            first = sorted(actions, key=lambda action: _BAR_ORDER.index(action.icon))
            return [layout.bar([*first, Action("Controls", self._switch, icon="controls")])]
        self._group = self._group if self._group in groups else GROUPS[0]
        tabs = [
            Action(name, partial(self._turn_to, name), on=name == self._group, icon=name.lower()) for name in groups
        ]
        bar = layout.bar([*tabs, Action("Close", self._switch, icon="close")])
        return [bar, layout.panel(self._paged(groups[self._group], layout.rows_above(bar)), bar)]

    def _paged(self, rows: Sequence[Row], room: int) -> Sequence[Row]:
        if len(rows) <= room:
            return rows
        count = math.ceil(len(rows) / (room - 1))
        page, length = self._page % count, math.ceil(len(rows) / count)
        turn = Action(f"More ({page + 1} of {count})", partial(self._turn_to, self._group, page + 1))
        return [*rows[page * length :][:length], (turn,)]

    def _switch(self) -> None:
        self._is_open, self._page = not self._is_open, 0

    def _turn_to(self, group: str, page: int = 0) -> None:
        self._group, self._page = group, page

    def _type(self, event: Key | Typed) -> bool:
        """Tab and Enter reach the buttons that have no key of their own."""
        self._refresh_at, buttons = 0, self._buttons()
        boxes = [cell.box for cell in buttons]
        match event:
            case _ if self.prompt and self.prompt.is_open:
                self._say(self.prompt.handle(event))
            case Key("tab", shift):
                at = boxes.index(self._focus) + (-1 if shift else 1) if self._focus in boxes else -1
                self._focus = boxes[at % len(boxes)] if boxes else None
            case Key("return" | "enter", _, repeated) if self._focus in boxes:
                if not repeated:
                    self._run(pressed := buttons[boxes.index(self._focus)])
                    x, y, width, height = pressed.box  # Another button may be in its place now.
                    self._focus = cell.box if (cell := self._cell_at((x + width / 2, y + height / 2))) else None
            case Key("escape", repeated=False) if self._is_open or self._focus:
                self._is_open, self._focus = False, None
            case _:
                return False
        self.wake()
        return True

    def _press(self, pointer: Point, touch: bool) -> None:
        """A finger that finds the controls hidden only wakes them."""
        self._owns_press = self._covers(pointer) or bool(self.prompt) or (touch and not self.boards)
        self._held = self._cell_at(pointer) if self._clock() >= self._seen_at else None
        self._focus, self._repeats_at = None, math.inf
        if not self._held or self._held.box != self._asking:
            self._asking = None
        if self._held and _action(self._held).repeats:
            self._repeat(self._held, _FIRST_REPEAT_SECONDS)

    def _release(self, pointer: Point) -> None:
        held, self._held = self._held, None
        if held and holds(held.box, pointer) and not _action(held).repeats:
            self._run(held)

    def _repeat(self, held: Cell, seconds: float) -> None:
        self._run(held)
        self._repeats_at = self._clock() + seconds

    def _run(self, cell: Cell) -> None:
        action = _action(cell)
        self._asking = cell.box if action.asks and self._asking != cell.box else None
        if not self._asking:
            self.run(action)
        # The next press may come before the next drawing, and must find what this one has changed.
        self.boards = self.boards and self._laid_out(BoardLayout(self._area))

    def _covers(self, point: Point) -> bool:
        return any(holds(board.box, point) for board in self.boards)

    def _buttons(self) -> list[Cell]:
        return [cell for board in self.boards for cell in board.cells if not isinstance(cell.item, Readout)]

    def _cell_at(self, point: Point) -> Cell | None:
        return next((cell for cell in self._buttons() if holds(cell.box, point)), None)


def _action(cell: Cell) -> Action:
    assert isinstance(cell.item, Action)
    return cell.item
