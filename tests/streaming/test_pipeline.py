"""The streaming loop: order, bounds, drops and failures."""

import itertools
import threading

import numpy as np
import pytest

from edge.frames.frame import Frame
from edge.streaming.ends import Sink, Source
from edge.streaming.pipeline import Pipeline
from tests.support import wait_until


class Counting(Source):
    def __init__(self, count=None, *, live=False, then=lambda: None):
        self.live, self.given, self._then = live, 0, then
        self._numbers = itertools.islice(itertools.count(), count)

    def read(self):
        number = next(self._numbers, None)
        if number is None:
            return self._then()
        self.given += 1
        return Frame.from_array(np.zeros((1, 1), np.uint8), timestamp_ns=number)


class Collecting(Sink):
    wants_frames = True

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
    Pipeline(source, unchanged, [sink]).run()
    assert sink.numbers == list(range(300))
    assert max(leads) <= 5


def test_a_slow_sink_gets_the_newest_live_frame():
    finished = threading.Event()
    sink = Collecting(finished.wait)
    pipeline = Pipeline(Counting(300, live=True, then=finished.set), unchanged, [sink])
    pipeline.run()
    assert sink.numbers[-1] == 299
    assert len(sink.numbers) <= 4
    assert pipeline.dropped == 300 - len(sink.numbers)


def test_nothing_is_scaled_while_no_sink_wants_it():
    sink = Collecting()
    sink.wants_frames = False
    pipeline = Pipeline(Counting(10, live=True), fail, [sink])
    pipeline.run()
    assert (pipeline.captured.count, pipeline.scaled.count, sink.numbers) == (10, 0, [])


def test_refresh_repeats_the_newest_frame():
    done, sink = threading.Event(), Collecting()
    pipeline = Pipeline(Counting(1, live=True, then=lambda: done.wait() and None), unchanged, [sink])
    thread = threading.Thread(target=pipeline.run)
    thread.start()
    wait_until(lambda: sink.numbers)
    pipeline.refresh()
    done.set()
    thread.join()
    assert sink.numbers == [0, 0]


def test_stop_ends_an_endless_source():
    sink = Collecting(lambda: len(sink.numbers) == 3 and pipeline.stop())
    pipeline = Pipeline(Counting(), unchanged, [sink])
    pipeline.run()
    assert sink.numbers[:4] == [0, 1, 2, 3]


def test_frames_before_a_truncation_still_arrive():
    sink = Collecting()
    with pytest.raises(OSError, match="broken"):
        Pipeline(Counting(50, then=fail), unchanged, [sink]).run()
    assert sink.numbers == list(range(50))


@pytest.mark.parametrize("stage", ["source", "transform", "sink"])
def test_any_stage_failing_fails_the_run(stage):
    threads = threading.active_count()
    source = Counting(3, then=fail) if stage == "source" else Counting()
    with pytest.raises(OSError, match="broken"):
        Pipeline(
            source, fail if stage == "transform" else unchanged, [Collecting(fail) if stage == "sink" else Collecting()]
        ).run()
    assert threading.active_count() <= threads
