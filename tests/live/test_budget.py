"""The budget's rules, and its estimates against what is really allocated."""

import contextlib
import threading
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import edge
from edge.live.budget import MemoryBudget, NoRoom
from edge.live.footprint import Audience, saving_bytes
from edge.live.hub import Hub
from edge.live.limits import Limits
from edge.live.params import ViewParams
from edge.live.plan import ViewPlan
from edge.sinks.files.pictures import encode_png
from edge.sources.sim.source import SimSource
from edge.view.chain import ViewChain
from tests.live.support import Collector
from tests.support import wait_until

SHAPES = {"yuvj420": (720, 640), "rgb": (480, 640, 3), "gray": (480, 640), "gray16": (480, 640), None: (480, 640)}


def noisy(format, count):
    random, kind = np.random.default_rng(0), {"gray16": np.uint16, None: np.float32}.get(format, np.uint8)
    arrays = (random.integers(100, 110, SHAPES[format]).astype(kind) for _ in range(count))
    frames = (edge.Frame.from_array(each, format, timestamp_ns=n * 10**8) for n, each in enumerate(arrays, 1))
    return [replace(frame, live=True) for frame in frames]


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.skipif(edge.backend() == "numpy", reason="the estimates are for the C kernels")
@pytest.mark.parametrize(("method", "merge"), [("sharp", "off"), ("sharp", "on"), ("fine", "on")])
@pytest.mark.parametrize(
    ("format", "options"),
    [
        ("yuvj420", {"size": "1600x1200"}),
        ("yuvj420", {"size": "640x480", "zoom": 1}),
        ("rgb", {"size": "1280x960"}),
        ("gray", {"size": "1280x960", "peaking": True}),
        ("gray16", {"size": "1600x1200", "colormap": "inferno"}),
        (None, {"size": "320x240", "zoom": 8}),
        ("yuvj420", {"size": "1280x960", "steady": True}),
    ],
)
def test_a_chains_estimate_covers_what_it_takes_while_it_pans(format, options, method, merge):
    frames = noisy(format, 4)
    params = ViewParams().updated({"zoom": 1.1, "method": method, "merge": merge, "threads": 1} | options)

    def pan():
        chain = ViewChain(live=True)
        for frame, across in zip(frames, (0, 0, 1, 1), strict=True):
            chain(frame, replace(params, center=(across, 0.5)))

    ViewChain(live=True)(frames[0], params)  # What is loaded once is no view's.
    estimate, taken = ViewPlan(params, frames[0], Audience()).least_memory, peak_bytes(pan)
    assert taken <= estimate <= 3 * taken + 4e6


@pytest.mark.parametrize("format", [name for name in SHAPES if name])
def test_a_pngs_estimate_covers_what_it_takes(format):
    (frame,) = noisy(format, 1)
    encode_png(frame)
    assert peak_bytes(lambda: encode_png(frame)) <= saving_bytes(frame.size, frame.format, frame.bits)


def test_borrowed_memory_is_promised_to_a_newcomer_and_taken_once_it_is_back():
    budget = MemoryBudget(100e6)
    first = budget.open()
    first.need = 30e6
    assert budget.room(first) == 100e6 and budget.take(first, 90e6)
    with budget.promised("a picture", 60e6) as second:
        assert budget.room(first) == 40e6 and not budget.take(second, 60e6)
        first.held = 30e6
        assert budget.take(second, 60e6)
        with pytest.raises(NoRoom, match="another needs 11 MB of memory, and 10 of the service's 100 MB are left"):
            budget.admit("another", 11e6)
        with pytest.raises(NoRoom):
            budget.admit_by_age("the first", 41e6, first)
    younger = budget.open()
    younger.need = 60e6
    budget.admit_by_age("the first", 100e6, first)
    budget.close(younger)
    assert budget.used == 30e6


def test_a_view_that_is_closing_keeps_the_next_one_waiting():
    large = ViewParams(size=(2000, 2000), method="nearest")
    entered, released = threading.Event(), threading.Event()
    with Hub(SimSource((32, 24)), ViewParams(), Limits(memory=25e6)) as hub, contextlib.ExitStack() as stack:
        stack.callback(released.set)
        closing = hub.add_worker(large)
        Collector(closing.pictures, before=lambda: entered.set() or released.wait())
        assert entered.wait(30)
        hub.remove_worker(closing)
        taken, captured = Collector(hub.add_worker(large).pictures), hub.captured.count
        wait_until(lambda: hub.captured.count > captured + 10)
        assert not taken.items
        released.set()
        assert wait_until(lambda: taken.items)[0].frame.size == (2000, 2000)
