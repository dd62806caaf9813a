"""What each key and mouse movement does to a scene."""

from collections.abc import Callable
from dataclasses import replace

from edge.core.checks import METHODS
from edge.core.types import Point, Rect
from edge.gui.camerakeys import CAMERA_KEYS, adjust, camera_help
from edge.gui.cards import Rows
from edge.gui.events import Key
from edge.gui.scene import Scene, following
from edge.gui.viewport import MIDDLE, Viewport
from edge.options.view import LIVE_METHODS

_PAN_STEP = 1 / 8
_ARROWS = {"left": (-1, 0), "right": (1, 0), "up": (0, -1), "down": (0, 1)}
_ZOOM_KEYS = {"+": 1, "=": 1, "-": -1}


class Controls:
    def __init__(self, scene: Scene, announce: Callable[[str], None]) -> None:
        self._scene = scene
        self._announce = announce

    @property
    def help(self) -> Rows:
        return (
            ("wheel, +, -", "zoom; 0 or R resets"),
            ("drag, arrows", "pan"),
            ("T; X, Y", "turn; mirror"),
            ("Space; S", "freeze; save a PNG snapshot"),
            *self._scene.help,
            *(camera_help(self._scene.camera) if self._scene.camera else ()),
            ("M; N", "next method; merge frames"),
            ("C; V", f"{self._scene.comparison_help}; next rival"),
            ("F; I", "full screen; overlay"),
            ("H; Q or Esc", "this help; quit"),
        )

    def press(self, key: Key) -> None:
        if key.name in _ARROWS:
            x, y = _ARROWS[key.name]
            self._scene.change(viewport=self._viewport.panned((x * _PAN_STEP, y * _PAN_STEP)))
        elif key.name in _ZOOM_KEYS:
            self._zoom(_ZOOM_KEYS[key.name], MIDDLE)
        elif key.name in CAMERA_KEYS and self._scene.camera:
            self._announce(adjust(self._scene.camera, key))
        elif not key.repeated:
            self._command(key)

    def scroll(self, steps: int, pointer: Point, rect: Rect) -> None:
        x, y = (min(max((pointer[axis] - rect[axis]) / rect[axis + 2], 0), 1) for axis in (0, 1))
        self._zoom(steps, (x, y))

    def drag(self, moved: Point, rect: Rect) -> None:
        self._scene.change(viewport=self._viewport.panned((-moved[0] / rect[2], -moved[1] / rect[3])))

    @property
    def _viewport(self) -> Viewport:
        return replace(self._scene.choices.viewport, span=self._scene.span)

    def _zoom(self, steps: int, anchor: Point) -> None:
        viewport = self._viewport.zoomed(self._scene.zoom_step**steps, anchor)
        self._scene.change(viewport=viewport)
        self._announce(f"zoom {viewport.zoom:.3g}x")

    def _command(self, key: Key) -> None:
        scene, choices = self._scene, self._scene.choices
        x, y = choices.viewport.center
        match key.name:
            case "0" | "r":
                scene.change(viewport=Viewport())
            case "m":
                scene.change(method=following(LIVE_METHODS, choices.method, key.shift))
                self._announce(scene.choices.method)
            case "n":
                scene.change(merge="off" if scene.status.merged else "on")
                self._announce(f"merging {scene.choices.merge}")
            case "c":
                scene.change(comparing=not choices.comparing)
            case "v":
                scene.change(rival=following(METHODS, choices.rival, key.shift), comparing=True)
                self._announce(f"against {scene.choices.rival}")
            case "t":
                self._turn(backwards=key.shift)
            case "x":
                scene.change(hflip=not choices.hflip, viewport=self._aimed(1 - x, y))
            case "y":
                scene.change(vflip=not choices.vflip, viewport=self._aimed(x, 1 - y))
            case "i":
                scene.change(overlay=not choices.overlay)
            case "space":
                self._toggle_freeze()

    def _turn(self, *, backwards: bool) -> None:
        """Clockwise on the screen, about what is in view. Under one mirror that is a turn the other way."""
        choices = self._scene.choices
        x, y = choices.viewport.center
        degrees = -90 if backwards ^ choices.hflip ^ choices.vflip else 90
        viewport = self._aimed(y, 1 - x) if backwards else self._aimed(1 - y, x)
        self._scene.change(rotate=(choices.rotate + degrees) % 360, viewport=viewport)

    def _aimed(self, x: float, y: float) -> Viewport:
        return replace(self._scene.choices.viewport, center=(x, y))

    def _toggle_freeze(self) -> None:
        """The camera's frame is frozen, not the enlarged one, so zoom and method still act on it."""
        latest = self._scene.pipeline.latest
        if self._scene.choices.frozen:
            self._scene.change(frozen=None)
        elif latest and not latest.fault:
            self._scene.change(frozen=latest.copy())
