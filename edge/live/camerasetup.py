"""All that can change while a camera runs, and how each value is saved so that it stands alone."""

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from edge.errors import InputError
from edge.kept.calibration import Calibration, Sampling
from edge.kept.folder import StateFolder
from edge.live.params import ViewParams
from edge.options.control import CONTROL_KEYS, CORRECTION_KEYS, PICTURE_KEYS, VIEW_KEYS, updated_group
from edge.options.schema import Options
from edge.options.source import CameraControls
from edge.options.values import plain_text

SIZE_KEYS = "scale", "size"
_ORIENTATION = "rotate", "hflip", "vflip"
_TURNING = "center", *SIZE_KEYS
"""They turn with the picture, and are saved as they would be without its turns and flips."""


@dataclass(frozen=True)
class CameraSetup:
    params: ViewParams
    controls: CameraControls
    extras: Options
    calibration: Calibration | None = None
    """What `params.pixel_size` follows from. It outlasts a withdrawal, in case the frames return to their size."""

    @property
    def keys(self) -> tuple[str, ...]:
        return *CONTROL_KEYS, *self.extras.specs()

    def option(self, key: str) -> Any:
        """As JSON would hold it."""
        group = next(each for each in (self.extras, self.controls, self.params) if key in each.specs())
        return _as_json(getattr(group, key))

    def updated(self, values: Mapping[str, object], sampling: Sampling | None) -> Self:
        """With values as a user gives them, or an InputError."""
        for key in values.keys() - self.keys:
            raise InputError(f"{key}: this edge has no such setting")
        unset = {"mend": None} if plain_text(values.get("mend", "")) in ("none", "auto") else {}  # No flag says so.
        params = updated_group(self.params, {key: value for key, value in values.items() if key not in unset})
        result = replace(
            self,
            params=params.changed(**unset),
            controls=updated_group(self.controls, values),
            extras=updated_group(self.extras, values),
        )
        return result.measured_on(sampling) if "pixel_size" in values else result

    def measured_on(self, sampling: Sampling | None) -> Self:
        """With its pixel size as the calibration."""
        size = self.params.pixel_size
        return replace(self, calibration=Calibration(size, sampling) if size else None)

    def completed(self, sampling: Sampling) -> Self:
        """A calibration that was made before the source gave a frame is for the first that it gives."""
        return self.measured_on(sampling) if self.calibration and not self.calibration.sampling else self

    def with_view_of(self, other: Self) -> Self:
        """Only the camera's controls stay, and what no user sets, such as a window's size."""
        fields = *VIEW_KEYS, *CORRECTION_KEYS, *PICTURE_KEYS, "method_named", "named"
        params = replace(self.params, **{key: getattr(other.params, key) for key in fields})
        return replace(other, params=params, controls=self.controls)

    def before(self, keys: Collection[str], earlier: Self) -> Self:
        """With the controls and the size among these keys as they were."""
        controls = {key: getattr(earlier.controls, key) for key in keys if key in self.controls.specs()}
        result = replace(self, controls=replace(self.controls, **controls))
        if "scale" in keys or "size" in keys:
            turned = earlier.params.changed(rotate=self.params.rotate)
            return replace(result, params=replace(self.params, scale=turned.scale, size=turned.size))
        return result

    def without(self, key: str) -> Self:
        """For a saved value that cannot be had. To have no calibration or flat is better than another objective's."""
        if key == "pixel_size":
            return replace(self, calibration=None)
        return replace(self, params=replace(self.params, flat=None)) if key == "flat" else self

    def saved(self, key: str) -> Any:
        if key == "pixel_size":
            return self.calibration and self.calibration.to_json()
        if key in PICTURE_KEYS:
            return (path := getattr(self.params, key)) and Path(path).name
        if key == "center":  # Mirroring it rounds.
            return [round(part, 9) for part in self._upright.center]
        return _as_json(getattr(self._upright, key)) if key in SIZE_KEYS else self.option(key)

    def with_saved(self, key: str, value: Any, folder: StateFolder) -> Self:
        """Raises InputError. A calibration is left for the caller to turn into a pixel size."""
        if key == "pixel_size":
            return replace(self, calibration=None if value is None else Calibration.from_json(value))
        if key in PICTURE_KEYS and value is not None:
            if not (path := folder.picture(value)):
                raise InputError(f"{key}: its file is missing; take it again")
            value = str(path)
        if key in self.controls.specs() and self.controls.updated({key: value}).actions:
            raise InputError(f"{key}: {value} is an action, and not a value")
        if key == "method" and value == self.params.method:  # Naming it would bind viewers' own views to it too.
            return self
        if key not in _TURNING:
            return self.updated({key: value}, None)
        orientation = {each: getattr(self.params, each) for each in _ORIENTATION}
        params = self._upright.given({key: value}).changed(**orientation)
        return replace(self, params=replace(params, named=self.params.named | {key}))

    @property
    def _upright(self) -> ViewParams:
        return self.params.changed(rotate=0, hflip=False, vflip=False)


def _as_json(value: object) -> Any:
    return json.loads(json.dumps(value, default=str))
