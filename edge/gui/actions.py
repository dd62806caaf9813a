"""The table of what a window can do, from which its keys, its buttons and its help are all made.

The table is made anew whenever it is needed, so its entries hold plain values: those of that moment.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from edge.gui.cards import Rows
from edge.gui.events import Key

BAR, KEYS_ONLY = "bar", "keys"
"""Two groups that are no part of the panel."""

_KEY_WORDS = {"pageup": "PgUp", "pagedown": "PgDn", "return": "Enter", "left": "Arrows", "escape": "Esc"}


class Question(NamedTuple):
    """A line of text that the user is asked for."""

    title: str
    keypad: Sequence[Sequence[str]]
    accept: Callable[[str], str | None]
    """If it raises ValueError, the question stays for another try."""
    text: str = ""


class Action(NamedTuple):
    label: str
    run: Callable[[], str | Question | None]
    """Gives what there is to say about it, or to ask."""
    keys: str = ""
    """Such as "shift+s", or several with spaces between. The help lists the first."""
    on: bool = False
    icon: str | None = None
    """The bar shows it over the label, and the panel in place of the label."""
    repeats: bool = False
    """While its key or button is held down."""
    asks: bool = False
    """Its button needs a second press."""
    applies: bool = True
    """If not, it has no button and is not in the help. Its key still runs it, to say why not."""


class Readout(NamedTuple):
    """A value under its name or, without a value, a sentence."""

    label: str
    value: str | None = None


Row = Sequence[Action | Readout]
Table = Mapping[str, Sequence[Row]]
"""The rows of each group of controls."""


def stepper(
    label: str, value: str, step: Callable[[int], str | None], keys: tuple[str, str] = ("", ""), *, applies: bool = True
) -> Row:
    """A quantity between its two buttons. `step` takes -1 or 1, and `keys` are in that order too."""
    less, more = (
        Action(label, partial(step, direction), key, icon=icon, repeats=True, applies=applies)
        for direction, key, icon in zip((-1, 1), keys, ("less", "more"), strict=True)
    )
    return less, Readout(label, value), more


def chooser(label: str, value: str, step: Callable[[int], str | None], key: str = "", *, applies: bool = True) -> Row:
    """As `stepper`, for a list of names. With Shift, its key goes back."""
    back = Action(label, partial(step, -1), key and f"shift+{key}", icon="back", applies=applies)
    return back, Readout(label, value), Action(label, partial(step, 1), key, icon="next", applies=applies)


def following(names: Sequence[str], name: str, direction: int) -> str:
    return names[(names.index(name) + direction) % len(names)]


def joined(*tables: Table) -> Table:
    return {group: [row for table in tables for row in table.get(group, ())] for each in tables for group in each}


def offered(rows: Sequence[Row]) -> list[Row]:
    """Without the actions that do not apply, nor the rows that have lost all of theirs."""
    kept = ([each for each in row if isinstance(each, Readout) or each.applies] for row in rows)
    return [left for left, row in zip(kept, rows, strict=True) if any(_actions([left])) or not any(_actions([row]))]


def action_for(table: Table, key: Key) -> Action | None:
    """Shift counts only where it has a meaning, since many keyboards need it for a sign or a digit."""
    by_key = {name: action for rows in table.values() for action in _actions(rows) for name in action.keys.split()}
    action = (by_key.get(f"shift+{key.name}") if key.shift else None) or by_key.get(key.name)
    return action if action and (action.repeats or not key.repeated) else None


def help_rows(table: Table) -> Rows:
    """Keys, and what they do. One that Shift only reverses is listed without that."""
    keys: dict[str, list[str]] = {}
    for rows in table.values():
        for action in _actions(rows):
            if action.keys and action.applies:
                keys.setdefault(action.label, []).append(action.keys.split()[0])
    return tuple((_listed(names), label) for label, names in keys.items())


def _listed(names: list[str]) -> str:
    if "left" in names:
        names = ["left"]
    if len(names) > 2 and names[0].isdigit():
        return f"{names[0]} to {names[-1]}"
    plain = [name for name in names if not name.startswith("shift+")]
    words = " ".join(_KEY_WORDS.get(key := name.removeprefix("shift+"), key.title()) for name in plain or names)
    return words if plain else f"Shift+{words}"


def _actions(rows: Sequence[Row]) -> Iterator[Action]:
    return (each for row in rows for each in row if isinstance(each, Action))
