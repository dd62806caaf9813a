"""What the file sources share: the bytes of a file or pipe, and a header that is read before any pixel."""

import contextlib
import io
import os
import re
import select
import shutil
import stat
import tempfile
from abc import abstractmethod
from collections.abc import Callable, Generator, Iterator
from fractions import Fraction
from typing import TYPE_CHECKING

from edge.core.checks import check_input_size
from edge.core.types import Size
from edge.errors import InputError
from edge.frames.frame import Frame
from edge.frames.tags import SECOND_NS, note
from edge.options.address import without_password
from edge.sources.files.damage import REFUSE, Damage, DamageError
from edge.streaming.ends import Source

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

CHUNK_BYTES = 1 << 16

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
            raise InputError(f"{without_password(self.label)}: {error.strerror}") from None
        if self._file.isatty():
            self.close()
            raise InputError(f"{self.label} is a terminal; pipe frames in, or name a file")
        status = os.fstat(self.fileno())
        self.length = status.st_size if stat.S_ISREG(status.st_mode) else None
        """None for a pipe, which can be read only once."""
        self._unread = bytearray()
        self._seen: bytearray | None = None
        self.head = self.peek(_HEAD_BYTES)

    def peek(self, count: int) -> bytes:
        """The next bytes, which stay to be read. Fewer only at the end."""
        data = bytearray(count)
        del data[self.fill(memoryview(data)) :]
        self.unread(data)
        return bytes(data)

    def unread(self, data: bytes | bytearray) -> None:
        self._unread[:0] = data

    @contextlib.contextmanager
    def looking_ahead(self) -> Iterator[None]:
        """What is read inside can be read again afterwards."""
        if self.seekable():
            start = self.tell()
            yield
            self.seek(start)
        else:
            self._seen = seen = bytearray()
            yield
            self._seen = None
            self.unread(seen)

    def is_quiet(self, seconds: float) -> bool:
        """Whether a read would still have to wait after this long."""
        arrivals = select.poll()
        arrivals.register(self._file, select.POLLIN)
        return not self._unread and not arrivals.poll(seconds * 1000)

    def fill(self, buffer: memoryview) -> int:
        """Read until the buffer is full or the input ends, and give the count."""
        done = 0
        while done < len(buffer) and (count := self.readinto(buffer[done:])):
            done += count
        return done

    def spool(self) -> None:
        """Read all of it into a temporary file, which is seekable, and which no other program can change."""
        before = os.fstat(self.fileno())
        with tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(self, copy)
            after = os.fstat(self.fileno())
            if self.seekable() and (before.st_mtime_ns, before.st_size) != (after.st_mtime_ns, after.st_size):
                raise DamageError(f"{self.label}: it changed while it was read")
            self._file.close()
            self._file, self.length = io.FileIO(os.dup(copy.fileno())), copy.tell()
        self.seek(0)

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer)
        if count := min(len(view), len(self._unread)):
            view[:count] = self._unread[:count]
            del self._unread[:count]
        else:
            count = self._file.readinto(buffer) or 0
        if self._seen is not None:
            self._seen += view[:count]
        return count

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = self._file.seek(offset - len(self._unread) * (whence == os.SEEK_CUR), whence)
        self._unread.clear()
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


class ReadBuffer(bytearray):
    """What has come of an input that is being split. `read` gives what has arrived, so nothing waits for more."""

    def __init__(self, read: Callable[[int], bytes], limit: int) -> None:
        self._read, self._limit = read, limit

    def fill(self, length: int) -> bool:
        """Read until it is this long. False if the input ends first, or that is over the limit."""
        while len(self) < length <= self._limit and (more := self._read(CHUNK_BYTES)):
            self.extend(more)
        return len(self) >= length

    def read_until(self, pattern: re.Pattern[bytes], start: int, longest_match: int) -> re.Match[bytes] | None:
        while not (match := pattern.search(self, start)):
            start = max(len(self) - longest_match, start)
            if not self.fill(len(self) + 1):
                return None
        return match


class FileSource(Source):
    """A source that knows its size from a header, so that a request can be refused before any pixel is read."""

    size: Size
    """Of the first frame, upright."""
    failures = 0
    """How many of them could not be read."""
    is_paged = False
    """Its frames may be channels or slices, and then their times mean nothing."""

    def __init__(self, name: str, damage: Damage = REFUSE) -> None:
        self.name, self.damage = name, damage
        self._frames = self._decode()
        self._first: Frame | None = None
        self._given = 0

    @abstractmethod
    def _decode(self) -> Generator[Frame, None, None]: ...

    def read(self) -> Frame | None:
        frame, self._first = self._first, None
        try:
            frame = frame or next(self._frames, None)
        except InputError as error:
            if isinstance(error, DamageError) or not self._given:
                raise
            cause = str(error).removeprefix(f"{self.name}: ")
            self._damaged(f"{cause} (after frame {self._given})", max((self.frame_count or 0) - self._given, 0))
        if frame is None and not self._given and self.damage.skips:
            raise self._nothing_whole()
        self._given += frame is not None
        return frame

    def close(self) -> None:
        with contextlib.suppress(ValueError):  # A reader may still be waiting on a pipe.
            self._frames.close()
        self.damage.summarize(self.name, self._given)

    def _start(self) -> None:
        """Decode the first frame now, where only that tells the size."""
        self._first = next(self._frames, None)
        if self._first is None:
            raise self._nothing_whole()

    def _damaged(self, cause: str, frames: int = 1) -> None:
        """Raises DamageError, unless damage is skipped."""
        self.damage.report(self.name, cause, frames)

    def _nothing_whole(self) -> DamageError:
        return DamageError(f"{self.name}: truncated or damaged: it holds no frame that can be decoded")

    def _refusal(self, cause: object) -> InputError:
        return InputError(f"{self.name}: {cause}")

    def _checked(self, size: Size) -> Size:
        try:
            check_input_size(size)
        except ValueError as error:
            raise self._refusal(error) from None
        return size


def note_stretch(name: str, peak: int) -> None:
    """For samples whose white is `peak`, and which are read as 8 or 16 bits."""
    if peak not in (1, 255, 65535):
        note(name, f"its samples, of up to {peak:,}, are stretched to fill {8 if peak < 255 else 16} bits")


def frame_time_ns(index: int, rate: Fraction) -> int:
    return round(index * SECOND_NS / rate)
