"""One file of a raw recording: a TIFF that grows by a page for each frame, and is whole after each."""

import contextlib
import io
import os
from typing import Any

import tifffile

from edge.core.coding import Coding
from edge.formats.description import described, taken_text
from edge.frames.clock import capture_time
from edge.frames.frame import Frame
from edge.sinks.files.archive import SIGNATURE, Archive

_MOST_TAG_BYTES = 1024


class RawSegment:
    """Each page goes to the system at once, so a kill costs at most the one that is being written."""

    def __init__(self, archive: Archive, first: Frame, temperature: Coding | None) -> None:
        self._archive, self._temperature, self.start_ns = archive, temperature, first.timestamp_ns
        self._layout, self.pages = _layout(first), 1
        with tifffile.TiffWriter(data := io.BytesIO()) as tiff:
            self._write(tiff, first)
        self._name, self.size = archive.add(capture_time(first), ".tif", data.getvalue()), len(data.getvalue())
        with contextlib.ExitStack() as opened:
            # For syncing. An old tifffile cannot append to a file that is already open.
            self._file = opened.enter_context((archive.folder / self._name).open("rb"))
            self._tiff = opened.enter_context(tifffile.TiffWriter(archive.folder / self._name, append=True))
            self._opened = opened.pop_all()

    def suits(self, frame: Frame) -> bool:
        return _layout(frame) == self._layout

    def add(self, frame: Frame) -> None:
        with self._archive.growing(self._name, frame.planes[0].nbytes + _MOST_TAG_BYTES):
            self._write(self._tiff, frame)
            self._tiff.filehandle.flush()
        self.size, self.pages = os.fstat(self._file.fileno()).st_size, self.pages + 1

    def sync(self) -> None:
        """Makes what has been added outlast a power cut."""
        os.fsync(self._file)

    def close(self) -> None:
        with self._opened:
            self.sync()

    def _write(self, tiff: Any, frame: Frame) -> None:
        taken = taken_text(capture_time(frame))
        tiff.write(
            frame.planes[0],
            photometric="minisblack" if frame.format.is_grey else "rgb",
            description=described(self._temperature, frame.timestamp_ns - self.start_ns, taken, SIGNATURE),
            # One strip, or the table of strips could push the signature out of reach.
            rowsperstrip=frame.size[1],
            metadata=None,
            software="edge",
        )


def _layout(frame: Frame) -> tuple[object, ...]:
    return frame.planes[0].shape, frame.planes[0].dtype, frame.bits
