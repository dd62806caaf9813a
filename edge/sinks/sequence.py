"""A stream as a folder of numbered PNG files."""

import contextlib
import tempfile
from pathlib import Path

from edge.errors import EdgeError, InputError
from edge.frame import Frame
from edge.sinks.pictures import write_picture
from edge.stream import Sink
from edge.tags import Tags


class SequenceSink(Sink):
    """The files gather in a hidden subfolder, and move out of it once all are written."""

    def __init__(self, folder: Path, tags: Tags) -> None:
        self._folder, self._tags = folder, tags
        self._made_folder = not folder.exists()
        folder.mkdir(parents=True, exist_ok=True)
        self._temporary = tempfile.TemporaryDirectory(".part", ".edge-", folder, ignore_cleanup_errors=True)
        self._drafts = Path(self._temporary.name)
        self._count = 0

    def write(self, frame: Frame) -> None:
        self._count += 1
        try:
            write_picture(self._drafts / f"{self._count:06}.png", frame, self._tags)
        except EdgeError as error:
            raise type(error)(str(error).replace(str(self._drafts), str(self._folder))) from error

    def close(self) -> None:
        if not self._count:
            self.abort()
            raise InputError(f"no frames to write to {self._folder}")
        for draft in self._drafts.iterdir():
            draft.replace(self._folder / draft.name)
        self._temporary.cleanup()

    def abort(self) -> None:
        self._temporary.cleanup()
        if self._made_folder:
            with contextlib.suppress(OSError):
                self._folder.rmdir()
