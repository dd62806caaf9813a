"""A live source's own values, recorded without loss."""

import contextlib
import weakref
from dataclasses import replace

from edge.core.coding import Coding
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.frames.tags import SECOND_NS
from edge.live.background import Background
from edge.live.footprint import frame_bytes
from edge.live.hub import Hub
from edge.sinks.files.archive import Archive
from edge.sinks.files.rawsegment import RawSegment

_FORMATS = PixelFormat.GRAY, PixelFormat.RGB
_BACKLOG_BYTES, _FEWEST_WAITING, _MOST_WAITING = 16e6, 2, 256
# A reader holds every page's directory, and a TIFF's offsets end at 4 GB.
_MOST_PAGES, _MOST_BYTES = 20_000, 2e9


class RawRecorder(Background[Frame]):
    """Takes every frame before it is corrected. A segment ends when it is long enough, the frames change their size or
    type, or the camera goes away.
    """

    def __init__(self, archive: Archive, seconds: float, hub: Hub, temperature: Coding | None) -> None:
        super().__init__("raw", _MOST_WAITING)
        self._archive, self._temperature, self._claim = archive, temperature, hub.budget.open()
        self._longest_ns, self._largest = seconds * SECOND_NS, min(archive.largest_file, _MOST_BYTES)
        self._segment: RawSegment | None = None
        self._synced_ns, self._has_signal = 0, False
        self._waiting: weakref.WeakSet[Frame] = weakref.WeakSet()
        self._left_out = self._lost = 0  # One for each thread.
        hub.listeners += (self.take,)

    @property
    def dropped(self) -> int:
        """Frames that the disk was too slow for, or that came while it was failing."""
        return self._left_out + self._lost

    def take(self, frame: Frame) -> None:
        """On the source's thread, so it never waits."""
        had_signal, self._has_signal = self._has_signal, not frame.fault
        if frame.fault:
            if had_signal and not self._queue.is_full:
                self._put(frame)
        elif frame.format not in _FORMATS:
            self._failed(f"TIFF cannot hold {frame.format.value} without loss; give --capture-format gray")
        elif not frame.repeated:
            self._queue_copy(frame)

    def _queue_copy(self, frame: Frame) -> None:
        size = frame_bytes(frame)
        room = min(max(_BACKLOG_BYTES // size, _FEWEST_WAITING), _MOST_WAITING)
        self._claim.need = room * size
        if len(self._waiting) >= room or self._queue.is_full:
            self._left_out += 1
        else:  # The camera needs its buffer back.
            self._waiting.add(copy := replace(frame, finer=None).copy())
            self._put(copy)

    def _next(self) -> Frame | None:
        while (frame := super()._next()) and self._paused:
            self._lost += not frame.fault
        return frame

    def _consume(self, frame: Frame) -> None:
        if frame.fault:
            self._release(failed=False)
            self.active = False
            return
        try:
            self._store(frame)
        except Exception:
            self._lost += 1
            raise
        self._delivered()

    def _store(self, frame: Frame) -> None:
        if not self._segment or self._ends_before(self._segment, frame):
            self._release(failed=False)
            self._segment, self._synced_ns = RawSegment(self._archive, frame, self._temperature), frame.timestamp_ns
            return
        self._segment.add(frame)
        if frame.timestamp_ns - self._synced_ns >= SECOND_NS:
            self._segment.sync()
            self._synced_ns = frame.timestamp_ns

    def _ends_before(self, segment: RawSegment, frame: Frame) -> bool:
        is_full = segment.size >= self._largest or segment.pages >= _MOST_PAGES
        return is_full or not segment.suits(frame) or not 0 <= frame.timestamp_ns - segment.start_ns < self._longest_ns

    def _release(self, *, failed: bool) -> None:
        segment, self._segment = self._segment, None
        with contextlib.suppress(OSError) if failed else contextlib.nullcontext():
            if segment:
                segment.close()
