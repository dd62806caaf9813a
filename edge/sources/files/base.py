"""What the file sources share: the bytes of a file or pipe, and a header that is read before any pixel."""

import contextlib
import io
import os
import shutil
import stat
import tempfile
from abc import abstractmethod
from collections.abc import Generator, Sequence
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

from edge.core.checks import Size, check_input_size
from edge.errors import InputError
from edge.frames.frame import Frame
from edge.frames.tags import SECOND_NS
from edge.streaming.ends import Source

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_HEAD_BYTES = 16


class Input(io.RawIOBase):
    """A file, a pipe or `-`, whose first bytes can be looked at without being used up.

    It has no buffer, because Python aborts at exit if a thread is still waiting inside a buffered read.
    """

    def __init__(self, name: str) -> None:
        self.label = "standard input" if name == "-" else name
        try:
            self._file = io.FileIO(0, closefd=False) if name == "-" else io.FileIO(name)
        except OSError as error:
            raise InputError(f"{self.label}: {error.strerror}") from None
        if self._file.isatty():
            self.close()
            raise InputError(f"{self.label} is a terminal; pipe frames in, or name a file")
        status = os.fstat(self.fileno())
        self.length = status.st_size if stat.S_ISREG(status.st_mode) else None
        """None for a pipe, which can be read only once."""
        self._unread = b""
        head = bytearray(_HEAD_BYTES)
        self.head = self._unread = bytes(head[: self.fill(memoryview(head))])

    def fill(self, buffer: memoryview) -> int:
        """Read until the buffer is full or the input ends, and give the count."""
        done = 0
        while done < len(buffer) and (count := self.readinto(buffer[done:])):
            done += count
        return done

    def spool(self) -> None:
        """Make a pipe seekable, by reading all of it into a temporary file."""
        with tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(self, copy)
            self._file.close()
            self._file, self.length = io.FileIO(os.dup(copy.fileno())), copy.tell()
        self.seek(0)

    def readinto(self, buffer: "WriteableBuffer") -> int:
        if not self._unread:
            return self._file.readinto(buffer) or 0
        view = memoryview(buffer)
        taken, self._unread = self._unread[: len(view)], self._unread[len(view) :]
        view[: len(taken)] = taken
        return len(taken)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = self._file.seek(offset - len(self._unread) * (whence == os.SEEK_CUR), whence)
        self._unread = b""
        return position

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self.length is not None

    def fileno(self) -> int:
        return self._file.fileno()

    def close(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()
        super().close()


class FileSource(Source):
    """A source that knows its size from a header, so that a request can be refused before any pixel is read."""

    size: Size
    """Of the first frame, upright."""
    paths: Sequence[Path] = ()
    """A folder's pictures."""
    failures = 0
    """How many of them could not be read."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._frames = self._decode()

    @abstractmethod
    def _decode(self) -> Generator[Frame, None, None]: ...

    def read(self) -> Frame | None:
        return next(self._frames, None)

    def close(self) -> None:
        with contextlib.suppress(ValueError):  # A reader may still be waiting on a pipe.
            self._frames.close()

    def _refusal(self, cause: object) -> InputError:
        return InputError(f"{self.name}: {cause}")

    def _checked(self, size: Size) -> Size:
        try:
            check_input_size(size)
        except ValueError as error:
            raise self._refusal(error) from None
        return size


def frame_time_ns(index: int, rate: Fraction) -> int:
    return round(index * SECOND_NS / rate)
