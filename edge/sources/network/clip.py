"""A network camera as the input of a job: all of its frames, and no stand-in for those that do not come."""

import itertools
import logging
from collections.abc import Generator, Iterator
from dataclasses import replace
from fractions import Fraction

from edge.errors import EdgeError, InputError
from edge.frames.frame import Frame
from edge.frames.tags import DEFAULT_RATE, SECOND_NS
from edge.options.address import Address
from edge.options.files import InputOptions
from edge.sources.files.base import FileSource
from edge.sources.files.damage import SkippedDamage
from edge.sources.files.rates import FASTEST_USUAL, measured_rate
from edge.sources.network import connection
from edge.sources.network.connection import LoginFault, NetworkFault
from edge.sources.network.receiver import ReceivedFrame, Receiver
from edge.sources.stopwatch import Stopwatch
from edge.streaming.channel import WAKE_SECONDS

_FRAMES_MEASURED = 9

log = logging.getLogger(__name__)


class NetworkClip(FileSource):
    """Evenly timed, unless the camera sends timestamps."""

    rate: Fraction

    def __init__(self, address: Address, options: InputOptions) -> None:
        if options.raw:
            raise InputError(f"{address} states its own size; leave out --raw")
        super().__init__(str(address), SkippedDamage())
        self._keep_part = options.skip_damaged
        self._receiver = Receiver(address, float(options.fps or 0), self.damage, lossy=False)
        try:
            arrivals = self._receive()
            ahead = [next(arrivals)]
            self.size, self.tags = self._checked(ahead[0].frame.size), ahead[0].connection.tags
            timed = ahead[0].connection.timed
            if not (rate := ahead[0].connection.rate if timed else options.fps):
                ahead += itertools.islice(arrivals, min(options.frames or _FRAMES_MEASURED, _FRAMES_MEASURED) - 1)
                times = [each.frame.timestamp_ns if timed else each.time_ns for each in ahead]
                rate = ahead[-1].connection.rate or measured_rate([Fraction(each, SECOND_NS) for each in times])
                rate = rate if rate and rate <= FASTEST_USUAL else DEFAULT_RATE
        except BaseException:
            self._receiver.close()
            raise
        self.rate, self._arrivals = rate, itertools.chain(ahead, arrivals)

    def close(self) -> None:
        self._receiver.close()
        super().close()

    def _receive(self) -> Iterator[ReceivedFrame]:
        """A camera that fails at the start is an error at once. One that has worked gets time to return."""
        started, absence = False, None
        while True:
            try:
                if arrival := self._receiver.get(WAKE_SECONDS):
                    started, absence = True, None
                    yield arrival
                elif absence:
                    absence.seconds()
            except EOFError:
                return
            except LoginFault as fault:
                raise InputError(f"{self.name} {fault}") from None
            except NetworkFault as fault:
                if started and absence is None:
                    log.warning("%s %s; connecting again", self.name, fault)
                    absence = Stopwatch()
                elif started and self._keep_part and _has_run_out(absence):
                    self._damaged(f"it {fault}, and did not return", 0)
                    return
                elif _has_run_out(absence):
                    advice = "; --skip-damaged keeps the frames that came" * started
                    raise EdgeError(f"{self.name} {fault}{advice}") from None

    def _decode(self) -> Generator[Frame, None, None]:
        step, shift = SECOND_NS / self.rate, Fraction(0)
        previous, link = -step, None
        for frame, _, current in self._arrivals:
            now = frame.timestamp_ns + shift
            if (
                not current.timed
                or current is not link
                or not 0 < now - previous < connection.SILENCE_SECONDS * SECOND_NS
            ):
                shift, now = previous + step - frame.timestamp_ns, previous + step
            previous, link = now, current
            yield replace(frame, timestamp_ns=round(now), nominal_size=None)  # A job goes by the tags.


def _has_run_out(absence: Stopwatch | None) -> bool:
    return absence is None or absence.seconds() > connection.SILENCE_SECONDS
