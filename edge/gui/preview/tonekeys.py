"""The keys that change how a grey source is shown."""

import math

from edge.gui.events import Key
from edge.gui.scene import Scene, following
from edge.options.tone import COLORMAPS

TONE_KEYS = ("z", "return", "enter", "pageup", "pagedown")
TONE_HELP = (
    ("Z; Enter", "palette; lock or free the range"),
    ("PgUp, PgDn", "move it; with Shift, its width"),
)

_MOVE_SHARE = 0.1
_WIDEN = 1.25
# Keeps a key that is held down within what samples and their arithmetic can hold.
_FINEST_SHARE, _FARTHEST = 1e-6, 1e12


def adjust_tone(scene: Scene, key: Key, free_range: str | None) -> str | None:
    """Take one step, and say what came of it. A range that is unlocked goes back to `free_range`."""
    params, shown = scene.params, scene.worker.chain.shown_range
    if shown is None:
        return "palettes and ranges need a grey source"
    locked = params.range if isinstance(params.range, tuple) else None
    low, high = locked or shown
    if key.name in ("pageup", "pagedown"):
        low, high = _stepped(low, high, 1 if key.name == "pageup" else -1, widen=key.shift)
    elif key.repeated:
        return None
    elif key.name == "z":
        scene.change(colormap=following(COLORMAPS, params.colormap or "gray", key.shift))
        return scene.params.colormap
    elif locked:
        scene.change(range=free_range)
        return "range free"
    scene.change(range=(low, high))
    return f"range locked: {range_text(low, high, params.unit)}"


def range_text(low: float, high: float, unit: str) -> str:
    """To about a hundredth of its width."""
    decimals = min(max(2 - math.floor(math.log10(high - low or 1)), 0), 9)
    return f"{low:z.{decimals}f} to {high:z.{decimals}f} {unit}".strip()


def _stepped(low: float, high: float, direction: int, *, widen: bool) -> tuple[float, float]:
    middle, width = (low + high) / 2, high - low
    if widen:
        width *= _WIDEN**direction
    else:
        middle += direction * _MOVE_SHARE * width
    is_sound = _FINEST_SHARE * max(abs(middle), _FINEST_SHARE) < width < _FARTHEST
    return (middle - width / 2, middle + width / 2) if is_sound else (low, high)
