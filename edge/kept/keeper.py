"""The rule for kept values: each applies for as long as the configured value that it replaced is unchanged."""

import logging
import reprlib
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from edge.errors import InputError
from edge.kept.calibration import Sampling, completed
from edge.kept.folder import StateFolder
from edge.kept.records import MOST_PRESETS, KeptValue, Preset, Values

log = logging.getLogger(__name__)

_MEANING_DEPENDS_ON = {"range": "temperature", "zoom": "roi", "center": "roi"}
_STANDS_IN_FOR = {"scale": "size", "size": "scale"}
CONTEXT_KEYS = frozenset(_MEANING_DEPENDS_ON.values())


class Keeper:
    """Edits a folder's records. Use it from one thread at a time."""

    def __init__(self, folder: StateFolder, configured: Values) -> None:
        """`configured` has only what a flag or the settings file gave. So naming a default counts as an edit too."""
        self._folder, self._configured = folder, configured

    def drop_outdated(self, known: Collection[str]) -> list[str]:
        """Forget the values whose settings have been edited, and name them. A key that is not `known` stays."""
        kept = self._folder.records.kept
        outdated = [key for key in kept if key in known and kept[key].configured != self._replaced_by(key)]
        for key in outdated:
            log.info("the kept %s is dropped, since the flags or the settings file have been edited", key)
        self.keep({}, outdated)
        return outdated

    def keep(self, values: Values, others: Collection[str] = ()) -> None:
        """And forget those of `others`, in the same step."""
        kept = {key: each for key, each in self._folder.records.kept.items() if key not in others}
        self._update(kept=kept | {key: KeptValue(value, self._replaced_by(key)) for key, value in values.items()})

    def note_calibration(self, present: object) -> None:
        """So that a restart can say that it goes back to an older one."""
        kept = self._folder.records.kept.get("pixel_size")
        self._update(calibration_is_stale=bool(kept and kept.value != present))

    def complete_calibrations(self, sampling: Sampling) -> None:
        """Those that were made before the source gave a frame are for the first that it gives."""
        records = self._folder.records
        if (kept := records.kept.get("pixel_size")) and (whole := completed(kept.value, sampling)):
            self.keep({"pixel_size": whole})
        for name, preset in records.presets.items():
            if whole := completed(preset.values.get("pixel_size"), sampling):
                changed = replace(preset, values={**preset.values, "pixel_size": whole})
                self._update(presets={**self._folder.records.presets, name: changed})

    def save_preset(self, name: str, values: Values) -> None:
        presets = {**self._folder.records.presets, name: Preset(values, self._given(CONTEXT_KEYS))}
        if len(presets) > max(MOST_PRESETS, len(self._folder.records.presets)):
            raise InputError(f"there are {MOST_PRESETS} presets already: delete one first")
        self._update(presets=presets)

    def preset(self, name: str) -> tuple[dict[str, Any], dict[str, str]]:
        """Its values, and for each that has lost its meaning, the setting that has been edited."""
        preset = self._preset(name)
        edited = {
            key: other
            for key, other in _MEANING_DEPENDS_ON.items()
            if key in preset.values and preset.configured.get(other) != self._configured.get(other)
        }
        return {key: value for key, value in preset.values.items() if key not in edited}, edited

    def delete_preset(self, name: str) -> None:
        self._preset(name)
        self._update(presets={key: each for key, each in self._folder.records.presets.items() if key != name})

    def _preset(self, name: str) -> Preset:
        if name not in self._folder.records.presets:
            raise InputError(f"there is no preset named {reprlib.repr(name)}")
        return self._folder.records.presets[name]

    def _replaced_by(self, key: str) -> Values:
        return self._given((key, _STANDS_IN_FOR.get(key), _MEANING_DEPENDS_ON.get(key)))

    def _given(self, keys: Collection[str | None]) -> Values:
        return {key: value for key, value in sorted(self._configured.items()) if key in keys}

    def _update(self, **changes: Any) -> None:
        self._folder.update(replace(self._folder.records, **changes))
