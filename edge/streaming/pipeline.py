"""The loop of the commands that end: source → transform → sink, each on a thread of its own, losing no frame."""

from collections.abc import Callable, Iterable
from concurrent.futures import Future, wait

from edge.frames.frame import Frame
from edge.streaming.channel import WAKE_SECONDS, Channel
from edge.streaming.ends import Sink
from edge.streaming.interrupts import raise_if_lost
from edge.streaming.threads import GRACE_SECONDS, spawn

Transform = Callable[[Frame], Frame]


def run_pipeline(source: Iterable[Frame], transform: Transform, sink: Sink) -> None:
    """A failure of any stage is raised here. The caller opens and closes both ends."""
    inputs: Channel[Frame] = Channel()
    outputs: Channel[Frame] = Channel()

    def abandon(_: object = None) -> None:
        inputs.close(discard=True)
        outputs.close(discard=True)

    def read() -> None:
        for frame in source:
            if not inputs.put(frame):
                return

    def write() -> None:
        while frame := outputs.get():
            sink.write(frame)
            del frame  # Its memory can be used again during the wait for the next.

    reading, writing = Future[None](), Future[None]()
    reading.add_done_callback(lambda _: inputs.close())  # Frames from before a failure still go through.
    writing.add_done_callback(abandon)
    try:
        spawn(read, "read", reading)
        spawn(write, "write", writing)
        while frame := inputs.get():
            outputs.put(transform(frame))
            del frame
            raise_if_lost()
        outputs.close()
        while wait([writing], WAKE_SECONDS).not_done:
            raise_if_lost()
    finally:
        abandon()
        wait([each for each in (writing, reading) if each.running()], GRACE_SECONDS)
    writing.result()
    reading.result()
