"""The input of a job: any file source, a network camera or the simulated scene, cut to the frames asked for."""

import itertools
import re
from collections.abc import Generator
from dataclasses import replace
from fractions import Fraction

from edge.errors import InputError
from edge.frames.frame import Frame
from edge.frames.tags import DEFAULT_RATE, note
from edge.options.address import Address, is_url, without_password
from edge.options.files import InputOptions
from edge.options.source import DEFAULT_CAPTURE_SIZE, FILMED, SIMULATED, THERMAL_SIM, CameraControls
from edge.sources.files.base import FileSource, frame_time_ns
from edge.sources.files.damage import REFUSE, SkippedDamage
from edge.sources.files.opening import open_file


def open_input(name: str, options: InputOptions) -> FileSource:
    if re.fullmatch(r"picam(:\d+)?|/dev/video\d+", name):
        raise InputError(f"{name} is a camera: record it with 'edge serve --record DIR', or pipe its frames in")
    if options.gain and name not in FILMED:
        raise InputError(f"gain is for live sources and the simulated camera, and {without_password(name)} is neither")
    source: FileSource
    if is_url(name):
        from edge.sources.network.clip import NetworkClip

        source = NetworkClip(Address.parse(name), options)
    elif name in SIMULATED:
        source = _SimulatedClip(name, options.fps, options.gain)
    else:
        source = open_file(name, options.raw, options.fps, SkippedDamage() if options.skip_damaged else REFUSE)
    if options.fps and source.rate is None:
        source.rate = options.fps
    elif options.fps and source.rate != options.fps:
        note(source.name, "has a frame rate of its own, so --fps is ignored")
    return source


class _SimulatedClip(FileSource):
    """What the simulated camera films, unpaced and evenly timed."""

    rate: Fraction

    def __init__(self, name: str, rate: Fraction | None, gain: float | None) -> None:
        from edge.sources.sim import filming, scene, thermal

        super().__init__(name)
        if name == THERMAL_SIM:
            self.size, self.rate = thermal.SIZE, rate or Fraction(thermal.FPS)
            self._film = thermal.thermal_frames(self.size, float(self.rate))
            return
        self.size, self.rate = DEFAULT_CAPTURE_SIZE, rate or DEFAULT_RATE
        if name in FILMED:
            film, controls = filming.HarbourFilm(name, self.size), CameraControls(gain=gain)
            self._film = (film.frame(number, controls) for number in itertools.count())
        else:
            self._film = map(scene.HarbourRenderer(self.size).frame, itertools.count())

    def _decode(self) -> Generator[Frame, None, None]:
        for index, frame in enumerate(self._film):
            yield replace(frame, timestamp_ns=frame_time_ns(index, self.rate))
