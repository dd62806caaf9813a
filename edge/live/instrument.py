"""A running camera as its user sets it: every change to the shared view and the controls, and what is remembered."""

import contextlib
import json
import logging
import threading
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from edge.errors import EdgeError, InputError
from edge.kept.folder import StateFolder
from edge.kept.keeper import CONTEXT_KEYS, Keeper
from edge.kept.records import preset_name
from edge.live.adjuster import Adjuster
from edge.live.balance import resolved
from edge.live.camerasetup import SIZE_KEYS
from edge.live.hub import Hub
from edge.live.params import ViewParams
from edge.options import values
from edge.options.control import PICTURE_KEYS, VIEW_KEYS
from edge.options.schema import Options, normal_key
from edge.options.source import CameraControls
from edge.sources.livesource import LiveSource

log = logging.getLogger(__name__)

# A preset leaves the output's format alone, as it does the aids, and the corrections of the sensor itself.
_NOT_IN_PRESETS = (*SIZE_KEYS, "quality", "rival", "peaking", "crosshair")
_PRESET_KEYS = (*(key for key in VIEW_KEYS if key not in _NOT_IN_PRESETS), *CameraControls.specs(), "flat")


class Instrument:
    """Safe from any thread, and its properties never block. Whoever makes a change must refresh the hub's views."""

    def __init__(
        self,
        hub: Hub,
        source: LiveSource,
        folder: StateFolder | None = None,
        *,
        controls: CameraControls | None = None,
        given: Collection[str] = (),
        extras: Options | None = None,
        video_use: str | None = None,
        is_remote: bool = False,
    ) -> None:
        """Lays what was kept over the configured values, which are the hub's, `controls` and `extras`.

        `given` are the keys that a flag or the settings file named. `extras` are the caller's own options, which are
        changed and kept like the rest. `video_use` is "records" or "publishes", if it does. A user who `is_remote`
        did not give the flags, and so is told if there is no folder.
        """
        self._hub, self._source, self._folder = hub, source, folder or StateFolder(None)
        self._adjuster = Adjuster(hub, source, self._folder, extras or Options(), video_use)
        asked = replace(self._adjuster.configured, controls=controls or source.controls)
        named = CONTEXT_KEYS.union(asked.keys).intersection(given)
        self._keeper = Keeper(self._folder, {key: asked.option(key) for key in named})
        self._configured_actions, self._is_remote = asked.controls.actions, is_remote
        self._flat_copy = ""
        """The name of a preset's copy of the configured flat."""
        self._last_preset: str | None = None
        self._lock, self._taking = threading.Lock(), threading.Lock()
        self._apply_kept()

    @property
    def extras(self) -> Any:
        return self._adjuster.present.extras

    @property
    def kept(self) -> list[str]:
        return sorted(self._folder.records.kept)

    @property
    def presets(self) -> list[str]:
        return list(self._folder.records.presets)

    @property
    def preset(self) -> str | None:
        """The one that everything is as, if any."""
        if not (presets := self._folder.records.presets):
            return None
        present = self._as_preset().items()
        names = [name for name, preset in presets.items() if all(each in present for each in preset.values.items())]
        return self._last_preset if self._last_preset in names else next(iter(names), None)

    @property
    def notices(self) -> list[str]:
        """Each stands until its setting is changed, or all are restored."""
        return list(self._adjuster.notices.copy().values())

    @property
    def problem(self) -> str | None:
        """Why changes cannot be kept, if they cannot."""
        return self._folder.problem

    @property
    def mode_lock(self) -> str | None:
        """Why the sensor mode may not be changed, if it may not."""
        return self._adjuster.mode_lock

    def control(self, changes: Mapping[str, object], keep: bool = False, view: ViewParams | None = None) -> None:
        """Apply all of the changes to the shared view and the camera, or raise ValueError or EdgeError and apply none.

        An action, such as a white balance `once`, blocks for some frames. That measures `view`, or the shared one.
        """
        changes = {normal_key(key): value for key, value in changes.items()}
        for key in PICTURE_KEYS:
            if values.plain_text(changes.get(key)) != "none":
                raise InputError(f"{key}: a file can only be named at the start; take a new one, or give none")
        self._change(changes, keep, view)

    def keep(self, *keys: str) -> None:
        """Keep these, which the caller has changed in the hub's view, as they are now."""
        with self._lock:
            self._adjuster.supersede(keys)
            self._remember(_with_both_sizes(keys), keep=True)

    def restore(self) -> None:
        """Forget what was kept, and go back to the configured values. Presets stay."""
        adjuster = self._adjuster
        with self._lock:
            adjuster.notices.clear()
            adjuster.supersede(SIZE_KEYS)
            controls = {key: adjuster.configured.saved(key) for key in CameraControls.specs()}
            adjuster.apply(controls, adjuster.present.with_view_of(adjuster.configured), "the configured")
            self._keeper.keep({}, self.kept)
            self._keeper.note_calibration(None)
        for key, action in self._configured_actions.items():
            try:
                self._change({key: action}, keep=False)
            except EdgeError as error:
                with self._lock:
                    adjuster.skip("the configured", key, error)

    def take(self, kind: Literal["flat", "dark"], keep: bool = True) -> None:
        """Blocks while it averages frames. Raises InputError if they will not do, and then the old one stays."""
        from edge.live import flatfield  # It brings in OpenCV and the writers of files.

        if not self._taking.acquire(blocking=False):
            raise EdgeError("a flat or a dark is being taken already: try again when that is done")
        try:
            with self._folder.new_picture(kind, flatfield.SUFFIX) as path:
                flatfield.take(self._hub, self._source, kind, path)
                self._change({kind: str(path)}, keep)
        finally:
            self._taking.release()

    def drop(self, kind: Literal["flat", "dark"], keep: bool = True) -> None:
        self._change({kind: None}, keep)

    def save_preset(self, name: object) -> None:
        """In place of any other of that name."""
        name = preset_name(name)
        with contextlib.ExitStack() as stack:
            if flat := self._users_flat():  # It may change, or go.
                self._flat_copy = stack.enter_context(self._folder.copy_of(Path(flat))).name
            with self._lock:
                self._keeper.save_preset(name, self._as_preset())
                self._last_preset = name

    def load_preset(self, name: object, keep: bool = False) -> None:
        """What no longer suits is skipped, with a notice."""
        name, adjuster = preset_name(name), self._adjuster
        with self._lock:
            held, edited = self._keeper.preset(name)
            loaded = adjuster.apply(held, adjuster.present, "the preset's")
            for key, other in edited.items():
                adjuster.skip("the preset's", key, f"{other} has been edited since")
            self._last_preset = name
            self._remember([*loaded, "pixel_size", "flat"], keep)

    def delete_preset(self, name: object) -> None:
        with self._lock:
            self._keeper.delete_preset(preset_name(name))

    def flush(self) -> None:
        """Blocks until what is kept is on the disk. Without this, that takes up to two seconds."""
        self._folder.flush()

    def follow_source(self) -> bool:
        """Call it often: it checks what waited for the camera, and keeps the calibration true. True after a change."""
        adjuster = self._adjuster
        if not (sampling := adjuster.new_sampling(adjuster.sampling)):
            return False
        with self._lock:
            before = self._hub.shared.params
            self._keeper.complete_calibrations(sampling)
            adjuster.follow(sampling)
            return self._hub.shared.params != before

    def _apply_kept(self) -> None:
        adjuster = self._adjuster
        outdated = self._keeper.drop_outdated(adjuster.configured.keys)
        if adjuster.sampling:
            self._keeper.complete_calibrations(adjuster.sampling)
        kept = {key: each.value for key, each in self._folder.records.kept.items()}
        if restored := [_described(key, kept[key]) for key in adjuster.apply(kept, adjuster.present, "the kept")]:
            log.info("restored %s from %s", ", ".join(restored), self._folder.path)
        if "pixel_size" in outdated:
            adjuster.notify("pixel_size", "the kept calibration is dropped, since pixel_size has been edited")
        elif self._folder.records.calibration_is_stale:
            adjuster.notify("pixel_size", "the calibration is the kept one again, since a later one was not kept")
        self._keeper.note_calibration(kept.get("pixel_size"))
        self.flush()  # Or a crash could bring back a value that an edit has replaced.

    def _change(self, changes: Mapping[str, object], keep: bool, view: ViewParams | None = None) -> None:
        adjuster, controls = self._adjuster, None
        with self._lock:
            present = adjuster.present
            wanted = present.updated(changes, adjuster.sampling)
            adjuster.check(present, wanted)
        keys = _with_both_sizes([*changes, *["gain"] * ("exposure" in wanted.controls.actions)])
        if wanted.controls != present.controls:  # Without the lock, since it may wait for frames.
            controls = resolved(wanted.controls, self._hub, self._source, view or wanted.params)
        with self._lock:
            wanted = adjuster.present.updated(changes, adjuster.sampling)
            adjuster.supersede(keys)
            wanted = replace(wanted, controls=controls or self._source.controls)
            adjuster.commit(wanted, changes_view=not changes.keys().isdisjoint(wanted.params.specs()))
            self._remember(keys, keep)

    def _remember(self, keys: Collection[str], keep: bool) -> None:
        adjuster = self._adjuster
        if keep and self._is_remote and not self._folder.path:
            adjuster.notify("state", "changes will not outlast a restart: there is no state folder")
        elif keep and self._folder.path:
            saved = adjuster.saved(keys)
            same = {key for key in keys if saved[key] == adjuster.configured.saved(key)}
            same.difference_update(self._configured_actions)
            if "size" in keys and not same.issuperset(SIZE_KEYS):  # Only the one that is in effect.
                same = same.difference(SIZE_KEYS) | {"scale" if saved["size"] else "size"}
            self._keeper.keep({key: value for key, value in saved.items() if key not in same}, same)
        if "pixel_size" in keys:
            self._keeper.note_calibration(adjuster.present.saved("pixel_size"))

    def _as_preset(self) -> dict[str, Any]:
        return self._adjuster.saved(_PRESET_KEYS) | ({"flat": self._flat_copy} if self._users_flat() else {})

    def _users_flat(self) -> str | None:
        """The configured one, while it is in use."""
        flat = self._hub.shared.params.flat
        return flat if flat == self._adjuster.configured.params.flat else None


def _with_both_sizes(keys: Collection[str]) -> list[str]:
    return list(dict.fromkeys([*keys, *(SIZE_KEYS if set(keys) & set(SIZE_KEYS) else ())]))


def _described(key: str, value: Any) -> str:
    shown = value["micrometres"] if key == "pixel_size" and value else value
    return f"{key}={json.dumps(shown, ensure_ascii=False)}"
