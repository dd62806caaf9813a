"""Asks for a line of text, from a keypad on the screen or from the keyboard."""

from functools import partial

from edge.gui.actions import Action, Question, Readout, Row
from edge.gui.events import Event, Key, Typed

LETTERS = [[*"1234567890"], [*"qwertyuiop"], [*"asdfghjkl."], ["Caps", *"zxcvbnm-", "Space"]]
LENGTHS = [[*"789", "nm"], [*"456", "µm"], [*"123", "mm"], [*"0.", "in", "cm"]]

_LONGEST = 200


class Prompt:
    def __init__(self, question: Question) -> None:
        self.is_open = True
        self._title, self._keypad, self._accept, self._text = question
        self._capitals = False

    @property
    def rows(self) -> list[Row]:
        return [
            (Readout(self._title, f"{self._text}|"), Action("Erase", self._erase, icon="erase", repeats=True)),
            *([self._key(name) for name in row] for row in self._keypad),
            (Action("Cancel", self._close), Action("OK", self._enter, on=True)),
        ]

    def handle(self, event: Event) -> str | None:
        match event:
            case Typed(text):
                self._add(text)
            case Key("backspace"):
                self._erase()
            case Key("escape", repeated=False):
                self._close()
            case Key("return" | "enter", repeated=False):
                return self._enter()
        return None

    def _key(self, name: str) -> Action:
        if name == "Caps":
            return Action(name, self._switch_case, on=self._capitals, icon="caps")
        if name == "Space":
            return Action(name, partial(self._add, " "), icon="space")
        text = name.upper() if self._capitals else name
        return Action(text, partial(self._add, text))

    def _switch_case(self) -> None:
        self._capitals = not self._capitals

    def _add(self, text: str) -> None:
        self._text = (self._text + text)[:_LONGEST]

    def _erase(self) -> None:
        self._text = self._text[:-1]

    def _close(self) -> None:
        self.is_open = False

    def _enter(self) -> str | None:
        try:
            message = self._accept(self._text.strip())
        except ValueError as refusal:
            return str(refusal)
        self._close()
        return message
