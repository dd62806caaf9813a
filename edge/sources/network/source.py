"""A network camera as a live source, which says what is wrong and waits for the camera to return."""

import time

from edge.frames.deferred import relabeled
from edge.frames.frame import Frame
from edge.frames.tags import SECOND_NS
from edge.options.address import Address
from edge.options.source import SourceOptions
from edge.sources.files.damage import LiveDamage
from edge.sources.livesource import STARTING, LiveSource, as_camera_frame
from edge.sources.network.connection import NetworkFault
from edge.sources.network.receiver import Receiver
from edge.sources.status import SourceStatus


class NetworkSource(LiveSource):
    is_camera = True

    def __init__(self, address: Address, options: SourceOptions) -> None:
        super().__init__(str(address), SourceStatus(str(address), STARTING, rate=options.fps))
        self._format, self._fps = options.capture_format, options.fps
        self._due_ns = 0
        self._receiver = Receiver(address, options.fps, LiveDamage(self._count_damaged), lossy=True)

    def close(self) -> None:
        self._receiver.close()

    def _capture(self, timeout: float) -> Frame | None:
        deadline = time.monotonic() + timeout
        try:
            while arrival := self._receiver.get(max(deadline - time.monotonic(), 0)):
                if self._is_due(arrival.time_ns):
                    break
        except NetworkFault as fault:
            self._fail(f"{self.name} {fault}")
            return None
        if not arrival:
            return None
        rate = min((float(each) for each in (self._fps, arrival.connection.rate) if each), default=None)
        if rate and rate != self.status.rate:
            self._note_rate(rate)
        if self._receiver.dropped != self.status.drops:
            self._update_status(drops=self._receiver.dropped)
        frame = as_camera_frame(arrival.frame, self._format, arrival.connection.tags.pixel_aspect)
        return relabeled(frame, timestamp_ns=arrival.time_ns)

    def _is_due(self, time_ns: int) -> bool:
        """Thins a stream to `fps`. A frame may be half an interval early, since the network is uneven."""
        interval = round(SECOND_NS / self._fps) if self._fps else 0
        if time_ns < self._due_ns - interval // 2:
            return False
        self._due_ns = max(self._due_ns, time_ns - interval // 2) + interval
        return True
