"""Video segments and time-lapse stills of a live source."""

import math
import time
from collections.abc import Callable

from edge.frames.frame import Frame
from edge.sinks.live.archive import SIGNATURE, Archive
from edge.sinks.live.background import BackgroundSink
from edge.sinks.live.clock import capture_time
from edge.sinks.live.h264 import H264Stream
from edge.sinks.live.jpeg import encode_jpeg, with_comment

# Room is made by deleting whole files, so each must be a small part of the quota.
_SEGMENTS_IN_QUOTA = 8


class _Segment:
    def __init__(self, archive: Archive, first: Frame, fps: float | None, megabits: float | None) -> None:
        self._archive = archive
        self._started = capture_time(first)
        self._name: str | None = None
        # MP4's own field holds only whole seconds.
        moment = f"{self._started:%Y-%m-%dT%H:%M:%S.%fZ}"
        metadata = {"comment": SIGNATURE, "creation_time": moment, "date": moment}
        self.stream = H264Stream(first, "mp4", fps, megabits, metadata)
        self.size = 0

    def store(self, fragments: bytes) -> None:
        if self._name:
            self._archive.extend(self._name, fragments)
        else:
            self._name = self._archive.add(self._started, ".mp4", fragments)
        self.size += len(fragments)


class Recorder(BackgroundSink):
    """Writes fragmented MP4. A segment ends when it is long enough, the size changes, or the camera goes away."""

    def __init__(
        self, archive: Archive, seconds: float, fps: Callable[[], float | None], megabits: float | None
    ) -> None:
        super().__init__("recording")
        self._archive, self._fps, self._megabits = archive, fps, megabits
        self._longest = seconds
        self._largest = archive.quota / _SEGMENTS_IN_QUOTA if archive.quota else math.inf
        self._segment: _Segment | None = None

    def _consume(self, frame: Frame) -> None:
        if self._segment and not self._continues(self._segment, frame):
            self._release(failed=False)
        if frame.fault:
            self.active = False
            return
        segment = self._segment = self._segment or _Segment(self._archive, frame, self._fps(), self._megabits)
        self.encoder = segment.stream.encoder
        if fragments := segment.stream.encode(frame):
            segment.store(fragments)
            self._delivered()

    def _continues(self, segment: _Segment, frame: Frame) -> bool:
        has_room = segment.stream.seconds_at(frame) < self._longest and segment.size < self._largest
        return has_room and segment.stream.accepts(frame) and not frame.fault

    def _release(self, *, failed: bool) -> None:
        segment, self._segment = self._segment, None
        if segment and failed:
            segment.stream.close()
        elif segment:
            segment.store(segment.stream.finish())
            self._delivered()


class Stills(BackgroundSink):
    """Writes a JPEG at every interval, and asks for no frames in between."""

    def __init__(self, archive: Archive, seconds: float, quality: int, lead_seconds: Callable[[], float]) -> None:
        """Frames are asked for `lead_seconds` before each still, so that a view has something to merge."""
        self._lead_seconds = lead_seconds
        super().__init__("stills")
        self._archive, self._interval, self._quality = archive, seconds, quality
        self._due: float | None = None

    @property
    def wants_frames(self) -> bool:
        return super().wants_frames and (self._due is None or time.monotonic() >= self._due - self._lead_seconds())

    def write(self, frame: Frame) -> None:
        now = time.monotonic()
        if not (frame.fault or frame.repeated) and now >= (self._due or now):
            # The next point on a fixed grid, so that a long time lapse does not drift.
            self._due = now + self._interval - (now - (self._due or now)) % self._interval
            super().write(frame)

    def _consume(self, frame: Frame) -> None:
        picture = with_comment(encode_jpeg(frame, self._quality), SIGNATURE)
        self._archive.add(capture_time(frame), ".jpg", picture)
        self._delivered()
