"""A stream as a folder of numbered PNG files, or TIFF files if its frames are signed."""

import contextlib
import shutil
import tempfile
from pathlib import Path

from edge.errors import EdgeError, InputError
from edge.frames.frame import Frame
from edge.frames.tags import Tags, note
from edge.sinks.files.atomic import OverwriteGuard, output_folder, remove_with
from edge.sinks.files.pictures import write_picture
from edge.streaming.ends import Sink


class SequenceSink(Sink):
    """The files gather in a hidden subfolder, and move out of it once all are written."""

    def __init__(self, folder: Path, tags: Tags, guard: OverwriteGuard) -> None:
        self._folder, self._tags, self._guard = folder, tags, guard
        with contextlib.ExitStack() as cleanup:
            cleanup.enter_context(output_folder(folder))
            self._staging = Path(tempfile.mkdtemp(".part", ".edge-", folder))
            remove_with(self, self._staging)
            cleanup.callback(shutil.rmtree, self._staging, ignore_errors=True)
            self._cleanup = cleanup.pop_all()
        self._count, self._suffix = 0, ".png"

    def write(self, frame: Frame) -> None:
        if frame.signed and not self._count:
            self._suffix = ".tif"
        self._count += 1
        name = self._file_name(self._count)
        self._guard.check(self._folder / name)
        try:
            write_picture(self._staging / name, frame, self._tags)
        except EdgeError as error:
            raise type(error)(str(error).replace(str(self._staging), str(self._folder))) from error

    def close(self) -> None:
        with self._cleanup:
            if not self._count:
                raise InputError(f"no frames to write to {self._folder}")
            for path in self._staging.iterdir():
                path.replace(self._folder / path.name)
        if (following := self._folder / self._file_name(self._count + 1)).exists():
            note(str(self._folder), f"the frames from {following.name} on were there before, and are left as they are")

    def abort(self) -> None:
        self._cleanup.close()

    def _file_name(self, number: int) -> str:
        return f"{number:06}{self._suffix}"
