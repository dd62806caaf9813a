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
            weakref.finalize(self, _remove, self.temp_path)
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


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()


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


def refuse_overwriting(source: str, target: str) -> None:
    """Compares the files themselves, so that links and redirections are seen through."""
    try:
        first, second = (
            os.fstat(pipe) if name == "-" else Path(name).stat() for pipe, name in enumerate((source, target))
        )
    except OSError:
        return
    if os.path.samestat(first, second) and (stat.S_ISREG(first.st_mode) or stat.S_ISDIR(first.st_mode)):
        raise InputError(f"{target} is the input itself, which is never written over; choose another name")
