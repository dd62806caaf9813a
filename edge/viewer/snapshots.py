"""The files that keys save."""

import itertools
import os
import time
from pathlib import Path

from edge.sinks.files.whole import WholeFile
from edge.sinks.live.capture import encode_still
from edge.sources.livesource import LiveSource


def snapshot_path(folder: str) -> Path:
    """A name with the local time in it that nothing has yet. The folder is made if need be."""
    parent = Path(folder).expanduser()
    parent.mkdir(parents=True, exist_ok=True)
    stem = time.strftime("edge-%Y%m%d-%H%M%S")
    paths = (parent / (f"{stem}_{number}.png" if number > 1 else f"{stem}.png") for number in itertools.count(1))
    return next(path for path in paths if not os.path.lexists(path))


def write_capture(path: Path, camera: LiveSource) -> None:
    data, file = encode_still(camera.capture(may_switch=True), "png"), WholeFile(path)
    file.write(data)
    file.commit()
