"""Keeps the window's settings across restarts, puts them back, and offers the presets."""

from functools import partial

from edge.gui.actions import KEYS_ONLY, Action, Question, Readout, Table
from edge.gui.onscreen.prompt import LETTERS
from edge.gui.scene import Scene
from edge.gui.tools import Errands, Tool
from edge.kept.records import preset_name
from edge.live.instrument import Instrument
from edge.options.control import VIEW_KEYS
from edge.options.schema import Options
from edge.options.window import WindowState


class KeepingTool(Tool):
    """The instrument may be waiting for the camera, so whatever could wait for it is an errand."""

    def __init__(self, scene: Scene, instrument: Instrument, errands: Errands) -> None:
        self._scene, self._instrument, self._errands = scene, instrument, errands
        self._changed: set[str] = set()
        self._said: set[str] = set()
        scene.state, scene.on_change = instrument.extras, self._note

    def actions(self) -> Table:
        names, present = self._instrument.presets, self._instrument.preset
        presets = [
            (
                Action(name, partial(self._load, name), on=name == present),
                Action("Delete", partial(self._delete, name), icon="delete", asks=True),
            )
            for name in names
        ]
        advice = [(Readout("A preset holds the view, the light, the calibration and the flat."),)]
        return {
            "Presets": [*(presets or advice), (Action("Save a preset...", self._ask_name),)],
            KEYS_ONLY: [
                (Action("Load a preset", partial(self._load, name), key),)
                for name, key in zip(names, "123456789", strict=False)
            ],
            "Set up": [
                (Action("Restore settings", self._restore, asks=True),),
                *((Readout(notice),) for notice in self._notices),
            ],
        }

    def poll(self) -> None:
        if self._errands.is_busy:
            return
        # A frozen picture keeps the calibration that was true of it.
        if not self._scene.worker.frozen and self._instrument.follow_source():
            self._scene.refresh()
        before, self._said = self._said, set(notices := self._notices)
        self._scene.messages.say(". ".join(notice for notice in notices if notice not in before))
        self._keep()

    def close(self) -> None:
        self._keep()
        self._errands.close()

    @property
    def _notices(self) -> list[str]:
        return [*filter(None, [self._instrument.problem]), *self._instrument.notices]

    def _note(self, before: Options, after: Options) -> None:
        keys = WindowState.specs() if isinstance(after, WindowState) else VIEW_KEYS
        self._changed.update(key for key in keys if getattr(before, key) != getattr(after, key))

    def _keep(self) -> None:
        changed, self._changed = self._changed, set()
        if own := {key: getattr(self._scene.state, key) for key in changed.intersection(WindowState.specs())}:
            self._errands.start(partial(self._instrument.control, own, keep=True))
        if view := changed - own.keys():
            self._errands.start(partial(self._instrument.keep, *view))

    def _restore(self) -> None:
        def restore() -> str:
            self._instrument.restore()
            self._scene.state = self._instrument.extras
            return "settings restored"

        self._changed.clear()
        self._scene.thaw()
        self._errands.start(restore)

    def _load(self, name: str) -> None:
        def load() -> str:
            self._instrument.load_preset(name, keep=True)
            return f"preset {name}"

        self._keep()
        self._scene.thaw()  # The preset's calibration is not the frozen picture's.
        self._errands.start(load)

    def _delete(self, name: str) -> None:
        def delete() -> str:
            self._instrument.delete_preset(name)
            return f"deleted preset {name}"

        self._errands.start(delete)

    def _ask_name(self) -> Question:
        return Question("Name of the preset, such as 10x", LETTERS, self._save, self._instrument.preset or "")

    def _save(self, text: str) -> None:
        name = preset_name(text)

        def save() -> str:
            self._instrument.save_preset(name)
            return f"saved preset {name}"

        self._errands.start(save)
