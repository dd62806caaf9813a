"""The one streaming loop: source → transform → sinks, each stage on a thread of its own."""

import threading
import time
from collections.abc import Callable, Sequence

from edge.frames.frame import Frame
from edge.streaming.channel import WAKE_SECONDS, Channel
from edge.streaming.ends import Sink, Source
from edge.streaming.interrupts import raise_if_lost
from edge.streaming.meter import Meter

Transform = Callable[[Frame], Frame]

# How long to wait for a stage that is stuck in a pipe or a driver.
_GRACE_SECONDS = 2.0


class Pipeline:
    """Files lose no frame; of a live source only the newest is kept. The caller opens and closes both ends."""

    def __init__(
        self, source: Source, transform: Transform, sinks: Sequence[Sink], tap: Callable[[Frame], None] | None = None
    ) -> None:
        """`tap` sees each frame as it is read, and must not wait."""
        self._tap = tap
        self.source = source
        self.transform = transform
        self.sinks = sinks
        self.captured, self.scaled, self.written = Meter(), Meter(), Meter()
        self.latest: Frame | None = None
        """The newest frame of a live source, before the transform."""
        self._input: Channel[Frame] = Channel(lossy=source.live)
        self._output: Channel[Frame] = Channel(lossy=source.live)
        self._latest_lock = threading.Lock()
        self._failure: BaseException | None = None

    @property
    def dropped(self) -> int:
        return self._input.dropped + self._output.dropped

    def run(self) -> None:
        """Stream until the source ends or `stop` is called. The first failure of any stage is raised here."""
        # Frames that were read before the source failed still go through.
        reader, writer = self._thread(self._read, self.stop), self._thread(self._write, self._abandon)
        try:
            reader.start()
            writer.start()
            self._transform_all()
            self._output.close()
            while writer.is_alive():
                writer.join(WAKE_SECONDS)
        finally:
            self._abandon()
            for thread in writer, reader:
                if thread.is_alive():
                    thread.join(_GRACE_SECONDS)
            self.latest = None
        if self._failure:
            raise self._failure

    def stop(self) -> None:
        """Read no more; frames under way still reach the sinks. Safe from any thread."""
        self._input.close()

    def refresh(self) -> None:
        """Send a live source's newest frame through again, so that a change shows without waiting for the next."""
        with self._latest_lock:
            if self.latest:
                self._input.offer(self.latest)

    def _thread(self, stage: Callable[[], None], on_failure: Callable[[], None]) -> threading.Thread:
        def guarded() -> None:
            try:
                stage()
            except BaseException as failure:
                self._failure = self._failure or failure
                on_failure()

        return threading.Thread(target=guarded, name=f"edge{stage.__name__}", daemon=True)

    def _abandon(self) -> None:
        self._input.close(discard=True)
        self._output.close(discard=True)

    def _read(self) -> None:
        while not self._input.closed:
            started = time.perf_counter()
            frame = self.source.read()
            if frame is None:
                break
            if not frame.fault:
                self.captured.record(time.perf_counter() - started)
            if self.source.live:
                with self._latest_lock:
                    self.latest = frame
            self._input.put(frame)
            if self._tap:
                self._tap(frame)
        self._input.close()

    def _transform_all(self) -> None:
        while frame := self._input.get():
            if any(sink.wants_frames for sink in self.sinks):
                started = time.perf_counter()
                frame = self.transform(frame)
                self.scaled.record(time.perf_counter() - started)
                self._output.put(frame)
            del frame  # A camera's buffer goes back before the wait for the next.
            raise_if_lost()

    def _write(self) -> None:
        while frame := self._output.get():
            started = time.perf_counter()
            for sink in self.sinks:
                if sink.wants_frames:
                    sink.write(frame)
            self.written.record(time.perf_counter() - started)
            del frame
