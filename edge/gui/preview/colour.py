"""The controls of tone: range, gamma, saturation and palette."""

import math
from functools import partial

from edge.gui.actions import KEYS_ONLY, Action, Table, chooser, following, stepper
from edge.gui.preview.gauges import range_decimals, range_text
from edge.gui.preview.scene import Preview
from edge.gui.tools import Tool
from edge.options.tone import COLORMAPS

_MOVE_SHARE, _END_SHARE = 0.1, 0.04
_WIDEN = 1.25
_GAMMA_STEP, _MOST_GAMMA_STEPS = 1.1, 24
_SATURATION_STEP, _MOST_SATURATION = 0.1, 4.0
_WHITE = 255.0
# Keeps a key that is held down within what samples and their arithmetic can hold.
_FINEST_SHARE, _FARTHEST = 1e-6, 1e12


class ColourTool(Tool):
    def __init__(self, scene: Preview) -> None:
        self._scene = scene
        self._free_range = "auto" if isinstance(scene.params.range, tuple) and self._scene.is_grey else None
        """What a range that is unlocked goes back to."""

    def actions(self) -> Table:
        scene, params, is_grey = self._scene, self._scene.params, self._scene.is_grey
        is_locked, (low, high) = isinstance(params.range, tuple), self._ends
        is_auto = params.range == "auto" or (params.range is None and is_grey and scene.hub.latest.bits > 8)
        names = ("Cold end", "Hot end") if params.temperature else ("Black", "White")
        ends = (f"{value:z.{range_decimals(low, high)}f} {params.unit}".strip() for value in (low, high))
        moves = stepper("Move the range", "", self._move, ("pagedown", "pageup"))
        widths = stepper("Widen the range", "", self._widen, ("shift+pagedown", "shift+pageup"))
        return {
            "Colour": [
                chooser("Palette", params.colormap or "gray", self._next_palette, "z", applies=is_grey),
                (
                    Action("Auto range", partial(scene.change, range="auto"), on=is_auto),
                    Action("Full range", partial(scene.change, range="full"), on=not (is_auto or is_locked)),
                    Action("Lock range", self._switch_lock, "return enter", on=is_locked),
                ),
                *(stepper(names[end], text, partial(self._move_end, end)) for end, text in enumerate(ends)),
                stepper("Gamma", f"{params.gamma:.2f}", self._step_gamma, ("[", "]")),
                stepper(
                    "Saturation",
                    f"{params.saturation:.1f}",
                    self._step_saturation,
                    ("shift+[", "shift+]"),
                    applies=not is_grey,
                ),
            ],
            KEYS_ONLY: [moves, widths],
        }

    @property
    def _ends(self) -> tuple[float, float]:
        locked = self._scene.params.range
        low, high = locked if isinstance(locked, tuple) else self._scene.worker.chain.shown_range or (0, _WHITE)
        return low, high

    def _next_palette(self, direction: int) -> str | None:
        if not self._scene.is_grey:
            return "palettes need a grey source"
        self._scene.change(colormap=following(COLORMAPS, self._scene.params.colormap or "gray", direction))
        return self._scene.params.colormap

    def _switch_lock(self) -> str:
        if not isinstance(self._scene.params.range, tuple):
            return self._lock(*self._ends)
        self._scene.change(range=self._free_range)
        return "range free"

    def _move(self, direction: int) -> str:
        low, high = self._ends
        step = direction * _MOVE_SHARE * (high - low)
        return self._lock(low + step, high + step)

    def _widen(self, direction: int) -> str:
        low, high = self._ends
        middle, reach = (low + high) / 2, (high - low) / 2 * _WIDEN**direction
        return self._lock(middle - reach, middle + reach)

    def _move_end(self, end: int, direction: int) -> str:
        ends = [*self._ends]
        ends[end] += direction * max(_END_SHARE * (ends[1] - ends[0]), 0 if self._scene.is_grey else 1)
        return self._lock(*ends)

    def _lock(self, low: float, high: float) -> str:
        params = self._scene.params
        if not self._scene.is_grey:
            low, high = (float(round(min(max(end, 0), _WHITE))) for end in (low, high))
        if not _FINEST_SHARE * max(abs(low + high) / 2, _FINEST_SHARE) < high - low < _FARTHEST:
            low, high = self._ends
        if not isinstance(params.range, tuple):
            self._free_range = params.range
        self._scene.change(range=(low, high))
        return f"range locked: {range_text(low, high, params.unit)}"

    def _step_gamma(self, direction: int) -> str:
        """On a ladder, so that it comes back to exactly 1."""
        steps = round(math.log(self._scene.params.gamma, _GAMMA_STEP)) + direction
        self._scene.change(gamma=round(_GAMMA_STEP ** min(max(steps, -_MOST_GAMMA_STEPS), _MOST_GAMMA_STEPS), 3))
        return f"gamma {self._scene.params.gamma:.2f}"

    def _step_saturation(self, direction: int) -> str:
        if self._scene.is_grey:
            return "saturation needs a colour source"
        saturation = round(self._scene.params.saturation + direction * _SATURATION_STEP, 1)
        self._scene.change(saturation=min(max(0.0, saturation), _MOST_SATURATION))
        return f"saturation {self._scene.params.saturation:.1f}"
