"""One command's folder: the state file, and the flats and darks that it names."""

import contextlib
import fcntl
import itertools
import logging
import os
import re
import tempfile
import threading
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Self

from edge.errors import EdgeError, InputError
from edge.kept.records import NewerFormat, Records
from edge.sinks.files.atomic import AtomicFile

log = logging.getLogger(__name__)

_STATE = "state.json"
_SUFFIX = re.compile(r"(\.[A-Za-z0-9]+)?")
_PICTURE = re.compile("(flat|dark)-[0-9a-f]{12}" + _SUFFIX.pattern)
_UNFINISHED = ".edge-*.part"
# Changes that nobody waits for are gathered for so long, which spares an SD card.
_GATHERING_SECONDS = 2


class StateFolder:
    """Safe from any thread. Where it cannot write, it says why in `problem`, and holds everything until it closes."""

    def __init__(self, path: Path | None) -> None:
        self.path = path and path.absolute()
        self.problem: str | None = None
        self.notices: list[str] = []
        self.records = self._written = Records()
        self._descriptor: int | None = None
        """Open only while the folder is ours to write. It holds the lock."""
        self._in_use: Collection[str] | None = None
        """Nothing is removed until this is known."""
        self._under_way: set[str] = set()
        self._timer: threading.Timer | None = None
        self._scratch: tempfile.TemporaryDirectory[str] | None = None
        self._lock, self._writing = threading.Lock(), threading.Lock()
        if path and path.parts[:1] == ("~",):
            self._fail("this user has no home folder; give --state DIR")
        elif self.path:
            self._open(self.path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.flush()
        with self._writing:
            if self.path and self._descriptor is not None:
                with contextlib.suppress(OSError):
                    self.path.rmdir()  # Unless it holds something.
                fcntl.flock(self._descriptor, fcntl.LOCK_UN)  # A forked child may have it open still.
                os.close(self._descriptor)
                self._descriptor = None
        if self._scratch:
            self._scratch.cleanup()

    def update(self, records: Records) -> None:
        """They are written soon."""
        with self._lock:
            if records != self.records:
                self.records = records
                self._flush_soon()

    def use(self, names: Collection[str]) -> None:
        """Flats and darks that are neither among these nor in the records are removed soon."""
        with self._lock:
            if names != self._in_use:
                self._in_use = names
                self._flush_soon()

    def flush(self) -> None:
        """Returns once the records are on the disk, or `problem` says why they are not."""
        with self._writing:
            with self._lock:
                records, timer, self._timer = self.records, self._timer, None
            if timer:
                timer.cancel()
            if self.path and self._descriptor is not None and records != self._written:
                self._write(self.path, self._descriptor, records)
            self._remove_unused()

    @contextlib.contextmanager
    def new_picture(self, kind: str, suffix: str) -> Iterator[Path]:
        """Where to write a flat or a dark. It is safe from removal until the block ends."""
        name = f"{kind}-{os.urandom(6).hex()}{suffix}"
        with self._lock:
            if self.path and self._descriptor is not None and os.access(self.path, os.W_OK):
                folder = self.path
            else:
                self._scratch = self._scratch or tempfile.TemporaryDirectory(prefix="edge-")
                folder = Path(self._scratch.name)
            self._under_way.add(name)
        try:
            yield folder / name
        finally:
            with self._lock:
                self._under_way.remove(name)

    @contextlib.contextmanager
    def copy_of(self, flat: Path) -> Iterator[Path]:
        with self.new_picture("flat", flat.suffix if _SUFFIX.fullmatch(flat.suffix) else "") as path:
            try:
                data = flat.read_bytes()
            except OSError as error:
                raise InputError(f"the flat cannot be read: {error.strerror}") from None
            _write_whole(path, data)
            yield path

    def picture(self, name: object) -> Path | None:
        """The flat or dark of that name, if there is one."""
        if not (isinstance(name, str) and _PICTURE.fullmatch(name)):
            return None
        return next((each / name for each in self._folders() if os.access(each / name, os.R_OK)), None)

    def point_out(self, pattern: str) -> None:
        """Log where the same source has its state, if this folder has none, as after a change of port."""
        if self.path and self._descriptor is not None and self.records == Records():
            with contextlib.suppress(OSError):
                for other in sorted(self.path.parent.glob(f"{pattern}/{_STATE}"))[:1]:
                    if other.parent != self.path:
                        advice = f"to use that here, stop edge and rename it to {self.path.name}"
                        log.info("nothing is kept for this port, but for another in %s; %s", other.parent, advice)

    def _flush_soon(self) -> None:
        if not self._timer:
            self._timer = threading.Timer(_GATHERING_SECONDS, self.flush)
            self._timer.daemon = True
            self._timer.start()

    def _open(self, path: Path) -> None:
        try:
            with contextlib.ExitStack() as unless_ours:
                path.mkdir(parents=True, exist_ok=True)
                descriptor = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
                unless_ours.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                self.records = self._written = self._read(path)
                unless_ours.pop_all()
        except BlockingIOError:
            return self._fail(f"another edge is using {path}; give this one its own --state DIR")
        except NewerFormat:
            return self._fail(f"{path / _STATE} is from a newer edge, and is left alone; upgrade, or give --state DIR")
        except OSError as error:
            return self._fail(f"cannot write {path}: {error.strerror}")
        self._descriptor = descriptor
        if not os.access(path, os.W_OK):
            self._fail(f"{path} is read-only")
        with contextlib.suppress(OSError):
            for unfinished in path.glob(_UNFINISHED):
                unfinished.unlink()
        return None

    def _read(self, path: Path) -> Records:
        try:
            return Records.parse((path / _STATE).read_bytes())
        except FileNotFoundError:
            pass
        except ValueError:
            self._set_aside(path)
        return Records()

    def _set_aside(self, path: Path) -> None:
        """With its flats, so that whoever mends it loses nothing."""
        aside = next(each for number in itertools.count(1) if not (each := path / f"damaged-{number}").exists())
        aside.mkdir()
        for file in *_pictures(path), path / _STATE:
            file.rename(aside / file.name)
        self.notices.append(f"the state file was damaged, so what was kept is set aside in {aside}")
        log.warning("%s", self.notices[-1])

    def _write(self, path: Path, descriptor: int, records: Records) -> None:
        try:
            _write_whole(path / _STATE, str(records).encode())
        except (EdgeError, OSError) as error:
            self._fail(str(error))
        else:
            with contextlib.suppress(OSError):  # Not every file system can sync a folder.
                os.fsync(descriptor)
            self._written, self.problem = records, None

    def _remove_unused(self) -> None:
        with contextlib.suppress(OSError):
            files = [file for folder in self._folders() for file in _pictures(folder)]
            with self._lock:
                if self._in_use is None:
                    return
                records, used = self.records, {*self._in_use, *self._under_way}
            named = f"{records}{self._written}" if files else ""
            for file in files:
                if file.name not in used and file.name not in named:
                    file.unlink()

    def _folders(self) -> list[Path]:
        own = [self.path] if self.path and self._descriptor is not None else []
        return [*own, Path(self._scratch.name)] if self._scratch else own

    def _fail(self, cause: str) -> None:
        if (problem := f"changes will not outlast a restart: {cause}") != self.problem:
            self.problem = problem
            log.warning("%s", problem)


def _pictures(folder: Path) -> list[Path]:
    return [file for file in folder.iterdir() if _PICTURE.fullmatch(file.name)]


def _write_whole(path: Path, data: bytes) -> None:
    file = AtomicFile(path)
    file.write(data)
    file.commit()
