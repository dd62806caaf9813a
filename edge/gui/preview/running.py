"""Puts the preview together: its source, its scene, its tools and what was kept."""

from collections.abc import Collection
from functools import partial

from edge.errors import EdgeError
from edge.geometry.sizes import pixels_needed, pixels_to_fill
from edge.gui.preview.colour import ColourTool
from edge.gui.preview.correcting import CorrectionTool
from edge.gui.preview.keeping import KeepingTool
from edge.gui.preview.light import LightTool
from edge.gui.preview.recording import ClipTool
from edge.gui.preview.saving import CaptureTool
from edge.gui.preview.scene import Preview
from edge.gui.preview.stacking import StackTool
from edge.gui.snapshots import Saver
from edge.gui.tools import Errands
from edge.gui.window import Window
from edge.kept.place import open_state
from edge.live.instrument import Instrument
from edge.options.state import StateOptions
from edge.options.window import WindowSettings
from edge.sinks.display.display import Display
from edge.sinks.display.sdl import NoDisplayError
from edge.sources.live import LiveSource, open_live


def run_preview(settings: WindowSettings, state: StateOptions, given: Collection[str]) -> None:
    """`given` are the keys that a flag or the settings file named."""
    pinned = is_pinned(given)
    try:
        with Display() as display:
            view, screen = settings.view, display.screen_size
            shown = partial(pixels_needed, view) if pinned else partial(pixels_to_fill, view, screen)
            with (
                open_live(settings.source, settings.controls, shown=shown) as source,
                open_state(state, "preview", settings.source.source or source.name) as folder,
            ):
                scene = Preview(source, display, settings, screen, pinned=pinned)
                instrument = Instrument(
                    scene.hub, source, folder, controls=settings.controls, given=given, extras=scene.state
                )
                preview_window(display, scene, source, instrument, settings).run(f"edge preview: {source.name}")
    except NoDisplayError as error:
        raise EdgeError(f"{error}. Without a screen, 'edge serve' shows the camera in a browser") from None


def is_pinned(given: Collection[str]) -> bool:
    return "scale" in given or "size" in given


def preview_window(
    display: Display, scene: Preview, source: LiveSource, instrument: Instrument, settings: WindowSettings
) -> Window:
    def conclude(message: str | None) -> None:
        """An errand that has changed something says so."""
        if message:
            scene.messages.say(message)
            scene.refresh()

    saver, errands = Saver(settings.window.snapshots, scene.messages), Errands(conclude)
    tools = (
        LightTool(source, instrument, errands, scene.messages, settings.controls.sensor_mode),
        ColourTool(scene),
        StackTool(scene, saver),
        ClipTool(scene, saver),
        CaptureTool(scene, source, saver),
        CorrectionTool(scene, instrument, errands),
        KeepingTool(scene, instrument, errands),
    )
    return Window(display, scene, saver, tools)
