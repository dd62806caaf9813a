from contextlib import closing, contextmanager
from dataclasses import replace

from edge.live.feed import Picture, Subscriber
from edge.live.h264 import H264Encoders, H264Feed
from edge.live.params import ViewParams
from edge.live.subscribers.recording import Recorder
from edge.sinks.files.archive import Archive
from edge.streaming.ends import Sink, Source
from tests.support import wait_until


class Collector(Subscriber):
    """Keeps all that a feed gives it, after calling `before`."""

    def __init__(self, feed, before=lambda: None):
        self.items, self._before = [], before
        feed.add(self)

    def take(self, item):
        self._before()
        self.items.append(item)


class Given(Source):
    """A live source of these frames. After them it calls `then`, and ends."""

    def __init__(self, frames, then=lambda: None):
        self._frames, self._then = iter(frames), then

    def read(self):
        return next(self._frames, None) or self._then()


class Kept(Sink):
    def __init__(self):
        self.frames = []

    def write(self, frame):
        self.frames.append(frame)


def run_out(hub):
    with hub:
        hub.stopped.result(60)


def encoding(fps=10, megabits=None):
    return closing(H264Feed(H264Encoders(lambda: fps, megabits)))


@contextmanager
def recording(folder, seconds=600, quota=None, **options):
    """Gives the feed and its recorder, and closes them in that order."""
    feed = encoding(**options)
    with Archive(folder, quota) as archive, closing(Recorder(archive, seconds, feed.thing)) as recorder, feed:
        yield feed.thing, recorder


def feed(encoder, frames, first=0):
    """Ten to the second by their times, each as soon as the one before is encoded."""
    for index, frame in enumerate(frames, first):
        encoded, frame = encoder._encoders.encoded.count, replace(frame, timestamp_ns=index * 10**8)
        encoder.write(Picture(frame, frame, ViewParams()))
        wait_until(lambda encoded=encoded: encoder._encoders.encoded.count > encoded)
