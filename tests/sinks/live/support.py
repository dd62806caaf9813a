from contextlib import closing, contextmanager
from dataclasses import replace

from edge.sinks.live.archive import Archive
from edge.sinks.live.encoder import SharedEncoder, Workload
from edge.sinks.live.packets import EncoderOptions
from edge.sinks.live.recording import Recorder
from tests.support import wait_until


class Collector:
    """A taker that keeps all that it is given."""

    wants_packets = True

    def __init__(self, encoder):
        self.packets, self.interruptions = [], []
        self.take, self.interrupt = self.packets.append, self.interruptions.append
        encoder.takers += (self,)


def encoding(fps=10, megabits=None):
    return SharedEncoder(lambda: EncoderOptions(fps, megabits), Workload())


@contextmanager
def recording(folder, seconds=600, quota=None, **tuning):
    """Gives the encoder and its recorder, and closes them in that order."""
    encoder = encoding(**tuning)
    with (
        Archive(folder, quota) as archive,
        closing(Recorder(archive, seconds, encoder)) as recorder,
        encoder,
    ):
        yield encoder, recorder


def feed(encoder, frames, first=0):
    """Ten to the second by their times, each as soon as the one before is encoded."""
    for index, frame in enumerate(frames, first):
        encoded = encoder._workload.encoded.count
        encoder.write(replace(frame, timestamp_ns=index * 10**8))
        wait_until(lambda encoded=encoded: encoder._workload.encoded.count > encoded)
