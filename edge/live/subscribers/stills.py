"""Time-lapse stills of a live source."""

import math
import time

from edge.frames.clock import capture_time
from edge.frames.frame import Frame
from edge.live.background import Background
from edge.live.exposures import FRAMES_TO_MERGE
from edge.live.feed import Picture, Subscriber
from edge.live.worker import ViewWorker
from edge.options.view import AUTO
from edge.sinks.files.archive import SIGNATURE, Archive
from edge.sinks.jpeg import encode_jpeg, with_comment

_BACKLOG_FRAMES = 8
_MERGING_SECONDS = 1.0


class Stills(Background[Frame], Subscriber[Picture]):
    """Writes a JPEG at every interval. It asks for frames only then or, if the view merges, just before.

    With an interval of 0 it writes only those that it is told to `store`.
    """

    def __init__(self, archive: Archive, seconds: float, worker: ViewWorker, *, skips_repeats: bool) -> None:
        super().__init__("stills", _BACKLOG_FRAMES)
        self._archive, self._interval, self._worker, self._skips_repeats = archive, seconds, worker, skips_repeats
        self._quality = worker.params.quality  # A viewer who saves bandwidth later must not spoil the archive.
        self._due = None if seconds else math.inf
        worker.pictures.add(self)

    @property
    def wants_frames(self) -> bool:
        params = self._worker.params
        merges = params.merge == "on" or params.merge == params.method == AUTO
        lead = merges * max(_MERGING_SECONDS, FRAMES_TO_MERGE * self._worker.exposures.interval)
        return not self._paused and (self._due is None or time.monotonic() >= self._due - lead)

    def take(self, picture: Picture) -> None:
        frame, now = picture.frame, time.monotonic()
        if not (frame.fault or (frame.repeated and self._skips_repeats)) and now >= (self._due or now):
            # The next point on a fixed grid, so that a long time lapse does not drift.
            self._due = now + self._interval - (now - (self._due or now)) % self._interval
            self._put(frame)

    def store(self, frame: Frame) -> str:
        """The file's name, once it is on the disk. Safe from any thread."""
        picture = with_comment(encode_jpeg(frame, self._quality), SIGNATURE)
        name = self._archive.add(capture_time(frame), ".jpg", picture)
        self._delivered()
        return name

    def _consume(self, frame: Frame) -> None:
        self.store(frame)
