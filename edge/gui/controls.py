"""What each key and mouse movement does to a scene."""

from collections.abc import Callable

from edge.core.checks import METHODS
from edge.core.types import Point, Rect
from edge.geometry.navigation import MIDDLE, panned, zoomed
from edge.gui.camerakeys import CAMERA_KEYS, adjust, camera_help
from edge.gui.cards import Rows
from edge.gui.events import Key
from edge.gui.scene import Scene, following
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
            ("Space; S", "freeze; save a PNG" + ("; Shift: a stack" if self._scene.camera else " snapshot")),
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
            self._pan((x * _PAN_STEP, y * _PAN_STEP))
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
        self._pan((-moved[0] / rect[2], -moved[1] / rect[3]))

    def _pan(self, by: Point) -> None:
        scene = self._scene
        scene.show(panned(scene.params, by, scene.span))

    def _zoom(self, steps: int, anchor: Point) -> None:
        scene = self._scene
        scene.show(zoomed(scene.params, scene.zoom_step**steps, anchor, scene.span))
        self._announce(f"zoom {scene.params.zoom:.3g}x")

    def _command(self, key: Key) -> None:
        scene, params = self._scene, self._scene.params
        match key.name:
            case "0" | "r":
                scene.change(zoom=1.0, center=MIDDLE)
            case "m":
                scene.change(method=following(LIVE_METHODS, params.method, key.shift))
                self._announce(scene.params.method)
            case "n":
                scene.change(merge="off" if scene.worker.status.tries_merging else "on")
                self._announce(f"merging {scene.params.merge}")
            case "c":
                scene.change(rival=None if params.rival else scene.rival)
            case "v":
                scene.rival = following(METHODS, scene.rival, key.shift)
                scene.change(rival=scene.rival)
                self._announce(f"against {scene.rival}")
            case "t":  # Clockwise on the screen. Under one mirror that is a turn the other way.
                scene.change(rotate=(params.rotate + (-90 if key.shift ^ params.hflip ^ params.vflip else 90)) % 360)
            case "x":
                scene.change(hflip=not params.hflip)
            case "y":
                scene.change(vflip=not params.vflip)
            case "i":
                scene.overlay = not scene.overlay
                scene.show(params)
            case "space":  # The camera's frame is frozen, not the enlarged one, so zoom and method still act on it.
                frame = scene.hub.corrected()
                scene.worker.frozen = None if scene.worker.frozen or frame.fault else frame.copy()
                scene.show(params)
