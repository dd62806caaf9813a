"""The controls of the source's corrections: flat, dark, mending and chessboard."""

from functools import partial
from typing import Literal

from edge.gui.actions import Action, Readout, Row, Table
from edge.gui.preview.scene import Preview
from edge.gui.tools import Errands, Sign, Tool
from edge.live.instrument import Instrument

Kind = Literal["flat", "dark"]


class CorrectionTool(Tool):
    def __init__(self, scene: Preview, instrument: Instrument, errands: Errands) -> None:
        self._scene, self._instrument, self._errands = scene, instrument, errands
        self._taking: Kind | None = None
        self._notes: tuple[str, ...] = ()

    def actions(self) -> Table:
        params, defects, is_grey = self._scene.params, self._scene.defects, self._scene.is_grey
        is_mending = self._scene.hub.latest.bits > 8 if params.mend is None else params.mend
        mended = f": {defects.mended} mended" if defects and is_mending else ""
        return {
            "Set up": [
                *((Readout(note),) for note in self._notes),
                self._row("flat", "shift+f", "Show an empty, evenly lit field."),
                self._row("dark", "shift+d", "Cover the lens."),
                (Action(f"Mend bad pixels{mended}", self._switch("mend", is_mending), on=is_mending, applies=is_grey),),
                (
                    Action(
                        "Remove chessboard",
                        self._switch("chessboard", params.chessboard),
                        on=params.chessboard,
                        applies=bool(params.temperature or params.chessboard),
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

    def _row(self, kind: Kind, key: str, advice: str) -> Row:
        is_set = bool(getattr(self._scene.params, kind))
        return (
            Readout(advice),
            Action(f"Take {kind}", partial(self._start, kind), key, on=kind in self._scene.hub.correction.applied),
            Action("Drop", partial(self._errands.start, partial(self._drop, kind)), asks=True, applies=is_set),
        )

    def _switch(self, key: str, is_on: bool) -> partial[None]:
        def switch() -> str:
            self._instrument.control({key: not is_on}, keep=True)
            self._scene.thaw()  # A frozen picture was corrected when it was taken.
            return f"{key} {'off' if is_on else 'on'}"

        return partial(self._errands.start, switch)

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
