"""The pictures of a folder, in natural order."""

import logging
import re
from collections.abc import Callable, Generator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from edge.errors import InputError
from edge.frames.frame import Frame
from edge.frames.layouts import RAW_SUFFIXES, RawFormat
from edge.frames.tags import Tags, note
from edge.sources.files.base import FileSource, Input, frame_time_ns
from edge.sources.files.damage import Damage, DamageError
from edge.sources.files.signatures import PICTURE_SIGNATURE

# A file with such a name is meant as a picture: if it cannot be read, that is a failure, and it is not just skipped.
_PICTURE_NAME = re.compile(r"\.(jpe?g|a?png|tiff?|bmp|webp|gif|p[bgpn]m|hei[cf]|avif)$", re.IGNORECASE)
_MAX_NAMED = 3

log = logging.getLogger(__name__)


def list_pictures(folder: Path, raw: RawFormat | None) -> list[Path]:
    """With `raw`, the raw files instead. Hidden files and subfolders are passed over in silence."""
    try:
        files = [path for path in folder.iterdir() if not path.name.startswith(".") and not path.is_dir()]
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None
    pictures: list[Path] = []
    skipped: list[Path] = []
    for path in sorted(files, key=_natural_order):
        wanted = path.suffix.lower() in RAW_SUFFIXES if raw else _is_picture(path)
        (pictures if wanted else skipped).append(path)
    if not pictures:
        raise InputError(f"{folder} holds no {'/'.join(RAW_SUFFIXES) + ' files' if raw else 'pictures'}")
    if skipped:
        more = f" and {len(skipped) - _MAX_NAMED} more" if len(skipped) > _MAX_NAMED else ""
        note(str(folder), f"skipped {', '.join(path.name for path in skipped[:_MAX_NAMED])}{more}: not pictures")
    return pictures


def _natural_order(path: Path) -> tuple[list[str | int], str]:
    parts = re.split(r"(\d+)", path.stem.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], path.name


def _is_picture(path: Path) -> bool:
    if path.exists() and not path.is_file():
        return False  # Opening a named pipe would wait for ever.
    if _PICTURE_NAME.search(path.name):
        return True
    try:
        with Input(str(path)) as stream:
            return bool(PICTURE_SIGNATURE.match(stream.head))
    except InputError:
        return False


class FolderSource(FileSource):
    """One stream of all their frames. A bad picture is reported, counted in `failures` and passed over."""

    rate: Fraction

    def __init__(
        self,
        folder: Path,
        raw: RawFormat | None,
        rate: Fraction,
        open_file: Callable[[str, RawFormat | None], FileSource],
        damage: Damage,
    ) -> None:
        super().__init__(str(folder), damage)
        self._open = open_file
        self.paths = list_pictures(folder, raw)
        self.raw, self.rate, self.frame_count = raw, rate, len(self.paths)
        for path in self.paths:
            try:
                with open_file(str(path), raw) as first:
                    self.size, tags = first.size, first.tags
                    self.tags = Tags(icc_profile=tags.icc_profile, temperature=tags.temperature)
                    if first.is_picture and tags.time_base and first.rate:  # The segments of a raw recording.
                        self.rate, self.frame_count = first.rate, None
                        self.tags = replace(self.tags, time_base=tags.time_base)
                return
            except InputError as error:
                cause = error
        raise DamageError(f"{self.name}: none of its pictures can be read; {cause}")

    def _decode(self) -> Generator[Frame, None, None]:
        index, time_ns = 0, -frame_time_ns(1, self.rate)
        is_timed = self.tags.time_base is not None
        for path in self.paths:
            try:
                with self._open(str(path), self.raw) as picture:
                    if not self.damage.live:
                        self._note_losses(picture.tags)
                    start_ns = time_ns + frame_time_ns(1, self.rate)
                    for frame in picture:
                        time_ns = start_ns + frame.timestamp_ns if is_timed else frame_time_ns(index, self.rate)
                        yield replace(frame, timestamp_ns=time_ns)
                        index += 1
            except InputError as error:
                if self.damage.live:
                    self._damaged(str(error))
                else:
                    log.error("%s", error)
                    self.failures += 1

    def _note_losses(self, tags: Tags) -> None:
        if tags.icc_profile != self.tags.icc_profile:
            note(self.name, "its pictures differ in colour profile, and all are taken to have the first one's")
        if tags.temperature != self.tags.temperature:
            note(self.name, "its pictures state different units of temperature, and all are taken as the first does")
