"""Shows a scene's pictures and hands the user's input to its tools, until told to stop."""

import contextlib
import time
from collections.abc import Sequence
from functools import partial

from edge import systemd
from edge.core.types import Size
from edge.frames.frame import Frame
from edge.geometry.navigation import MIDDLE
from edge.gui import cards
from edge.gui.actions import BAR, KEYS_ONLY, Action, Table, action_for, joined
from edge.gui.events import Close, DoubleClick, Event, Fingers, Key, Motion, Pinch, Wheel, pending_events
from edge.gui.freezing import Freezer
from edge.gui.help import HelpCard
from edge.gui.labels import message_layer, sign_layers
from edge.gui.onscreen.toolbar import Toolbar
from edge.gui.scene import Scene
from edge.gui.snapshots import Saver, save_snapshot
from edge.gui.steering import Steering
from edge.gui.tools import Tool
from edge.sinks.display.display import Display, Layer, Overlay
from edge.streaming.interrupts import raise_if_lost
from edge.streaming.meter import Meter

_INPUT_POLL_SECONDS = 0.01
_OVERLAY_SECONDS = 0.1
_POINTER_SECONDS = 2.0
_HEARTBEAT_SECONDS = 1.0


class Window:
    def __init__(self, display: Display, scene: Scene, saver: Saver, tools: Sequence[Tool] = ()) -> None:
        """`tools` are those of this kind of scene. Steering, freezing and snapshots are for all."""
        self._display, self._scene, self._saver = display, scene, saver
        self._steering = Steering(scene)
        self._tools = self._steering, Freezer(scene), *tools
        self.toolbar = Toolbar(self.actions, scene.messages.say)
        self._fingers = Fingers()
        self._drawing = Meter()
        self._frame: Frame | None = None
        self._help = HelpCard(self.actions)
        self._pointer_hides_at = 0.0

    def run(self, title: str) -> None:
        """Until the user quits or the source ends. Files under way are finished, and failures raised here."""
        scene, display = self._scene, self._display
        scene.hub.stopped.add_done_callback(lambda _: display.frames.close())
        first = scene.hub.latest
        scene.change(window=(size := scene.natural_size(first)))
        with contextlib.closing(self._saver), scene.hub, contextlib.ExitStack() as closing:
            for tool in self._tools:
                closing.callback(tool.close)
            closing.callback(scene.hub.stop)  # First, so that no tool waits for more frames.
            if frame := display.frames.get():
                display.open(title, size, scene.state.fullscreen)
                display.frames.dropped = 0  # Those that came while the window opened do not count.
                systemd.ready()
                if scene.state.overlay:
                    self.toolbar.wake()
                    scene.messages.say("H for help")
                self._show_all(frame, is_fitted=not first.fault)

    def actions(self) -> Table:
        scene, is_fullscreen = self._scene, self._display.is_fullscreen
        expand = Action(
            "Expand", self._expand, "f f11", on=bool(is_fullscreen), icon="expand", applies=is_fullscreen is not None
        )
        own: Table = {
            BAR: [(Action("Save", self._save, "s", icon="save"), expand)],
            "Set up": [
                (
                    Action("Overlay", self._switch_overlay, "i", on=scene.state.overlay),
                    Action("Keys", self._help.turn, "h f1 ? /"),
                    Action("Quit", self._display.frames.close, "q", asks=True),
                )
            ],
            KEYS_ONLY: [(Action("Cancel or quit", self._escape, "escape"),)],
        }
        return joined(*(tool.actions() for tool in self._tools), scene.actions(), own)

    def _show_all(self, frame: Frame, *, is_fitted: bool) -> None:
        scene, display = self._scene, self._display
        overlays: list[Overlay] | None = None
        overlays_due = polls_due = heartbeat_due = 0.0
        is_fullscreen = scene.state.fullscreen
        while not display.frames.closed:
            raise_if_lost()
            newer = display.frames.get(_INPUT_POLL_SECONDS)
            self._frame = frame = newer or frame
            if not (is_fitted or (latest := scene.hub.latest).fault):  # A camera that starts slowly.
                display.resize(scene.natural_size(latest))
                is_fitted = True
            self._fingers.area = display.size
            events = list(pending_events(display.pixel_density, self._fingers))
            area = display.size
            if area != scene.params.window:
                scene.change(window=area)
            picture = self._placed(frame, area)
            for event in events:
                self._handle(event, picture)
            if is_fullscreen != scene.state.fullscreen:
                display.set_fullscreen(is_fullscreen := scene.state.fullscreen)

            started = time.monotonic()
            if started >= polls_due:
                polls_due = started + _OVERLAY_SECONDS
                for tool in self._tools:
                    tool.poll()
            if newer or events or started >= overlays_due:
                before, overlays, overlays_due = overlays, self._overlays(picture, area), started + _OVERLAY_SECONDS
                display.take_text(bool(self.toolbar.prompt))
                display.show_pointer(scene.needs_pointer or self.toolbar.has_mouse or started < self._pointer_hides_at)
                if newer or overlays != before or any(not isinstance(event, Motion) for event in events):
                    display.draw(picture, overlays)
            if newer:
                self._drawing.record(time.monotonic() - started)
            if started >= heartbeat_due and (newer or scene.worker.frozen):
                systemd.heartbeat()
                heartbeat_due = started + _HEARTBEAT_SECONDS

    def _placed(self, frame: Frame, area: Size) -> Layer:
        """In the middle, or higher if that clears the panel."""
        picture = cards.place(frame, area, MIDDLE)
        clear = (max(panel.box[1] - frame.size[1], 0) for panel in self.toolbar.boards[1:] if area[1] > area[0])
        return picture._replace(y=min([picture.y, *clear]))

    def _handle(self, event: Event, picture: Layer) -> None:
        scene, steering = self._scene, self._steering
        self.toolbar.wakes_on_motion = scene.state.overlay
        if isinstance(event, Motion) and not event.touch:
            self._pointer_hides_at = time.monotonic() + _POINTER_SECONDS
        if not (self._help.handle(event) or self.toolbar.handle(event) or scene.handle(event, picture)):
            match event:
                case Close():
                    self._display.frames.close()
                case DoubleClick():
                    self._expand()
                case Key() if action := action_for(self.actions(), event):
                    self.toolbar.run(action)
                case Wheel(steps, pointer):
                    factor = scene.zoom_step**steps
                    scene.messages.say(steering.magnify(factor, pointer, scene.view_rect(picture, pointer)))
                case Pinch(factor, pointer, moved):
                    rect, start = scene.view_rect(picture, pointer), (pointer[0] - moved[0], pointer[1] - moved[1])
                    scene.messages.say(steering.magnify(factor, start, rect))
                    steering.drag(moved, rect)
                case Motion(pointer, moved, dragging=True):
                    steering.drag(moved, scene.view_rect(picture, pointer))

    def _overlays(self, picture: Layer, area: Size) -> list[Overlay]:
        scene = self._scene
        if card := self._help.card(area):
            self.toolbar.hide()
            return [cards.place(card, area, MIDDLE)]
        controls = self.toolbar.layers(area)
        layers = [*scene.overlays(picture, self._drawing, self._display.frames.dropped, controls), *controls]
        layers += sign_layers(filter(None, (tool.sign for tool in self._tools)), area, scene.top_right_room(picture))
        if message := scene.messages.showing:
            layers.append(message_layer(message, cards.TEXT, area, controls))
        elif scene.state.overlay and (warning := scene.warning):
            layers.append(message_layer(warning, cards.ACCENT, area, controls))
        return layers

    def _save(self) -> None:
        if self._frame:
            self._saver.save(partial(save_snapshot, picture=self._frame))

    def _expand(self) -> None:
        if (is_fullscreen := self._display.is_fullscreen) is not None:
            self._display.set_fullscreen(not is_fullscreen)  # The window manager may have changed it unasked.
            self._scene.set_state(fullscreen=not is_fullscreen)

    def _switch_overlay(self) -> None:
        self._scene.set_state(overlay=not self._scene.state.overlay)

    def _escape(self) -> None:
        if not any(tool.cancel() for tool in self._tools):
            self._display.frames.close()
