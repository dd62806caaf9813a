"""Runs the simulator in a window or, without one, into a file."""

import contextlib
import logging
from collections.abc import Callable
from concurrent.futures import wait
from dataclasses import replace

from edge.errors import EdgeError, InputError
from edge.frames.frame import Frame
from edge.gui.scene import largest_window
from edge.gui.simulator.scene import Simulator
from edge.gui.simulator.sensor import SimulatedSensor
from edge.gui.snapshots import Saver, snapshot_path
from edge.gui.window import Window
from edge.live.hub import Hub
from edge.options.window import DEFAULT_SHEET, PICTURE_FRAMES, VIDEO_FRAMES, SensorOptions, SheetOptions, WindowSettings
from edge.sinks.display.display import Display
from edge.sinks.display.sdl import NoDisplayError
from edge.sinks.files.atomic import OverwriteGuard
from edge.sinks.files.opening import names_folder, names_pictures, open_sink
from edge.sources.live import open_live
from edge.sources.livesource import STARTING
from edge.streaming.channel import WAKE_SECONDS
from edge.streaming.ends import Sink
from edge.streaming.interrupts import raise_if_lost

log = logging.getLogger(__name__)


def run_simulation(settings: WindowSettings, sensor: SensorOptions, sheet: SheetOptions) -> None:
    if sheet.output:
        _write(settings, sensor, sheet, sheet.output)
    elif sheet.frames:
        raise InputError("--frames counts the frames of --output: give that too")
    else:
        try:
            _show(settings, sensor, sheet)
        except NoDisplayError as error:
            log.warning("%s. Writing a picture instead; --output FILE chooses its name, or a video", error)
            _write(settings, sensor, sheet, str(snapshot_path(settings.window.snapshots)))


def _show(settings: WindowSettings, sensor: SensorOptions, sheet: SheetOptions) -> None:
    with Display() as display, open_live(settings.source, settings.controls) as source:
        width, height = map(min, DEFAULT_SHEET, largest_window(display.screen_size))
        sheet = replace(sheet, window=sheet.window or (width, height))
        scene = Simulator(SimulatedSensor(source, sensor, settings.view), display, settings, sheet)
        Window(display, scene, Saver(settings.window.snapshots, scene.messages)).run(f"edge simulate: {source.name}")


def _write(settings: WindowSettings, sensor: SensorOptions, sheet: SheetOptions, name: str) -> None:
    still = names_pictures(name) and not names_folder(name)
    count = sheet.frames or (PICTURE_FRAMES if still else VIDEO_FRAMES)
    with open_live(settings.source, settings.controls) as source, contextlib.ExitStack() as stack:
        OverwriteGuard(settings.source.source or source.name, *source.paths).check(name)
        file = stack.enter_context(open_sink(name, source))
        limited = _FrameLimit(file, count, still, on_complete=lambda: hub.stop())
        hub: Hub = Simulator(SimulatedSensor(source, sensor, settings.view), limited, settings, sheet).hub
        with limited, contextlib.suppress(KeyboardInterrupt), hub:  # What has been seen so far is kept.
            while wait([hub.stopped], WAKE_SECONDS).not_done:
                raise_if_lost()
    if name != "-":
        log.info("wrote %s", name)


class _FrameLimit(Sink):
    """Takes `count` frames, and passes them to `file`; only the last, if that holds a `still`."""

    def __init__(self, file: Sink, count: int, still: bool, on_complete: Callable[[], None]) -> None:
        self._file = file
        self._left = count
        self._still = still
        self._on_complete = on_complete
        self._last: Frame | None = None

    def write(self, frame: Frame) -> None:
        if not self._left:
            return
        if frame.fault and self._last is None:
            if frame.fault == STARTING:
                return
            raise EdgeError(f"nothing was written, as the source gives no frames: {frame.fault}")
        self._last = frame
        if not self._still:
            self._file.write(frame)
        self._left -= 1
        if not self._left:
            self._on_complete()

    def close(self) -> None:
        if self._still and self._last:
            self._file.write(self._last)

    def abort(self) -> None:
        """The file's own `with` block discards it."""
