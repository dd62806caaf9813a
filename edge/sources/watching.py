"""Notices when another program has finished writing a new version of a file."""

import contextlib
import fcntl
import os
import signal
import time
from pathlib import Path

# A program that has had a file open for longer than this is taken never to close it.
_LONGEST_WRITE_SECONDS = 3
_SETTLING_SECONDS = 0.02

Version = tuple[tuple[int, ...], ...]


class Watch:
    """A file, or a folder with the files in it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._open_since: float | None = None

    def version(self) -> Version:
        """Differs after any change. Empty while nothing is there."""
        states = []
        for path in self._paths():
            with contextlib.suppress(OSError):
                state = path.stat()
                states.append((state.st_ino, state.st_size, state.st_mtime_ns, state.st_ctime_ns))
        return tuple(states)

    def is_finished(self, version: Version) -> bool:
        """Whether the writer seems done. A picture that is half new and half old may well decode."""
        answers = {_is_being_written(path) for path in self._paths() if path.is_file()}
        if True not in answers:
            self._open_since = None
            if None not in answers:
                return True
        else:
            self._open_since = self._open_since or time.monotonic()
            if time.monotonic() - self._open_since < _LONGEST_WRITE_SECONDS:
                return False
        time.sleep(_SETTLING_SECONDS)
        return self.version() == version

    def _paths(self) -> list[Path]:
        try:
            return sorted(path for path in self._path.iterdir() if not path.name.startswith("."))
        except OSError:
            return [self._path]


def _is_being_written(path: Path) -> bool | None:
    """Linux refuses a read lease on a file that is open for writing. None if it will not say: only an owner may ask."""
    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    except OSError:
        return None
    try:
        # A writer that comes just now causes a signal, and the usual one would end the process.
        fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    except BlockingIOError:
        return True
    except (OSError, AttributeError):
        return None
    finally:
        os.close(descriptor)
    return False
