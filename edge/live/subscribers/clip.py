"""A clip of one viewer's view: its H.264 packets, kept in memory until they are saved."""

import contextlib
import math
import threading
import time
from collections import deque
from pathlib import Path
from typing import BinaryIO, cast

from edge.errors import EdgeError
from edge.live.budget import POLL_SECONDS, MemoryBudget, NoRoom
from edge.live.feed import Subscriber
from edge.live.freezing import ABSENCE_SECONDS
from edge.live.h264 import H264Feed
from edge.live.worker import ViewWorker
from edge.sinks.files.atomic import AtomicFile
from edge.sinks.h264.packets import Packet

LEAD_SECONDS, LONGEST_SECONDS, LARGEST_BYTES = 5, 300, 100e6
_LARGEST_LEAD_BYTES, _FOR_A_PACKET = 10e6, 200
# It claims memory in steps. The file, which may lie in memory too, is about as large as the packets.
_STEP_BYTES, _WITH_ITS_FILE = 2e6, 2
# An encoder takes a moment to give its first frame.
_STARTING_SECONDS = 5
# A decoder, an encoder and the pictures between them.
_FOR_CODECS, _FOR_CODECS_A_PIXEL = 8e6, 36


class Clip(Subscriber[Packet]):
    """Until it is started it keeps the last seconds, if the view is encoded for its viewer anyway.

    One thread at a time may steer it, and any may read its attributes.
    """

    fps = 0  # It takes what comes, at the rate that the viewer has chosen.

    def __init__(self, budget: MemoryBudget) -> None:
        self.is_recording = False
        self.is_cancelled = False
        """Any thread may set it, to make `write` give up."""
        self.lead = 0.0
        """The seconds that it has from before it was started."""
        self._ended_by: str | None = None
        self._budget, self._claim = budget, budget.open()
        self._claim.gives_way = False
        self._runs: deque[list[Packet]] = deque()
        """Each from a key frame up to the next."""
        self._bytes = self._started_ns = self._stopped_ns = 0
        self._worker: ViewWorker | None = None
        self._feed: H264Feed | None = None
        self._is_encoded = False
        self._lock = threading.Lock()

    @property
    def has_started(self) -> bool:
        return bool(self._started_ns)

    @property
    def ended_by(self) -> str | None:
        """Why it stopped by itself, if it did. A frozen view gives no packet that would tell it the time."""
        if self.is_recording and self.seconds > LONGEST_SECONDS:
            self._end(f"a clip lasts at most {LONGEST_SECONDS // 60} minutes")
        return self._ended_by

    @property
    def is_empty(self) -> bool:
        return not self._runs

    @property
    def seconds(self) -> float:
        """Since it was started."""
        return ((self._stopped_ns or time.monotonic_ns()) - self._started_ns) / 1e9 if self.has_started else 0.0

    @property
    def wants_frames(self) -> bool:
        return self.is_recording

    def follow(self, worker: ViewWorker | None, *, takes_any_size: bool = False, is_encoded: bool = False) -> None:
        """Go on with this view, which `is_encoded` as H.264 whether the clip wants that or not."""
        self._worker, self.takes_any_size, self._is_encoded = worker, takes_any_size, is_encoded
        self._subscribe()

    def start(self, worker: ViewWorker | None = None) -> None:
        """On this view, or on the one that it follows. Raises NoRoom."""
        self._worker = worker = worker or self._worker
        if worker and not worker.h264.subscribers:
            with contextlib.suppress(ValueError):
                need = worker.least_memory(worker.audience().plus("h264", self.takes_any_size))
                self._budget.admit("a clip's encoder", need, [worker.claim])
        with self._lock:
            self._promise(self._bytes)
            self.is_recording, self._started_ns = True, time.monotonic_ns()
            self.lead = (self._started_ns - self._runs[0][0].timestamp_ns) / 1e9 if self._runs else 0.0
        self._subscribe()

    def stop(self) -> None:
        self._end(None)
        self._subscribe()

    def save(self, path: Path) -> None:
        """As `write`, into a file that appears whole or not at all. Then the clip is closed."""
        while self.is_recording and self.is_empty and self.seconds < _STARTING_SECONDS:
            time.sleep(POLL_SECONDS)
        self.stop()
        file = AtomicFile(path)
        with file.writing():
            self.write(cast(BinaryIO, file.file))
        file.commit()
        self.close()

    def write(self, file: BinaryIO) -> None:
        """Of a clip that has stopped. It is slow for parts of another size. Raises EdgeError or OSError."""
        from edge.sinks.h264.clips import ClipWriter  # FFmpeg's libraries cost memory.

        if not (runs := list(self._runs)):
            raise EdgeError(f"the clip has no frames: {self.ended_by or 'it ended before the first was encoded'}")
        writer, may_encode = ClipWriter(runs, self._stopped_ns, LARGEST_BYTES), False
        with contextlib.ExitStack() as stack:
            if writer.would_encode:
                need = _FOR_CODECS + _FOR_CODECS_A_PIXEL * math.prod(writer.size)
                with contextlib.suppress(NoRoom):
                    may_encode = self._budget.wait_for(stack.enter_context(self._budget.promised("a clip", need)))
            writer.write(file, may_encode=may_encode, is_cancelled=lambda: self.is_cancelled)

    def close(self) -> None:
        self.stop()
        self._runs = deque()
        self._budget.close(self._claim)

    def take(self, packet: Packet) -> None:
        with self._lock:
            if self._stopped_ns or not (packet.is_key or self._runs):
                return
            if self.is_recording and (reason := self.ended_by or self._why_not(packet)):
                self._end(reason)
                return
            if packet.is_key:
                self._runs.append([])
            self._runs[-1].append(packet)
            self._bytes += _size(packet)
            if not self.is_recording:
                self._forget_before(packet.timestamp_ns - LEAD_SECONDS * 10**9)
            self._claim.held = self._bytes

    def fail(self, reason: str) -> None:
        if self.is_recording:
            self._end(reason)

    def _subscribe(self) -> None:
        wants = self.is_recording or (self._is_encoded and not self._stopped_ns)
        feed = self._worker.h264 if self._worker and wants else None
        if feed is not self._feed:
            if self._feed:
                self._feed.remove(self)
            self._feed = feed
            if feed:
                feed.add(self)
            elif not self.has_started:  # What it has would soon be from long before.
                self._runs, self._bytes, self._claim.held = deque(), 0, 0

    def _end(self, reason: str | None) -> None:
        if not self._stopped_ns:
            self.is_recording, self._ended_by, self._stopped_ns = False, reason, time.monotonic_ns()

    def _why_not(self, packet: Packet) -> str | None:
        if (size := self._bytes + _size(packet)) > LARGEST_BYTES:
            return f"a clip holds at most {LARGEST_BYTES / 1e6:.0f} MB"
        try:
            self._promise(size)
        except NoRoom:
            return "there is no memory for more"
        return None

    def _promise(self, size: float) -> None:
        if (need := _WITH_ITS_FILE * (size // _STEP_BYTES + 1) * _STEP_BYTES) > self._claim.need:
            self._budget.admit("a clip", need, [self._claim])
            self._claim.need = need

    def _forget_before(self, wanted_ns: int) -> None:
        """The run that is under way stays, since the feed keeps that anyway."""
        runs, room = self._runs, min(self._budget.room(self._claim), _LARGEST_LEAD_BYTES)
        while len(runs) > 1 and (runs[0][-1].timestamp_ns < wanted_ns or self._bytes > room):
            self._bytes -= sum(map(_size, runs.popleft()))


class ClipStore:
    """The clips of the service's pages, by the keys of their streams. Use it on the event loop."""

    def __init__(self, budget: MemoryBudget) -> None:
        self._budget = budget
        self._clips: dict[str, Clip] = {}
        self._unattended: dict[str, float] = {}
        """Since when those without a stream have been so."""

    def get(self, key: str) -> Clip | None:
        return self._clips.get(key)

    def for_stream(self, key: str) -> Clip:
        self._unattended.pop(key, None)
        if key not in self._clips:
            self._clips[key] = Clip(self._budget)
        return self._clips[key]

    def part_from(self, key: str, clip: Clip | None) -> None:
        """Its stream has ended. One that was started waits for the next."""
        if clip and clip is self._clips.get(key):
            clip.follow(None)
            self._unattended[key] = time.monotonic()
            if not clip.has_started:
                clip.close()
                self.take(key)

    def take(self, key: str) -> Clip | None:
        """It is then the caller's to close."""
        self._unattended.pop(key, None)
        return self._clips.pop(key, None)

    def expire(self) -> None:
        for key, since in list(self._unattended.items()):
            if time.monotonic() - since > ABSENCE_SECONDS and (clip := self.take(key)):
                clip.close()


def _size(packet: Packet) -> int:
    return len(packet.data) + _FOR_A_PACKET
