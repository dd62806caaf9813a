"""The files that keys save."""

import itertools
import os
import time
from pathlib import Path

from edge.frames.frame import Frame
from edge.options.view import ViewOptions
from edge.sinks.files.atomic import AtomicFile
from edge.sinks.files.capture import calibrated, encode_still, exif_orientation, lossless_format
from edge.sinks.files.pictures import write_picture
from edge.sources.livesource import LiveSource


def snapshot_path(folder: str, suffix: str = ".png") -> Path:
    """A name with the local time in it that nothing has yet. The folder is made if need be."""
    parent = Path(folder).expanduser()
    parent.mkdir(parents=True, exist_ok=True)
    stem = time.strftime("edge-%Y%m%d-%H%M%S")
    names = (parent / (f"{stem}_{number}" if number > 1 else stem) for number in itertools.count(1))
    return next(path for name in names if not os.path.lexists(path := name.with_suffix(suffix)))


def save_snapshot(folder: str, picture: Frame) -> Path:
    path = snapshot_path(folder)
    write_picture(path, picture)
    return path


def save_capture(folder: str, camera: LiveSource, options: ViewOptions, streamed: Frame) -> Path:
    still = camera.capture(may_switch=True)
    format = lossless_format(still.frame)
    still = calibrated(still, options.pixel_size, streamed, camera.status.view)
    data = encode_still(still, format, exif_orientation(options))
    path = snapshot_path(folder, ".tif" if format == "tiff" else ".png")
    file = AtomicFile(path)
    file.write(data)
    file.commit()
    return path
