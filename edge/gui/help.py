"""The list of keys."""

from collections.abc import Callable

from edge.core.types import Size
from edge.frames.frame import Frame
from edge.gui import cards
from edge.gui.actions import Table, help_rows
from edge.gui.events import Button, DoubleClick, Event, Key, Motion

_ALWAYS = ("Tab", "Next button"), ("Shift", "The other way")


class HelpCard:
    """It hides the controls, so the pointer can only turn its pages. Keys work as ever."""

    def __init__(self, table: Callable[[], Table]) -> None:
        self._table = table
        self._page: int | None = None

    def turn(self) -> None:
        """To the first page or the next. After the last it closes."""
        self._page = 0 if self._page is None else self._page + 1

    def handle(self, event: Event) -> bool:
        """Whether the event is used up."""
        if self._page is None:
            return False
        match event:
            case Button(pressed=False):
                self.turn()
            case Key("escape", repeated=False):
                self._page = None
            case _:
                return isinstance(event, Button | Motion | DoubleClick)
        return True

    def card(self, area: Size) -> Frame | None:
        if self._page is not None:
            pages = cards.pages(help_rows(self._table()) + _ALWAYS, area)
            if self._page < len(pages):
                return pages[self._page]
        self._page = None
        return None
