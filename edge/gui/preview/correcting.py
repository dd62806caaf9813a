"""The controls of the source's corrections: flat, dark, mending and chessboard."""

from functools import partial
from typing import Literal

from edge.gui.actions import Action, Readout, Row, Table
from edge.gui.preview.scene import Preview
from edge.gui.tools import Errands, Sign, Tool
from edge.live.instrument import Instrument

Kind = Literal["flat", "dark"]
Switch = Literal["mend", "chessboard"]


class CorrectionTool(Tool):
    def __init__(self, scene: Preview, instrument: Instrument, errands: Errands) -> None:
        self._scene, self._instrument, self._errands = scene, instrument, errands
        self._taking: Kind | None = None
        self._notes: tuple[str, ...] = ()

    def actions(self) -> Table:
        params, defects, is_grey = self._scene.params, self._scene.defects, self._scene.is_grey
        mended = f": {defects.mended} mended" if defects and self._is_on("mend") else ""
        return {
            "Set up": [
                *((Readout(note),) for note in self._notes),
                self._row("flat", "Show an empty, evenly lit field."),
                self._row("dark", "Cover the lens."),
                (self._switch(f"Mend bad pixels{mended}", "mend", applies=is_grey),),
                (
                    self._switch(
                        "Remove chessboard", "chessboard", applies=bool(params.temperature or params.chessboard)
                    ),
                ),
            ]
        }

    @property
    def sign(self) -> Sign | None:
        return Sign(f"taking a {kind}") if (kind := self._taking) else None

    def poll(self) -> None:
        before, self._notes = self._notes, self._scene.hub.correction.notes
        self._scene.messages.say(". ".join(note for note in self._notes if note not in before))

    def _row(self, kind: Kind, advice: str) -> Row:
        is_set = bool(getattr(self._scene.params, kind))
        return (
            Readout(advice),
            Action(f"Take {kind}", partial(self._start, kind), on=kind in self._scene.hub.correction.applied),
            Action("Drop", partial(self._errands.start, partial(self._drop, kind)), asks=True, applies=is_set),
        )

    def _is_on(self, key: Switch) -> bool:
        chosen: bool | None = getattr(self._scene.params, key)
        return self._scene.hub.latest.bits > 8 if chosen is None else chosen

    def _switch(self, label: str, key: Switch, *, applies: bool) -> Action:
        def switch() -> str:
            self._instrument.control({key: (is_on := not self._is_on(key))}, keep=True)
            self._scene.thaw()  # A frozen picture was corrected when it was taken.
            return f"{key} {'on' if is_on else 'off'}"

        return Action(label, partial(self._errands.start, switch), on=self._is_on(key), applies=applies)

    def _start(self, kind: Kind) -> str | None:
        if self._taking:
            return f"a {self._taking} is being taken already"
        self._taking = kind
        self._scene.thaw()
        self._errands.start(partial(self._take, kind))
        return None

    def _take(self, kind: Kind) -> str:
        try:
            self._instrument.take(kind)
        finally:
            self._taking = None
        return f"{kind} taken"

    def _drop(self, kind: Kind) -> str:
        self._instrument.drop(kind)
        self._scene.thaw()
        return f"{kind} dropped"
