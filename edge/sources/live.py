"""Opens the source that a live command names."""

import logging
import time
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path

from edge.errors import InputError
from edge.options.address import Address, is_url, without_password
from edge.options.source import DEFAULT_FPS, FILMED, SIM, SIMULATED, THERMAL_SIM, CameraControls, SourceOptions
from edge.sources.camera import picam_manager
from edge.sources.camera.discovery import first_camera, names_camera
from edge.sources.camera.source import CameraSource
from edge.sources.files.damage import Damage
from edge.sources.livesource import GREY_FORMATS, LiveSource
from edge.sources.playback import LivePipe, LoopingFile
from edge.sources.sim.filming import FilmingSource
from edge.sources.sim.source import SimSource
from edge.sources.sim.thermal import ThermalSimSource
from edge.sources.sizing import Shown
from edge.streaming.ends import Source

__all__ = ["LiveSource", "names_live_source", "open_live"]

_REPLACING_SECONDS = 0.5

log = logging.getLogger(__name__)


def names_live_source(name: str) -> bool:
    """Whether the name is that of a source with no end and a pace of its own, and not of a file, folder or pipe."""
    return name.lower() in SIMULATED or is_url(name) or names_camera(name)


def open_live(
    options: SourceOptions,
    controls: CameraControls | None = None,
    *,
    shown: Shown | None = None,
    reopens_pipe: bool = False,
) -> LiveSource:
    """A camera that is named but not there is no error: the source shows why, and waits for it.

    A camera sizes its frames by `shown`, or else nominally, and gives the rest of its pixels as their `finer`.
    With `reopens_pipe`, a named pipe outlasts its writer as a camera outlasts an unplug.
    """
    if options.raw and not options.source:
        raise InputError("raw describes a file or a pipe: name it too, for example with --source -")
    name = options.source or first_camera()
    if name is None:
        log.info("no camera found, so this is the simulated one; 'edge doctor' says why")
    source, controls = _open(name or SIM, options, shown, reopens_pipe), controls or CameraControls()
    if not isinstance(source, CameraSource):
        _warn_of_ignored(source.name, controls, "sensor_mode")
        controls = replace(controls, sensor_mode=None)
    source.start_with(controls)
    source.defers_decoding = shown is not None  # Views read only the pixels that they show.
    return source


def _open(name: str, options: SourceOptions, shown: Shown | None, reopens_pipe: bool) -> LiveSource:
    if name.lower() in SIMULATED:
        _warn_of_ignored(name, options, "raw", "capture_format", "tuning_file")
        if name.lower() == THERMAL_SIM:
            return ThermalSimSource(options.capture_size, options.fps)
        if name.lower() in FILMED:
            return FilmingSource(name.lower(), options.capture_size, options.fps)
        return SimSource(options.capture_size, options.fps or DEFAULT_FPS, shown=shown)
    unused = ["capture_size", "tuning_file", *["capture_format"] * (options.capture_format not in GREY_FORMATS)]
    if is_url(name):
        from edge.sources.network.source import NetworkSource

        address = Address.parse(name)
        _warn_of_ignored(str(address), options, "raw", *unused)
        return NetworkSource(address, options)
    if names_camera(name):
        _warn_of_ignored(name, options, "raw", *["tuning_file"] * (picam_manager.number(name) is None))
        return CameraSource(name, options, shown)
    _warn_of_ignored(name, options, *unused)
    reopen = partial(_open_file, name, options)
    if name == "-" or Path(name).is_fifo():
        # A shell's <(command) has a name too, but none that another writer could open.
        reopens = reopens_pipe and name != "-" and Path(name).resolve().is_fifo()
        return LivePipe("standard input" if name == "-" else name, reopen, options, reopens=reopens)
    if not _appears(Path(name)):
        kinds = f"picam, picam:N, /dev/videoN, {', '.join(SIMULATED)}, a file, a folder, a URL or -"
        raise InputError(f"{without_password(name)}: no such file; a source is {kinds}")
    return LoopingFile(name, reopen, options)


def _appears(path: Path) -> bool:
    """A program that keeps a picture up to date may delete it before it writes the next."""
    deadline = time.monotonic() + _REPLACING_SECONDS
    while not (found := path.exists()) and time.monotonic() < deadline:
        time.sleep(0.01)
    return found


def _warn_of_ignored(name: str, options: SourceOptions | CameraControls, *keys: str) -> None:
    """Not an error, so that a camera's settings file can be tried on another source."""
    for key in keys:
        if getattr(options, key):
            log.warning("%s does not apply to the source %s, and is ignored", key, name)


def _open_file(name: str, options: SourceOptions, damage: Damage) -> Source:
    # FFmpeg's libraries are large, and a camera does not need them.
    from edge.sources.files.opening import open_file

    return open_file(name, options.raw, Fraction(options.fps).limit_denominator(1001) if options.fps else None, damage)
