"""The files that a window saves."""

import itertools
import logging
import os
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from edge.errors import EdgeError
from edge.frames.frame import Frame
from edge.gui.tools import Errands, Messages
from edge.live.balance import balanced_capture
from edge.live.moment import Moment
from edge.options.view import ViewOptions
from edge.sinks.files.atomic import AtomicFile
from edge.sinks.files.capture import calibrated, encode_still, exif_orientation, lossless_format
from edge.sinks.files.pictures import write_picture
from edge.sources.livesource import LiveSource

log = logging.getLogger(__name__)


class Saver:
    """Writes files into one folder in the background, and says how that went."""

    def __init__(self, folder: str, messages: Messages) -> None:
        self._folder, self._errands = folder, Errands(messages.say)

    def save(self, write: Callable[[str], Path], remark: str = "", what: str = "snapshot") -> None:
        self._errands.start(partial(self._save, write, remark, what))

    def close(self) -> None:
        self._errands.close()

    def _save(self, write: Callable[[str], Path], remark: str, what: str) -> str:
        try:
            path = write(self._folder)
        except (OSError, EdgeError) as error:
            reason = error.strerror if isinstance(error, OSError) else error
            log.error("%s not saved in %s: %s", what, self._folder, reason)
            return f"not saved: {reason}"
        log.info("saved %s%s", path, remark)
        return f"saved {path.name}{remark}"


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


def save_capture(folder: str, camera: LiveSource, options: ViewOptions, streamed: Frame, frozen: Moment | None) -> Path:
    still = frozen.still() if frozen else balanced_capture(camera, may_switch=True)
    format = lossless_format(still.frame)
    still = calibrated(still, options.pixel_size, streamed, camera.status.view)
    temperature = options.temperature if still.frame.format.is_grey else None
    data = encode_still(still, format, exif_orientation(options), temperature)
    path = snapshot_path(folder, ".tif" if format == "tiff" else ".png")
    file = AtomicFile(path)
    file.write(data)
    file.commit()
    return path
