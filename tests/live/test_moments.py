"""Freezing and clips in the live graph, as the window uses them."""

import itertools
import queue
import time
import weakref
from dataclasses import replace

import numpy as np
import pytest

from edge.errors import EdgeError
from edge.frames.deferred import DeferredFrame
from edge.frames.frame import Frame
from edge.frames.nosignal import no_signal
from edge.live.budget import MemoryBudget, NoRoom
from edge.live.freezing import freeze
from edge.live.hub import Hub
from edge.live.params import ViewParams
from edge.live.subscribers import clip as clips
from edge.live.subscribers.clip import Clip
from edge.sinks.h264.codec import Codec
from edge.sinks.h264.packets import EncoderOptions
from tests.live.support import Collector, Given
from tests.service.filming import counted, number_in
from tests.service.support import decode, probe
from tests.support import photograph, wait_until


class Shown:
    """A hub whose frames the test gives one by one, with times that do not depend on the machine's load."""

    def __init__(self, first, **options):
        self._frames = queue.SimpleQueue()
        self._times = itertools.count(time.monotonic_ns(), 10**7)
        self._frames.put(self._stamped(first))
        self.hub = Hub(Given(iter(self._frames.get, None)), ViewParams().updated({"scale": 1, **options}))
        self.worker, self._pictures = self.hub.shared, Collector(self.hub.shared.pictures).items

    def __enter__(self):
        self.hub.__enter__()
        wait_until(lambda: self._pictures)
        return self

    def __exit__(self, *failure):
        self._frames.put(None)
        self.hub.__exit__(*failure)

    def give(self, frame):
        self._frames.put(frame := self._stamped(frame))
        wait_until(lambda: self.hub.latest.timestamp_ns == frame.timestamp_ns)

    def show(self, frame):
        self._pictures.clear()
        self.give(frame)
        return wait_until(lambda: self._pictures)[-1].frame

    def redraw(self, **changes):
        """The quality, which changes no pixel, tells this picture from those that were under way."""
        quality = self.worker.params.quality + 1
        self.worker.params = self.worker.params.updated({**changes, "quality": quality})
        self.hub.refresh(self.worker, at_once=True)
        picture = wait_until(lambda: [each for each in self._pictures if each.params.quality == quality])[-1]
        self._pictures.clear()  # Earlier ones refer to the source's buffers.
        return picture

    def _stamped(self, frame):
        frame = frame if isinstance(frame, Frame) else Frame.from_array(frame)
        return replace(frame, timestamp_ns=next(self._times), live=True)


def test_a_moment_has_the_finest_stream_and_no_buffer_and_outlasts_a_fault():
    buffer = photograph()[:96, :128].copy()
    expected, returned = buffer.copy(), weakref.ref(buffer)
    small = Frame.from_array(buffer[::2, ::2])
    finer = DeferredFrame.like(small, (128, 96), lambda planes=(buffer,): planes)
    with Shown(replace(small, finer=finer), method="nearest", merge="off") as shown:
        shown.worker.frozen = freeze(shown.hub, shown.worker)
        buffer[:] = 0
        del buffer, small, finer
        shown.give(no_signal((320, 240), "unplugged", 0))
        picture = shown.redraw(zoom=2, center="0.75,0.25")
        assert (picture.frame.to_array() == expected[:48, 64:]).all() and picture.detail.source_pixels == (64, 48)
        assert picture.frame.timestamp_ns == shown.worker.frozen.frame.timestamp_ns
        wait_until(lambda: returned() is None)
        with pytest.raises(EdgeError, match="no signal: unplugged"):
            freeze(shown.hub, shown.worker)


def test_a_steady_merged_picture_neither_moves_nor_gets_noisier_at_the_press():
    chance, scene = np.random.default_rng(3), photograph()[100:220, 100:260].astype(float)

    def shaken(x, y):
        return chance.normal(scene[y : y + 96, x : x + 128], 6).clip(0, 255).astype(np.uint8)

    with Shown(shaken(8, 8), method="sharp", merge="on", steady=True, zoom=2, hflip=True) as shown:
        for x, y in [*chance.integers(6, 11, (12, 2)), (11, 5)]:
            live = shown.show(shaken(x, y)).to_array().astype(int)
        shown.worker.frozen = freeze(shown.hub, shown.worker)
        frozen = shown.redraw().frame.to_array()
        assert shown.worker.status.merged
        single = shown.redraw(merge="off").frame.to_array()
        assert np.abs(frozen - live).mean() < 0.5 * np.abs(single - live).mean() < 4


def test_a_range_that_lags_does_not_jump_at_the_press():
    ramp = np.tile(np.linspace(20, 30, 32, dtype=np.float32), (24, 1))
    with Shown(ramp, method="bilinear", merge="off", temperature="celsius") as shown:
        live = shown.show(ramp * 2).to_array()
        shown.worker.frozen = freeze(shown.hub, shown.worker)
        assert np.abs(shown.redraw().frame.to_array().astype(int) - live).max() <= 1
        shown.redraw(zoom=2)
        assert shown.worker.chain.shown_range == pytest.approx((45, 55), abs=0.7)


def packets(numbers, size):
    """Ten to the second, from an encoder of their own, as after a change of size."""
    frames = [Frame.from_array(counted(each, size), timestamp_ns=10**9 + each * 10**8) for each in numbers]
    codec = Codec(frames[0], EncoderOptions(10))
    return [packet for frame in frames for packet in codec.encode(frame)]


def recorded(*parts, budget=None, clip=None):
    clip = clip or Clip(budget or MemoryBudget())
    clip.start()
    for packet in (packet for part in parts for packet in part):
        clip.take(packet)
    clip.stop()
    clip._stopped_ns = packet.timestamp_ns + 10**8
    return clip


def test_a_clip_has_one_size_and_rising_times_whatever_its_view_did(tmp_path):
    zoomed, whole = packets(range(10), (80, 48)), packets(range(10, 20), (160, 96))
    joined, turned = packets(range(15, 25), (160, 96)), packets(range(25, 30), (48, 80))
    recorded(zoomed, whole, joined, turned).save(path := tmp_path / "clip.mp4")
    found, pictures = probe(path), decode(path, (160, 96))
    assert found["times"] == pytest.approx(np.arange(30) / 10, abs=0.001) and found["times"][0] == 0
    assert float(found["duration"]) == pytest.approx(3, abs=0.15)
    assert [number_in(each) for each in pictures[:25]] == list(range(25))
    assert pictures[-1][:, :48].max() < 12 and np.abs(pictures[-1][60:, 56:104] - 120).max() < 6
    assert whole[3].data in path.read_bytes() and list(tmp_path.iterdir()) == [path]


def test_a_larger_no_signal_card_does_not_set_a_clips_size(tmp_path):
    card = no_signal((320, 240), "unplugged", 10**9)
    recorded(Codec(card, EncoderOptions(10)).encode(card), real := packets(range(1, 6), (160, 96))).save(
        path := tmp_path / "clip.mp4"
    )
    assert [number_in(each) for each in decode(path, (160, 96))[1:]] == list(range(1, 6))
    assert real[3].data in path.read_bytes()


def test_a_clip_that_has_no_memory_for_an_encoder_is_saved_as_it_is(tmp_path):
    parts = packets(range(5), (160, 96)), packets(range(5, 10), (80, 48))
    recorded(*parts, budget=MemoryBudget(5e6)).save(path := tmp_path / "clip.mp4")
    assert [number_in(each) for each in decode(path, (160, 96))] == list(range(10))


def test_a_clip_ends_at_its_limits_and_is_kept_if_it_cannot_be_written(tmp_path, monkeypatch):
    with pytest.raises(NoRoom, match="a clip needs"):
        Clip(MemoryBudget(1e6)).start()
    part = packets(range(10), (160, 96))
    large = [each._replace(data=bytes(10**6)) for each in part]
    assert recorded(large, budget=(budget := MemoryBudget(9e6))).ended_by == "there is no memory for more"
    assert budget.used == 8e6
    monkeypatch.setattr(clips, "LARGEST_BYTES", 5e6)
    assert recorded(large).ended_by == "a clip holds at most 5 MB"

    clip = recorded(part, budget=(budget := MemoryBudget(1e8)))
    with pytest.raises(EdgeError, match="No space left"):
        clip.save("/dev/full")
    clip.save(tmp_path / "clip.mp4")
    assert len(probe(tmp_path / "clip.mp4")["times"]) == 10 and budget.used == 0
    monkeypatch.setattr(clips, "LONGEST_SECONDS", 0)
    assert recorded(part).ended_by.startswith("a clip lasts at most")


def test_until_it_starts_a_clip_keeps_only_the_last_seconds(tmp_path):
    clip = Clip(MemoryBudget())
    for packet in packets(range(100), (80, 48)):  # Key frames come every two seconds.
        clip.take(packet)
    recorded(packets([100], (80, 48)), clip=clip).save(path := tmp_path / "clip.mp4")
    assert [number_in(each) for each in decode(path, (80, 48))] == list(range(40, 101))


def test_a_clip_goes_on_through_a_frozen_picture(tmp_path):
    with Shown(counted(1), method="nearest") as shown:
        (clip := Clip(shown.hub.budget)).start(shown.worker)
        shown.show(counted(1))
        shown.worker.frozen = freeze(shown.hub, shown.worker)
        shown.give(counted(2))
        wait_until(lambda: clip._runs)
        before = shown.worker.h264.published.count
        shown.redraw()
        wait_until(lambda: shown.worker.h264.published.count > before)
        clip.stop()
        clip._stopped_ns += 10**9
        clip.save(path := tmp_path / "clip.mp4")
    assert probe(path)["times"][-1] > 0.5 and {number_in(each) for each in decode(path, (160, 96))} == {1}
