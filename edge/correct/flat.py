"""Applies a flat, a dark and gains to every stream of a source."""

import logging
import threading
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from edge.correct.flatchecks import Setup, check_levels
from edge.correct.flatfiles import Kind, Reference
from edge.correct.flatmaps import LevelMaps
from edge.correct.flatvalues import ValueMaps
from edge.correct.gains import UNITY, Gains
from edge.errors import InputError
from edge.frames.defects import Defects
from edge.frames.deferred import is_coded, relabeled, transformed
from edge.frames.frame import Frame
from edge.frames.gamma import GammaCurve
from edge.options.view import ViewOptions

KINDS: tuple[Kind, ...] = ("dark", "flat")
"""A flat is judged against the dark."""
# A JPEG decodes at four sizes. Any more are left from before the source changed.
_MOST_STREAMS = 4

log = logging.getLogger(__name__)

_Contents = dict[Kind, Reference | str]


class _File(NamedTuple):
    path: str
    version: object
    content: Reference | str
    """Or why it cannot be read."""


class FlatCorrector:
    """A live frame goes without a flat or dark that does not suit it, and `notes` say why. Others raise InputError."""

    def __init__(self) -> None:
        self.notes: tuple[str, ...] = ()
        self.applied: tuple[Kind, ...] = ()
        self._files: dict[Kind, _File] = {}
        self._judged: tuple[object, Setup] | None = None
        self._maps: dict[object, tuple[Setup, LevelMaps | ValueMaps]] = {}
        self._mapping = threading.Lock()

    @property
    def memory(self) -> int:
        files = (file.content for file in list(self._files.values()))
        pictures = sum(each.picture.planes[0].nbytes for each in files if isinstance(each, Reference))
        return pictures + sum(maps.memory for _, maps in self._maps.values())

    @property
    def dark(self) -> Reference | None:
        return judged[1].dark if (judged := self._judged) else None

    def check(self, options: ViewOptions) -> None:
        """Raises InputError if a file cannot be read."""
        _check_readable(self._read(kind, path) for kind in KINDS if (path := getattr(options, kind)))

    def __call__(self, frame: Frame, options: ViewOptions, gains: Gains) -> Frame:
        contents = self._contents(options)
        if not (self._judged and frame.live):
            _check_readable(contents.values())
        if not frame.gamma_curve and (curve := _kept_curve(contents)):
            frame = relabeled(frame, gamma_curve=curve)  # Whatever measures its colours later needs it too.
        setup = self._setup(frame, options, contents)
        gains = UNITY if setup.thermal else gains
        if not (setup.flat or setup.dark or gains != UNITY):
            self._maps = {}
            return frame
        return self._corrected(frame, options, setup, gains, is_deferred=is_coded(frame))

    def _corrected(self, frame: Frame, options: ViewOptions, setup: Setup, gains: Gains, *, is_deferred: bool) -> Frame:
        """A finer stream, or a JPEG at any size, costs nothing until its pixels are read."""
        setup = setup._replace(thermal=setup.thermal and Setup.of(frame, options).thermal)
        if is_deferred:
            result = transformed(frame, lambda stream: self._maps_for(stream, setup)(stream, gains))
            mended = next((maps.mended for old, maps in self._maps.values() if old == setup), None)
        else:
            maps = self._maps_for(frame, setup)
            result, mended = maps(frame, gains), maps.mended
        defects = frame.defects
        if mended and (count := len(mended[0])):
            defects = defects or Defects(range(frame.size[1]))
            known = 0 if is_deferred or defects.dead is None else int(defects.dead[mended].sum())
            defects = defects._replace(mended=defects.mended + count - known)
        finer = frame.finer and relabeled(frame.finer, nominal_size=frame.nominal)
        finer = finer and self._corrected(finer, options, setup, gains, is_deferred=True)
        return relabeled(result, defects=defects, finer=finer)

    def _maps_for(self, frame: Frame, setup: Setup) -> LevelMaps | ValueMaps:
        kind = frame.size, frame.format, frame.bits, frame.signed, frame.full_range, frame.matrix
        if (known := self._maps.get(kind)) and known[0] == setup:
            return known[1]
        with self._mapping:
            if not ((known := self._maps.get(kind)) and known[0] == setup):
                kept = [
                    (key, (old, maps))
                    for key, (old, maps) in self._maps.items()
                    if key != kind and old._replace(thermal=setup.thermal) == setup
                ]
                self._maps = dict(kept[1 - _MOST_STREAMS :])
                known = setup, (ValueMaps if setup.thermal or frame.signed else LevelMaps)(frame, setup)
                self._maps = self._maps | {kind: known}
            return known[1]

    def _contents(self, options: ViewOptions) -> _Contents:
        contents = {kind: self._read(kind, path) for kind in KINDS if (path := getattr(options, kind))}
        for kind in set(KINDS) - contents.keys():
            self._files.pop(kind, None)
        return contents

    def _setup(self, frame: Frame, options: ViewOptions, contents: _Contents) -> Setup:
        """With those of the two files that suit such frames."""
        setup = Setup.of(frame, options)
        case = contents, setup, frame.finest.size, frame.nominal, frame.sensor_mode, frame.bits, frame.signed
        if self._judged and self._judged[0] == case:
            return self._judged[1]
        usable: dict[Kind, Reference] = {}
        notes = []
        for kind, content in contents.items():
            try:
                if isinstance(content, str):
                    raise InputError(content)
                warning = content.check_geometry(frame)
                check_levels(content, frame, setup._replace(dark=usable.get("dark")))
            except InputError as error:
                if not frame.live:
                    raise
                notes.append(f"{error}; it is not applied")
            else:
                usable[kind] = content
                notes += [warning] if warning else []
        for note in notes:
            if note not in self.notes:
                log.warning("%s", note)
        self.notes, self.applied = tuple(notes), tuple(usable)
        self._judged = case, setup._replace(flat=usable.get("flat"), dark=usable.get("dark"))
        return self._judged[1]

    def _read(self, kind: Kind, path: str) -> Reference | str:
        """It is read again when it has been replaced. One that has been deleted stays in use."""
        known = self._files.get(kind)
        known = known if known and known.path == path else None
        try:
            status = Path(path).stat()
            version: object = status.st_ino, status.st_size, status.st_mtime_ns
        except OSError:
            version = known and known.version
        if not known or known.version != version:
            try:
                known = _File(path, version, Reference.read(kind, path))
            except InputError as error:
                known = _File(path, version, str(error))
            self._files[kind] = known
        return known.content


def _check_readable(contents: Iterable[Reference | str]) -> None:
    for content in contents:
        if isinstance(content, str):
            raise InputError(content)


def _kept_curve(contents: _Contents) -> GammaCurve | None:
    """A recording does not say which curve its camera had, but a flat or a dark from that camera does."""
    curves = (each.gamma_curve for each in reversed(contents.values()) if isinstance(each, Reference))
    return next(filter(None, curves), None)
