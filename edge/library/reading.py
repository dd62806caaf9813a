"""`edge.open`"""

import itertools
import os
from collections.abc import Iterator, Mapping

from edge.errors import InputError
from edge.frames.frame import Frame
from edge.library.keywords import shared_out
from edge.options.files import InputOptions
from edge.options.source import CameraControls, SourceOptions
from edge.streaming.ends import Source
from edge.streaming.newest import Newest


class Frames(Source):
    """What `edge.open` gives: iterate over it, or `read` until None, and close it."""

    def __init__(self, source: Source, frames: Iterator[Frame], limit: int | None) -> None:
        self.origin = source
        self.name, self.rate, self.live = source.name, source.rate, source.live
        self.frame_count = min(filter(None, (source.frame_count, limit)), default=None)
        self._frames = itertools.islice(frames, limit)

    def read(self) -> Frame | None:
        return next(self._frames, None)

    def close(self) -> None:
        self.origin.close()


def open(source: str | os.PathLike[str] | None = None, *, live: bool = False, **options: object) -> Frames:
    """The frames of any source that a command takes, with the commands' options by the same names.

    A camera, a URL and "sim" are live: each frame is the newest, and while the camera is away a no-signal picture
    comes each second, with the cause in its `fault`. Without a source, it is the first camera, or else "sim".
    A picture, folder, video or pipe gives each of its frames once, unless `live` plays it as `edge serve` would.
    """
    from edge.sources.live import names_live_source

    name = None if source is None else os.fsdecode(source)
    if name == "":
        raise InputError("the source's name is empty")
    return _live(name, options) if live or name is None or names_live_source(name) else _file(name, options)


def _live(name: str | None, options: Mapping[str, object]) -> Frames:
    from edge.sources.live import open_live
    from edge.sources.livesource import STARTING

    keywords = shared_out({**options, "source": name}, SourceOptions, CameraControls, InputOptions)
    settings, controls = SourceOptions().given(keywords[0]), CameraControls().given(keywords[1])
    limit = InputOptions().given(keywords[2]).frames
    source = Newest(open_live(settings, controls))
    return Frames(source, (frame for frame in source if frame.fault != STARTING), limit)


def _file(name: str, options: Mapping[str, object]) -> Frames:
    from edge.jobs.inputs import open_input

    keywords, *for_cameras = shared_out(options, InputOptions, SourceOptions, CameraControls)
    for key in itertools.chain(*for_cameras):
        raise InputError(f"{key} is for live sources, and {name} is a file")
    reading = InputOptions().given(keywords)
    source = open_input(name, reading)
    return Frames(source, iter(source), reading.frames)
