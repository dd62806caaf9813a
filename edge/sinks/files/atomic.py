"""Output that appears whole or not at all."""

import contextlib
import io
import os
import shutil
import stat
import weakref
from collections.abc import Iterator
from pathlib import Path

from edge.errors import EdgeError, InputError


class AtomicFile:
    """A hidden file at `temp_path` that is renamed on `commit`. Pipes and devices are written directly."""

    def __init__(self, name: str | Path) -> None:
        self.name = "standard output" if name == "-" else str(name)
        self._path = Path(os.path.realpath(name))
        self.direct = name == "-" or (Path(name).exists() and not Path(name).is_file())
        self.temp_path = Path(name) if self.direct else self._path.with_name(f".edge-{os.urandom(6).hex()}.part")
        if not self.direct and self._path.exists() and not os.access(self._path, os.W_OK):
            raise InputError(f"{name} is read-only")
        if name == "-" and os.isatty(1):
            raise InputError("standard output is a terminal; pipe it to a program, or name a file")
        if not self.direct:
            # An interrupt may come before the caller's own clean-up is in place.
            remove_with(self, self.temp_path)
        try:
            mode = "w" if self.direct else "x"
            self.file = io.FileIO(1, mode, closefd=False) if name == "-" else io.FileIO(self.temp_path, mode)
        except (FileNotFoundError, NotADirectoryError):
            raise InputError(f"cannot write {name}: its folder does not exist") from None
        except OSError as error:
            raise EdgeError(f"cannot write {name}: {error.strerror}") from None

    @contextlib.contextmanager
    def writing(self) -> Iterator[None]:
        """A failure inside removes the temporary file, and is reported under the file's own name."""
        try:
            yield
        except BaseException as error:
            self.discard()
            if isinstance(error, OSError) and not isinstance(error, BrokenPipeError):
                raise EdgeError(f"cannot write {self.name}: {error.strerror or error}") from error
            raise

    def write(self, data: bytes | memoryview) -> None:
        with self.writing():
            rest = memoryview(data).cast("B")
            while rest:
                rest = rest[os.write(self.file.fileno(), rest) :]

    def commit(self) -> None:
        with self.writing(), self.file:
            if not self.direct:
                os.fsync(self.file.fileno())
                with contextlib.suppress(OSError):  # There may be no earlier file, and FAT has no modes.
                    shutil.copymode(self._path, self.temp_path)
                self.temp_path.replace(self._path)

    def discard(self) -> None:
        self.file.close()
        if not self.direct:
            _remove(self.temp_path)


def remove_with(owner: object, path: Path) -> None:
    """Remove a file or folder once `owner` is gone, or this process ends. The end of a forked child leaves it."""
    creator = os.getpid()
    weakref.finalize(owner, lambda: _remove(path) if os.getpid() == creator else None)


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        shutil.rmtree(path) if path.is_dir() else path.unlink()


@contextlib.contextmanager
def output_folder(folder: Path) -> Iterator[None]:
    """Make the folder and its parents, and remove again those that were made for nothing."""
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{folder} cannot be a folder, as a file is in the way; choose another name") from None
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            for path in made:
                path.rmdir()


class OverwriteGuard:
    """Compares the files themselves, so that links and redirections are seen through."""

    def __init__(self, *inputs: str | Path) -> None:
        self._inputs = {_identity(name, pipe=0) for name in inputs} - {None}

    def check(self, target: str | Path) -> None:
        if _identity(target, pipe=1) in self._inputs:
            raise InputError(f"{target} is the input itself, which is never written over; choose another name")


def _identity(name: str | Path, pipe: int) -> tuple[int, int] | None:
    """Of a file or a folder."""
    try:
        found = os.fstat(pipe) if name == "-" else Path(name).stat()
    except OSError:
        return None
    return (found.st_dev, found.st_ino) if stat.S_ISREG(found.st_mode) or stat.S_ISDIR(found.st_mode) else None
