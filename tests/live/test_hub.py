"""The live graph by itself: what is dropped, what is skipped, what is shared, and how it ends."""

import itertools
import threading
from dataclasses import replace

import numpy as np
import pytest

import edge.live.hub
from edge.correct.badpixels import BadPixelCorrector
from edge.frames.frame import Frame
from edge.live.hub import Hub
from edge.live.params import ViewParams
from edge.view.chain import ViewChain
from tests.live.support import Collector, Given, run_out
from tests.support import wait_until
from tests.view.thermal import ramp

PLAIN = ViewParams(method="nearest")


def numbered(count=None, pixels=np.zeros((2, 2), np.uint8)):  # noqa: B008
    return (Frame.from_array(pixels, timestamp_ns=number) for number in itertools.islice(itertools.count(), count))


def numbers(collector):
    return [picture.frame.timestamp_ns for picture in collector.items]


def fail(*_):
    raise OSError("broken")


def test_a_slow_subscriber_gets_the_newest_frame():
    finished = threading.Event()
    hub = Hub(Given(numbered(300), then=finished.set), PLAIN)
    taken = Collector(hub.shared.pictures, finished.wait)
    run_out(hub)
    assert numbers(taken)[-1] == 299 and len(taken.items) <= 2
    assert hub.dropped == 300 - len(taken.items)


def test_nothing_is_scaled_while_no_subscriber_wants_it():
    run_out(hub := Hub(Given(numbered(11)), PLAIN))
    assert (hub.latest.timestamp_ns, hub.scaled.count) == (10, 0)


def test_refresh_repeats_the_newest_frame():
    done = threading.Event()
    hub = Hub(Given(numbered(1), then=lambda: done.wait() and None), PLAIN)
    taken = Collector(hub.shared.pictures)
    with hub:
        wait_until(lambda: taken.items)
        hub.refresh(hub.shared)
        done.set()
    assert numbers(taken) == [0, 0]


def test_stop_ends_an_endless_source_and_every_thread():
    threads, hub = threading.active_count(), Hub(Given(numbered()), PLAIN)
    taken = Collector(hub.shared.jpeg, hub.stop)
    run_out(hub)
    assert taken.items and wait_until(lambda: threading.active_count() <= threads)


@pytest.mark.parametrize("stage", ["source", "pictures", "jpeg"])
def test_a_failure_of_the_source_or_of_a_subscriber_ends_it(stage):
    hub = Hub(Given(numbered(3), then=fail) if stage == "source" else Given(numbered()), PLAIN)
    if stage != "source":
        Collector(getattr(hub.shared, stage), fail)
    with pytest.raises(OSError, match="broken"):
        run_out(hub)


def test_a_viewers_own_view_that_fails_shows_why_and_the_shared_one_ends_the_hub(monkeypatch, caplog):
    monkeypatch.setattr(ViewChain, "__call__", fail)
    hub = Hub(Given(numbered()), PLAIN)
    taken = Collector(hub.add_worker(PLAIN).pictures)
    with pytest.raises(OSError, match="broken"), hub:
        wait_until(lambda: len(taken.items) > 2)
        assert not hub.stopped.done()
        Collector(hub.shared.pictures)
        hub.stopped.result(60)
    assert "broken" in taken.items[-1].frame.fault and caplog.text.count("broken") == 1


def test_a_subscriber_that_is_stuck_does_not_outlast_an_interrupt(monkeypatch):
    monkeypatch.setattr(edge.live.hub, "GRACE_SECONDS", 0.01)
    hub, stuck, released = Hub(Given(numbered()), PLAIN), threading.Event(), threading.Event()
    taken = Collector(hub.shared.pictures, lambda: stuck.set() or released.wait(60))
    with pytest.raises(KeyboardInterrupt), hub:
        stuck.wait(60)
        raise KeyboardInterrupt
    assert not taken.items
    released.set()


def test_a_slow_correction_does_not_hold_up_the_source(monkeypatch):
    released, correct = threading.Event(), BadPixelCorrector.__call__
    hub = Hub(Given(numbered(50, ramp()), then=released.set), PLAIN)
    hub.corrected()
    monkeypatch.setattr(BadPixelCorrector, "__call__", lambda *given: released.wait(60) and correct(*given))
    taken = Collector(hub.shared.pictures)
    run_out(hub)
    assert numbers(taken)[-1] == 49 and hub.dropped == 50 - len(taken.items) >= 47


def test_a_frame_is_corrected_once_for_all_views(monkeypatch):
    calls, correct = [], BadPixelCorrector.__call__
    monkeypatch.setattr(BadPixelCorrector, "__call__", lambda *given: calls.append(1) or correct(*given))
    hub = Hub(Given(numbered(20, ramp())), PLAIN)
    workers = hub.shared, *(hub.add_worker(replace(PLAIN, zoom=zoom)) for zoom in (2, 3))
    taken = [Collector(worker.pictures) for worker in workers]
    run_out(hub)
    sources = {0, *(number for each in taken for number in numbers(each))}
    assert len(calls) == len(sources) and len({each.items[-1].source for each in taken}) == 1


@pytest.mark.parametrize(("changes", "is_shared"), [({}, True), ({"crosshair": True}, False), ({"hflip": True}, False)])
def test_a_view_that_changes_nothing_copies_nothing_and_no_mark_reaches_the_source(changes, is_shared):
    pixels = np.full((48, 64, 3), 99, np.uint8)
    hub = Hub(Given(numbered(1, pixels)), replace(PLAIN, scale=(1, 1), **changes))
    taken = Collector(hub.shared.pictures)
    run_out(hub)
    assert np.shares_memory(taken.items[0].frame.planes[0], pixels) == is_shared and (pixels == 99).all()


@pytest.mark.parametrize(
    ("source", "method", "chosen"),
    [("sim", "auto", "sharp"), ("sim:camera", "auto", "dcci"), ("sim:camera", "sharp", "sharp")],
)
def test_auto_does_not_sharpen_a_sharpened_picture(source, method, chosen):
    with edge.open(source, capture_size="480x270", gain=2) as camera:
        frame = camera.read().copy()
    hub = Hub(Given([frame], then=lambda: wait_until(lambda: taken.items) and None), ViewParams(method=method))
    taken = Collector(hub.shared.pictures)
    run_out(hub)
    assert hub.shared.status.method == chosen
