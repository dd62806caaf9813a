"""Shows a scene's pictures and hands it the user's input, until told to stop."""

import logging
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from edge import systemd
from edge.errors import EdgeError
from edge.frames.frame import Frame
from edge.geometry.navigation import MIDDLE
from edge.gui import cards
from edge.gui.controls import Controls
from edge.gui.events import Close, DoubleClick, Event, Key, Motion, Wheel, pending_events
from edge.gui.scene import Scene
from edge.gui.snapshots import save_capture, save_snapshot
from edge.gui.stacking import StackButton
from edge.live.stacking import StackResult
from edge.options.window import WindowOptions
from edge.sinks.display.display import Display, Layer, Overlay
from edge.streaming.interrupts import raise_if_lost
from edge.streaming.meter import Meter

log = logging.getLogger(__name__)

_INPUT_POLL_SECONDS = 0.01
_OVERLAY_SECONDS = 0.1
_MESSAGE_SECONDS = 2.5
_LETTERS_A_SECOND = 20
_POINTER_SECONDS = 2.0
_HEARTBEAT_SECONDS = 1.0


class Window:
    def __init__(self, display: Display, scene: Scene, options: WindowOptions, title: str) -> None:
        self._display = display
        self._scene = scene
        self._options = options
        self._title = title
        self._controls = Controls(scene, self._announce)
        self._saver = ThreadPoolExecutor(1)
        self._stack = StackButton(scene, self._announce, self._save_stack) if scene.camera else None
        self._drawing = Meter()
        self._helping = False
        self._message = "", 0.0
        self._notes: Mapping[str, str] = {}
        self._pointer_hides_at = 0.0

    def run(self) -> None:
        """Until the user quits or the source ends. Snapshots under way are finished, and failures raised here."""
        scene, display = self._scene, self._display
        scene.hub.stopped.add_done_callback(lambda _: display.frames.close())
        first = scene.hub.latest
        scene.change(window=(size := scene.natural_size(first)))
        with self._saver, scene.hub:
            if frame := display.frames.get():
                display.open(self._title, size, self._options.fullscreen)
                display.frames.dropped = 0  # Those that came while the window opened do not count.
                systemd.ready()
                if scene.overlay:
                    self._announce("H for help")
                self._show_all(frame, is_fitted=not first.fault)
                if self._stack:
                    self._stack.close()

    def _show_all(self, frame: Frame, *, is_fitted: bool) -> None:
        overlays: list[Overlay] | None = None
        overlays_due = heartbeat_due = 0.0
        frames = self._display.frames
        while not frames.closed:
            raise_if_lost()
            newer = frames.get(_INPUT_POLL_SECONDS)
            frame = newer or frame
            if not (is_fitted or (latest := self._scene.hub.latest).fault):  # A camera that starts slowly.
                self._display.resize(self._scene.natural_size(latest))
                is_fitted = True
            events = list(pending_events(self._display.pixel_density))
            area = self._display.size
            if area != self._scene.params.window:
                self._scene.change(window=area)
            picture = cards.place(frame, area, MIDDLE)
            for event in events:
                self._handle(event, picture)
            if self._scene.overlay:
                self._announce_notes()

            started = time.monotonic()
            if newer or events or started >= overlays_due:
                before, overlays, overlays_due = overlays, self._overlays(picture), started + _OVERLAY_SECONDS
                self._display.show_pointer(self._scene.needs_pointer or started < self._pointer_hides_at)
                if newer or overlays != before or any(not isinstance(event, Motion) for event in events):
                    self._display.draw(picture, overlays)
            if newer:
                self._drawing.record(time.monotonic() - started)
                if started >= heartbeat_due:
                    systemd.heartbeat()
                    heartbeat_due = started + _HEARTBEAT_SECONDS

    def _handle(self, event: Event, picture: Layer) -> None:
        if (self._stack and self._stack.handle(event)) or self._scene.handle(event, picture, self._announce):
            return
        match event:
            case Key("h" | "f1" | "?" | "/", repeated=False):
                self._helping = not self._helping
            case Key("escape", repeated=False) if self._helping:
                self._helping = False
            case Key("q" | "escape", repeated=False) | Close():
                self._display.frames.close()
            case Key("f" | "f11", repeated=False) | DoubleClick():
                self._display.toggle_fullscreen()
            case Key("s", repeated=False):
                self._saver.submit(self._save, partial(save_snapshot, picture=picture.frame))
            case Key("p", repeated=False) if camera := self._scene.camera:
                self._announce("capturing")
                options, streamed = self._scene.params, self._scene.hub.latest
                self._saver.submit(self._save, partial(save_capture, camera=camera, options=options, streamed=streamed))
            case Key():
                self._controls.press(event)
            case Wheel(steps, pointer):
                self._controls.scroll(steps, pointer, self._scene.view_rect(picture, pointer))
            case Motion(pointer, moved, dragging):
                self._pointer_hides_at = time.monotonic() + _POINTER_SECONDS
                if dragging:
                    self._controls.drag(moved, self._scene.view_rect(picture, pointer))

    def _overlays(self, picture: Layer) -> list[Overlay]:
        scene, area = self._scene, self._display.size
        height, (message, until) = cards.text_height(area), self._message
        layers: list[Overlay]
        if self._helping:
            layers = [cards.place(cards.table(self._controls.help, height), area, MIDDLE)]
        else:
            layers = scene.overlays(picture, self._drawing, self._display.frames.dropped)
            if time.monotonic() < until:
                layers.append(cards.place(cards.label(message, height, room=area[0]), area, (0.5, 1), 4 * height))
            elif scene.overlay and (warning := scene.warning):
                layers.append(
                    cards.place(cards.label(warning, height, cards.ACCENT, area[0]), area, (0.5, 1), 4 * height)
                )
        if self._stack:
            is_free = scene.overlay and not (self._helping or scene.takes_clicks)
            is_offered = is_free and time.monotonic() < self._pointer_hides_at
            layers += self._stack.layers(area, is_offered=is_offered)
        if frozen := scene.frozen_label:
            label = cards.place(cards.label(frozen, height, cards.ACCENT), area, (1, 0), height // 2)
            layers.append(label._replace(y=max(label.y, scene.top_right_room(picture))))
        return layers

    def _announce(self, message: str) -> None:
        self._message = message, time.monotonic() + max(_MESSAGE_SECONDS, len(message) / _LETTERS_A_SECOND)

    def _announce_notes(self) -> None:
        """What a camera says of a control may come long after the key."""
        before, self._notes = self._notes, self._scene.camera.status.notes if self._scene.camera else {}
        for name, note in self._notes.items() - before.items():
            self._announce(f"{name.replace('_', ' ')}: {note}")

    def _save_stack(self, result: StackResult) -> None:
        self._saver.submit(self._save, partial(save_snapshot, picture=result.picture), f": {result}")

    def _save(self, save: Callable[[str], Path], remark: str = "") -> None:
        try:
            path = save(self._options.snapshots)
        except (OSError, EdgeError) as error:
            reason = error.strerror if isinstance(error, OSError) else error
            log.error("snapshot not saved in %s: %s", self._options.snapshots, reason)
            self._announce(f"not saved: {reason}")
        else:
            log.info("saved %s%s", path, remark)
            self._announce(f"saved {path.name}{remark}")
