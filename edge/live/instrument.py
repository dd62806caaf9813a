"""A running camera as its user sets it: every change to the shared view and the controls, and what is remembered."""

import contextlib
import importlib
import json
import logging
import threading
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from edge.errors import EdgeError, InputError
from edge.kept.calibration import Sampling
from edge.kept.folder import StateFolder
from edge.kept.keeper import CONTEXT_KEYS, Keeper
from edge.kept.records import Values, preset_name
from edge.live.balance import resolved
from edge.live.camerasetup import CameraSetup
from edge.live.footprint import source_bytes
from edge.live.hub import Hub
from edge.live.params import ViewParams
from edge.options import values
from edge.options.control import CORRECTION_KEYS, PICTURE_KEYS, VIEW_KEYS
from edge.options.schema import Options, normal_key
from edge.options.source import FULL_MODE, CameraControls
from edge.sources.livesource import LiveSource

log = logging.getLogger(__name__)

_SIZE_KEYS = "scale", "size"
# A preset leaves the output's format alone, as it does the aids, and the corrections of the sensor itself.
_NOT_IN_PRESETS = (*_SIZE_KEYS, "quality", "rival", "peaking", "crosshair")
_PRESET_KEYS = (*(key for key in VIEW_KEYS if key not in _NOT_IN_PRESETS), *CameraControls.specs(), "flat")
_CHECKED_AGAINST_FRAMES = (*_SIZE_KEYS, *CameraControls.specs())
_WITHDRAWN = "calibration"


class Instrument:
    """Safe from any thread. It does not refresh the hub's views: that is for whoever made the change."""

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
    ) -> None:
        """Lays what was kept over the configured values, which are the hub's, `controls` and `extras`.

        `given` are the keys that a flag or the settings file named. `extras` are the caller's own options, which are
        changed and kept like the rest. `video_use` is "records" or "publishes", if it does.
        """
        self._hub, self._source, self._video_use = hub, source, video_use
        self._folder = folder or StateFolder(None)
        self._lock, self._taking = threading.RLock(), threading.Lock()
        self._sampling = Sampling.of(source)
        """That of the last frames. None until there have been some."""
        started = CameraSetup(hub.shared.params, source.controls, extras or Options())
        self._configured = self._setup = started.measured_on(self._sampling)
        configured = replace(started, controls=controls or source.controls)
        self._actions = configured.controls.actions
        self._waiting: dict[str, Any] = {}
        """Saved values that are applied again, and checked, once the source has shown what it can do."""
        self._flat_copy: str | None = None
        """The name of a preset's copy of the configured flat."""
        self._last_preset: str | None = None
        self._notices: dict[str, str] = {notice: notice for notice in self._folder.notices}
        named = CONTEXT_KEYS.union(configured.keys).intersection(given)
        self._keeper = Keeper(self._folder, {key: configured.option(key) for key in named})
        self._restore_kept()

    @property
    def extras(self) -> Any:
        return self._setup.extras

    @property
    def kept(self) -> list[str]:
        return sorted(self._folder.records.kept)

    @property
    def presets(self) -> list[str]:
        return list(self._folder.records.presets)

    @property
    def preset(self) -> str | None:
        """The one that everything is as, if any."""
        with self._lock:
            presets = self._folder.records.presets
            present = self._as_preset().items() if presets else {}.items()
            names = [name for name, preset in presets.items() if all(each in present for each in preset.values.items())]
            return self._last_preset if self._last_preset in names else next(iter(names), None)

    @property
    def notices(self) -> list[str]:
        """Each stands until its setting is changed, or all are restored."""
        with self._lock:
            return list(self._notices.values())

    @property
    def problem(self) -> str | None:
        """Why changes cannot be kept, if they cannot."""
        return self._folder.problem

    @property
    def mode_lock(self) -> str | None:
        """Why the sensor mode may not be changed, if it may not."""
        finer, hub = self._source.status.finer_mode, self._hub
        if use := self._video_use:
            return f"it cannot change while the service {use}, since the video would have a gap and another rate"
        if finer and source_bytes(hub.latest, finer.size) + hub.shared.claim.need > hub.budget.total:
            return f"the full mode's frames do not fit in the service's {hub.budget.total / 1e6:.0f} MB of memory"
        return None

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
        """Keep these as they are now."""
        with self._lock:
            self._remember(keys, keep=True)

    def restore(self) -> None:
        """Forget what was kept, and go back to the configured values. Presets stay."""
        with self._lock:
            present, configured = self._present(), self._configured
            fields = *VIEW_KEYS, *CORRECTION_KEYS, *PICTURE_KEYS, "method_named", "named"
            params = replace(present.params, **{key: getattr(configured.params, key) for key in fields})
            self._notices.clear()
            self._waiting.clear()
            controls = {key: configured.saved(key) for key in CameraControls.specs()}
            self._apply(controls, replace(configured, params=params, controls=present.controls), "the configured")
            self._keeper.keep({}, self.kept)
            self._keeper.note_calibration(None)
        for key, action in self._actions.items():
            try:
                self._change({key: action}, keep=False)
            except EdgeError as error:
                with self._lock:
                    self._skip("the configured", key, error)

    def take(self, kind: Literal["flat", "dark"], keep: bool = True) -> None:
        """Blocks while it averages frames. Raises InputError if they will not do, and then the old one stays."""
        flatfield = importlib.import_module("edge.live.flatfield")
        if not self._taking.acquire(blocking=False):
            raise EdgeError("a flat or a dark is being taken already: try again when that is done")
        try:
            with self._folder.new_picture(kind, flatfield.SUFFIX) as path:
                flatfield.take(self._hub, self._source, kind, path, cancelled=self._hub.stopped.done)
                self._change({kind: str(path)}, keep)
        finally:
            self._taking.release()

    def drop(self, kind: Literal["flat", "dark"], keep: bool = True) -> None:
        self._change({kind: None}, keep)

    def save_preset(self, name: object) -> None:
        """In place of any other of that name."""
        name, flat = preset_name(name), self._configured.params.flat
        with contextlib.ExitStack() as stack:
            if flat and flat == self._hub.shared.params.flat:  # The user's own file may change, or go.
                self._flat_copy = stack.enter_context(self._folder.copy_of(Path(flat))).name
            with self._lock:
                self._keeper.save_preset(name, self._as_preset())
                self._last_preset = name

    def load_preset(self, name: object, keep: bool = False) -> None:
        """What no longer suits is skipped, with a notice."""
        with self._lock:
            name = preset_name(name)
            held, edited = self._keeper.preset(name)
            self._unsettle(held)
            loaded = self._apply(held, self._present(), "the preset's")
            for key, other in edited.items():
                self._notify(key, f"the preset's {key} is skipped, since {other} has been edited")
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
        sampling = None if self._hub.latest.fault else Sampling.of(self._source)
        # A folder's pictures, or a program's, may be parts of any size at one scale.
        if sampling in (None, self._sampling) or (self._sampling and not self._source.is_camera):
            return False
        with self._lock:
            setup, waiting, self._waiting = self._present(), self._waiting, {}
            if self._sampling is None:
                self._configured = self._configured.measured_on(sampling)
                setup = setup.before(waiting, self._configured).completed(sampling)
                self._keeper.complete_calibrations(sampling)
                if setup.controls != self._source.controls:  # The source checks only a control that changes.
                    self._source.set_controls(setup.controls)
            self._sampling = sampling
            self._apply(waiting, setup)
        return True

    def _restore_kept(self) -> None:
        if "pixel_size" in self._keeper.drop_outdated(self._setup.keys):
            self._notify("pixel_size", "the kept calibration is dropped, since pixel_size has been edited")
        elif self._folder.records.calibration_is_stale:
            self._notify("pixel_size", "the calibration is the kept one again, since a later one was not kept")
        kept = {key: each.value for key, each in self._folder.records.kept.items()}
        if restored := [_described(key, kept[key]) for key in self._apply(kept, self._present())]:
            log.info("restored %s from %s", ", ".join(restored), self._folder.path)
        self._keeper.note_calibration(kept.get("pixel_size"))
        self.flush()  # Or a crash could bring back a value that an edit has replaced.

    def _change(self, changes: Mapping[str, object], keep: bool, view: ViewParams | None = None) -> None:
        with self._lock:
            present = self._present()
            wanted = present.updated(changes, self._sampling)
            self._check(present, wanted)
        keys, controls = [*changes, *["gain"] * ("exposure" in wanted.controls.actions)], None
        if wanted.controls != present.controls:  # Without the lock, so that the state can be read meanwhile.
            controls = resolved(wanted.controls, self._hub, self._source, view or wanted.params)
        with self._lock:
            wanted = self._present().updated(changes, self._sampling)
            self._unsettle(keys)
            self._commit(replace(wanted, controls=controls or self._source.controls))
            self._remember(keys, keep)

    def _apply(self, saved: Values, setup: CameraSetup, whose: str = "the kept") -> list[str]:
        """Lay over `setup` each of the saved values that suits, and name those."""
        applied = []
        for key in sorted(saved, key=lambda key: key not in _SIZE_KEYS):  # A smaller size may make room for the rest.
            if waits := self._sampling is None and key in _CHECKED_AGAINST_FRAMES:
                self._waiting[key] = saved[key]
            try:
                wanted = setup.with_saved(key, saved[key], self._folder)
                if not (waits and key == "sensor_mode"):  # A camera does not start in a mode that it lacks.
                    self._check(setup, wanted)
                    setup = wanted
            except ValueError as error:
                if not waits:
                    self._skip(whose, key, error)
                    setup = setup.without(key)
                    continue
            applied.append(key)
            self._source.pending.pop(key, None)
        self._commit(self._calibrated(setup))
        return applied

    def _calibrated(self, setup: CameraSetup) -> CameraSetup:
        calibration, size = setup.calibration, None
        self._notices.pop(_WITHDRAWN, None)
        try:
            size = calibration and calibration.pixel_size(self._sampling)
        except InputError as error:
            self._notify(_WITHDRAWN, f"the calibration is withdrawn: {error}. Calibrate again")
        if calibration and size and size != calibration.micrometres:
            log.info("the calibration is converted to %g µm for these frames", size)
        return replace(setup, params=replace(setup.params, pixel_size=size))

    def _check(self, present: CameraSetup, wanted: CameraSetup) -> None:
        if wanted.params.unnamed() != present.params.unnamed():
            self._hub.check_shared(wanted.params)
        if wanted.controls != present.controls:
            self._source.check_controls(wanted.controls)
            mode = wanted.controls.sensor_mode
            is_at_stake = mode == FULL_MODE or self._video_use
            if mode != present.controls.sensor_mode and is_at_stake and (reason := self.mode_lock):
                raise InputError(f"sensor_mode: {reason}")

    def _commit(self, setup: CameraSetup) -> None:
        if setup.controls != self._source.controls:
            self._source.set_controls(setup.controls)
        self._setup, self._hub.shared.params = setup, setup.params
        self._folder.use({each.saved(key) for each in (setup, self._configured) for key in PICTURE_KEYS} - {None})

    def _present(self) -> CameraSetup:
        """A camera may clamp its controls, and a window changes its view without asking."""
        setup = replace(self._setup, params=self._hub.shared.params, controls=self._source.controls)
        is_new = setup.params.pixel_size != self._setup.params.pixel_size
        return setup.measured_on(self._sampling) if is_new else setup

    def _saved(self, keys: Iterable[str]) -> dict[str, Any]:
        present = self._present()
        return {key: self._waiting[key] if key in self._waiting else present.saved(key) for key in keys}

    def _as_preset(self) -> dict[str, Any]:
        flat = self._hub.shared.params.flat
        is_users = flat and flat == self._configured.params.flat
        return self._saved(_PRESET_KEYS) | ({"flat": self._flat_copy} if is_users else {})

    def _remember(self, changed: Collection[str], keep: bool) -> None:
        if keep and not self._folder.path:
            self._notify("state", "changes will not outlast a restart, since there is no state folder")
        elif keep:
            keys, configured = _with_both_sizes(changed), self._configured
            saved = self._saved(keys)
            differing = {key: saved[key] for key in keys if saved[key] != configured.saved(key) or key in self._actions}
            if differing.keys() & _SIZE_KEYS:  # A size puts the scale out of use.
                extent, other = _SIZE_KEYS[::-1] if saved["size"] else _SIZE_KEYS
                differing.pop(other, None)
                differing[extent] = saved[extent]
            self._keeper.keep(differing, keys)
        if "pixel_size" in changed:
            self._keeper.note_calibration(self._present().saved("pixel_size"))

    def _unsettle(self, keys: Collection[str]) -> None:
        """They are about to change, so what was said of them, or was waiting, no longer holds."""
        for key in _with_both_sizes(keys):
            self._waiting.pop(key, None)
            self._notices.pop(key, None)
            self._source.pending.pop(key, None)
        if "pixel_size" in keys:
            self._notices.pop(_WITHDRAWN, None)

    def _skip(self, whose: str, key: str, error: Exception) -> None:
        self._notify(key, f"{whose} {key} is skipped: {str(error).removeprefix(f'{key}: ')}")

    def _notify(self, key: str, notice: str) -> None:
        if self._notices.get(key) != notice:
            self._notices[key] = notice
            log.warning("%s", notice)


def _with_both_sizes(keys: Collection[str]) -> list[str]:
    return list(dict.fromkeys([*keys, *(_SIZE_KEYS if set(keys) & set(_SIZE_KEYS) else ())]))


def _described(key: str, value: Any) -> str:
    shown = value["micrometres"] if key == "pixel_size" and value else value
    return f"{key}={json.dumps(shown, ensure_ascii=False)}"
