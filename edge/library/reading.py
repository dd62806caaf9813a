"""`edge.open`"""

import itertools
import os
from collections.abc import Mapping
from typing import Unpack

from edge.errors import InputError
from edge.library.keywords import shared_out
from edge.library.reader import Reader
from edge.options.balance import BalanceOptions
from edge.options.files import InputOptions
from edge.options.keywords import OpenKeywords
from edge.options.source import CameraControls, SourceOptions


def open(
    source: str | os.PathLike[str] | None = None, *, live: bool = False, **options: Unpack[OpenKeywords]
) -> Reader:
    """The frames of any source that a command takes, with the commands' options by the same names.

    Iterate over them, or `read` until None, and close them.
    A camera, a URL and "sim" are live: each frame is the newest, and while the camera is away a no-signal picture
    comes each second, with the cause in its `fault`. Without a source, it is the first camera, or else "sim".
    It also has `control` and `capture`, and tells its `controls`, `limits` and `readings`.
    A picture, folder, video or pipe gives each of its frames once, unless `live` plays it as `edge serve` would.
    """
    from edge.sources.live import names_live_source

    name = None if source is None else os.fsdecode(source)
    if name == "":
        raise InputError("the source's name is empty")
    return _live(name, options) if live or name is None or names_live_source(name) else _file(name, options)


def _live(name: str | None, options: Mapping[str, object]) -> Reader:
    from edge.library.livereader import LiveReader
    from edge.sources.live import open_live

    keywords = shared_out({**options, "source": name}, SourceOptions, CameraControls, InputOptions)
    settings, controls = SourceOptions().given(keywords[0]), CameraControls().given(keywords[1])
    limit = InputOptions().given(keywords[2]).frames
    return LiveReader(open_live(settings, controls), limit)


def _file(name: str, options: Mapping[str, object]) -> Reader:
    from edge.jobs.inputs import open_input

    keywords, *for_cameras = shared_out(options, InputOptions, SourceOptions, CameraControls)
    for key in itertools.chain(*for_cameras):
        advice = "; give it to edge.View" * (key in BalanceOptions.specs())
        raise InputError(f"{key} is for live sources, and {name} is a file{advice}")
    reading = InputOptions().given(keywords)
    return Reader(open_input(name, reading), reading.frames)
