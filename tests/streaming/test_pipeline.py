"""The streaming loop: order, bounds and failures."""

import itertools
import threading

import numpy as np
import pytest

from edge.frames.frame import Frame
from edge.streaming.ends import Sink, Source
from edge.streaming.pipeline import run_pipeline
from tests.support import wait_until


class Counting(Source):
    def __init__(self, count=None, *, then=lambda: None):
        self.given, self._then = 0, then
        self._numbers = itertools.islice(itertools.count(), count)

    def read(self):
        number = next(self._numbers, None)
        if number is None:
            return self._then()
        self.given += 1
        return Frame.from_array(np.zeros((1, 1), np.uint8), timestamp_ns=number)


class Collecting(Sink):
    def __init__(self, before=lambda: None):
        self.numbers, self._before = [], before

    def write(self, frame):
        self._before()
        self.numbers.append(frame.timestamp_ns)


def unchanged(frame):
    return frame


def fail(*_):
    raise OSError("broken")


def test_a_file_loses_no_frame_and_is_read_only_a_little_ahead():
    source, leads = Counting(300), []
    sink = Collecting(lambda: leads.append(source.given - len(sink.numbers)))
    run_pipeline(source, unchanged, sink)
    assert sink.numbers == list(range(300))
    assert max(leads) <= 5


def test_frames_before_a_truncation_still_arrive():
    sink = Collecting()
    with pytest.raises(OSError, match="broken"):
        run_pipeline(Counting(50, then=fail), unchanged, sink)
    assert sink.numbers == list(range(50))


@pytest.mark.parametrize("stage", ["source", "transform", "sink"])
def test_any_stage_failing_fails_the_run(stage):
    threads = threading.active_count()
    source = Counting(3, then=fail) if stage == "source" else Counting()
    with pytest.raises(OSError, match="broken"):
        transform = fail if stage == "transform" else unchanged
        run_pipeline(source, transform, Collecting(fail) if stage == "sink" else Collecting())
    wait_until(lambda: threading.active_count() <= threads)
