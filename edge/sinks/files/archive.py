"""A folder of recordings and stills: numbered files that appear playable, within a quota.

Names are `edge-00000042-20270131T235959Z.mp4`: a serial number, then the capture time in UTC. Age goes by the number,
since a Pi's clock can jump. Later releases must go on recognising these names and the signature.
"""

import contextlib
import fcntl
import logging
import math
import os
import re
import threading
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Self

from edge.errors import InputError

log = logging.getLogger(__name__)

SIGNATURE = "written by edge serve"
"""Near the start of every file. One without it is somebody else's, whatever its name."""

_SIGNATURE_REACH = 4096
_NAME = re.compile(r"edge-([0-9]{8,})-[0-9]{8}T[0-9]{6}Z\.(?:mp4|jpg|tif)")
_UNFINISHED = ".edge-unfinished"
# Counting a large folder is slow. So room is made for more than is needed, by this share of its files.
_SPARE_SHARE = 1 / 1000
_FILES_IN_QUOTA = 8


class Archive:
    """Safe to share between threads. Only one process may use a folder."""

    def __init__(self, folder: Path, quota: int | None = None) -> None:
        self.folder, self.quota = folder, quota
        self._lock = threading.Lock()
        self._serial = 0
        self._growing: dict[str, str] = {}
        """The file of each suffix that was last added to."""
        self._not_ours: set[str] = set()
        """Named like ours, but unsigned or out of reach. They are neither counted nor tried again."""
        self._descriptor = _claim(folder)
        self._take_over()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._descriptor)

    @property
    def largest_file(self) -> float:
        """Room is made by deleting whole files, so each must be a small part of the quota."""
        return self.quota / _FILES_IN_QUOTA if self.quota else math.inf

    def add(self, captured: datetime, suffix: str, data: bytes) -> str:
        """Store a new file, whole or not at all, and return its name."""
        with self._lock:
            self.folder.mkdir(exist_ok=True)
            self._make_room(len(data))
            name, unfinished = self._unused_name(captured, suffix), self.folder / _UNFINISHED
            try:
                _append(unfinished, data, os.O_CREAT | os.O_EXCL)
                unfinished.rename(self.folder / name)
            finally:
                unfinished.unlink(missing_ok=True)
            with contextlib.suppress(OSError):  # Not every file system can sync a folder.
                os.fsync(self._descriptor)
            self._count(name, len(data))
            return name

    def extend(self, name: str, data: bytes) -> None:
        """Add all of `data` to a file, or none of it."""
        with self.growing(name, len(data)):
            _append(self.folder / name, data)

    @contextlib.contextmanager
    def growing(self, name: str, most: int) -> Iterator[None]:
        """Makes room for the caller to add at most so many bytes to a file. Raises OSError if the file is gone."""
        path = self.folder / name
        with self._lock:
            self._growing[path.suffix] = name
            self._make_room(most)
            before = path.stat().st_size
            yield
            self._count(name, path.stat().st_size - before)

    def _unused_name(self, captured: datetime, suffix: str) -> str:
        serial = self._serial + 1
        while os.path.lexists(self.folder / (name := f"edge-{serial:08}-{captured:%Y%m%dT%H%M%SZ}{suffix}")):
            serial += 1
        return name

    def _count(self, name: str, size: int) -> None:
        self._serial = max(self._serial, int(name.split("-")[1]))
        if self.quota:
            self._sizes[name] = self._sizes.get(name, 0) + size
            self._total += size

    def _take_over(self) -> None:
        (self.folder / _UNFINISHED).unlink(missing_ok=True)
        self._recount()

    def _recount(self) -> None:
        matches = (_NAME.fullmatch(path.name) for path in self.folder.iterdir())
        found = sorted((int(match[1]), match[0]) for match in matches if match)
        self._serial = max(self._serial, found[-1][0] if found else 0)
        self._sizes: dict[str, int] = {}
        for _, name in found if self.quota else ():
            with contextlib.suppress(OSError):
                if name not in self._not_ours:
                    self._sizes[name] = (self.folder / name).lstat().st_size
        self._total = sum(self._sizes.values())

    def _make_room(self, size: int) -> None:
        if not os.path.samestat(os.fstat(self._descriptor), self.folder.stat()):  # The lock is on another folder.
            self._descriptor, lost = _claim(self.folder), self._descriptor
            os.close(lost)
            self._take_over()
        if not self.quota or self._total + size <= self.quota:
            return
        self._recount()  # Someone may have taken files away.
        spare = int(len(self._sizes) * _SPARE_SHARE) if self._total + size > self.quota else 0
        for name in [name for name in self._sizes if name not in self._growing.values()]:
            if self._total + size <= self.quota and (spare := spare - 1) < 0:
                return
            self._delete(name)

    def _delete(self, name: str) -> None:
        self._total -= self._sizes.pop(name)
        path = self.folder / name
        try:
            if _is_signed(path):
                path.unlink()
                return
        except OSError as error:
            log.warning("%s is left in place, and outside the quota: %s", path, error.strerror)
        self._not_ours.add(name)


def _claim(folder: Path) -> int:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        reason = "it is a file, not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot write to {folder}: {reason}") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"cannot write to {folder}: check its owner and permissions")
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise InputError(f"another 'edge serve' is writing to {folder}; give each its own folder") from None
    except OSError as error:
        log.debug("%s cannot be locked: %s", folder, error)  # As on some network file systems.
    return descriptor


def _append(path: Path, data: bytes, flags: int = 0) -> None:
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_APPEND | flags, 0o666), "ab", buffering=0) as file:
        length, rest = file.tell(), memoryview(data)
        try:
            while rest:
                rest = rest[file.write(rest) :]
            os.fsync(file)
        except OSError:
            file.truncate(length)
            raise


def _is_signed(path: Path) -> bool:
    if not path.is_file() or path.is_symlink():
        return False
    with path.open("rb") as file:
        return SIGNATURE.encode() in file.read(_SIGNATURE_REACH)
