"""Checks each new setup against the running camera and the hub, and puts it into effect."""

import logging
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

from edge.errors import InputError
from edge.kept.calibration import Sampling
from edge.kept.folder import StateFolder
from edge.kept.records import Values
from edge.live.camerasetup import SIZE_KEYS, CameraSetup
from edge.live.footprint import source_bytes
from edge.live.hub import Hub
from edge.options.control import PICTURE_KEYS
from edge.options.schema import Options
from edge.options.source import FULL_MODE, CameraControls
from edge.options.view import ViewOptions
from edge.sources.livesource import LiveSource

log = logging.getLogger(__name__)

_CHECKED_AGAINST_FRAMES = (*SIZE_KEYS, *CameraControls.specs())
_WITHDRAWAL = "withdrawal"


class Adjuster:
    """Any thread may read it, but only one at a time may change it."""

    def __init__(
        self, hub: Hub, source: LiveSource, folder: StateFolder, extras: Options, video_use: str | None
    ) -> None:
        self._hub, self._source, self._folder, self._video_use = hub, source, folder, video_use
        self.sampling = self.new_sampling(None)
        """That of the last frames. None until there have been some."""
        self.configured = CameraSetup(hub.shared.params, source.controls, extras).measured_on(self.sampling)
        self.notices = {notice: notice for notice in folder.notices}
        """By the keys that they are about."""
        self._setup = self.configured
        self._waiting: dict[str, Any] = {}
        """Saved values that are applied again, and checked, once the source has shown what it can do."""

    @property
    def present(self) -> CameraSetup:
        """A camera may clamp its controls, and a window changes its view without asking."""
        setup = replace(self._setup, params=self._hub.shared.params, controls=self._source.controls)
        is_new = setup.params.pixel_size != self._setup.params.pixel_size
        return setup.measured_on(self.sampling) if is_new else setup

    @property
    def mode_lock(self) -> str | None:
        finer, hub = self._source.status.finer_mode, self._hub
        if use := self._video_use:
            return f"it cannot change while the service {use}, since the video would have a gap and another rate"
        if finer and source_bytes(hub.latest, finer.size) + hub.shared.claim.need > hub.budget.total:
            return f"the full mode's frames do not fit in the service's {hub.budget.total / 1e6:.0f} MB of memory"
        return None

    def saved(self, keys: Iterable[str]) -> dict[str, Any]:
        present, waiting = self.present, self._waiting.copy()
        return {key: waiting[key] if key in waiting else present.saved(key) for key in keys}

    def check(self, present: CameraSetup, wanted: CameraSetup) -> None:
        if wanted.params.unnamed() != present.params.unnamed():
            self._hub.check_shared(wanted.params)
        if wanted.controls != present.controls:
            self._source.check_controls(wanted.controls)
            mode = wanted.controls.sensor_mode
            is_at_stake = mode == FULL_MODE or self._video_use
            if mode != present.controls.sensor_mode and is_at_stake and (reason := self.mode_lock):
                raise InputError(f"sensor_mode: {reason}")

    def commit(self, setup: CameraSetup, *, changes_view: bool = True) -> None:
        """A window may have moved its view meanwhile, which a change of something else must not undo."""
        if setup.controls != self._source.controls:
            self._source.set_controls(setup.controls)
        self._setup = setup
        if changes_view:
            self._hub.shared.params = setup.params
        self._folder.use({each.saved(key) for each in (setup, self.configured) for key in PICTURE_KEYS})

    def apply(self, saved: Values, setup: CameraSetup, whose: str) -> list[str]:
        """Lay over `setup` each of the saved values that suits, and name those. Each of the others gets a notice."""
        applied = []
        self.supersede(saved)
        for key in sorted(saved, key=lambda key: key not in SIZE_KEYS):  # A smaller size may make room for the rest.
            if waits := self.sampling is None and key in _CHECKED_AGAINST_FRAMES:
                self._waiting[key] = saved[key]
            try:
                wanted = setup.with_saved(key, saved[key], self._folder)
                if key in PICTURE_KEYS and saved[key] not in (None, setup.saved(key)):
                    self._hub.correction.check(ViewOptions(**{key: getattr(wanted.params, key)}))
                if not (waits and key == "sensor_mode"):  # A camera would not start in a mode that it lacks.
                    self.check(setup, wanted)
                    setup = wanted
            except ValueError as error:
                if not waits:
                    self.skip(whose, key, error)
                    setup = setup.without(key)
                    continue
            applied.append(key)
        self.commit(self._calibrated(setup))
        return applied

    def supersede(self, keys: Collection[str]) -> None:
        """They are about to change, so what was said of them, or was waiting, no longer holds."""
        for key in keys:
            for table in self._waiting, self.notices, self._source.pending:
                table.pop(key, None)
            if key == "pixel_size":
                self.notices.pop(_WITHDRAWAL, None)

    def new_sampling(self, known: Sampling | None) -> Sampling | None:
        """That of the frames, if there are frames and it is not the known one."""
        sampling = None if self._hub.latest.fault else Sampling.of(self._source)
        return None if sampling == known else sampling

    def follow(self, sampling: Sampling) -> None:
        """The source has given its first frames, or frames of another kind."""
        setup, waiting = self.present, dict(self._waiting)
        if self.sampling is None:
            self.configured = self.configured.measured_on(sampling)
            setup = setup.before(waiting, self.configured).completed(sampling)
            self.commit(setup)  # The source checks only a control that changes.
        elif not self._source.is_camera and setup.calibration == self.configured.calibration:
            # The flag may be for pictures of any size, such as a folder of crops.
            self.configured, setup = self.configured.measured_on(sampling), setup.measured_on(sampling)
        self.sampling = sampling
        self.apply(waiting, setup, "the saved")

    def skip(self, whose: str, key: str, reason: object) -> None:
        self.notify(key, f"{whose} {key} is skipped: {str(reason).removeprefix(f'{key}: ')}")

    def notify(self, key: str, notice: str) -> None:
        if self.notices.get(key) != notice:
            self.notices[key] = notice
            log.warning("%s", notice)

    def _calibrated(self, setup: CameraSetup) -> CameraSetup:
        calibration, size = setup.calibration, None
        try:
            size = calibration.pixel_size(self.sampling) if calibration else None
        except InputError as error:
            self.notify(_WITHDRAWAL, f"the calibration is withdrawn: {error}; calibrate again")
        else:
            self.notices.pop(_WITHDRAWAL, None)
        if calibration and size not in (None, calibration.micrometres, setup.params.pixel_size):
            log.info("the calibration of %g µm is %g µm in these frames", calibration.micrometres, size)
        return replace(setup, params=replace(setup.params, pixel_size=size))
