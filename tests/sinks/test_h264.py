"""The choice of encoder, with libx264 made to misbehave as a Pi's hardware does."""

import errno
import io
from dataclasses import replace
from types import SimpleNamespace

import av
import numpy as np
import pytest

from edge.frames.frame import Frame
from edge.sinks.h264 import codec as h264
from edge.sinks.h264.fragments import Fragments, header
from edge.sinks.h264.packets import EncoderOptions
from tests.live.support import Collector, encoding, feed, recording
from tests.service.support import probe
from tests.support import wait_until


class Driver:
    """As FFmpeg's v4l2m2m: it answers a frame when given the next, and its parameters come once, in their own packet.

    It has level 4's limits, scaled down to 320x240. `spoil` changes each picture, and may raise or swallow it.
    """

    def __init__(self, faults):
        self._faults, self._real, self._held = faults, None, []

    def encode(self, picture):
        if self.width * self.height * self.framerate > 320 * 240 * 30 or int(self.options["b"]) > 25e6:
            raise av.error.ProcessLookupError(errno.ESRCH, "No such process")
        answers, self._held = self._held, []
        if picture is not None and (pixels := self._faults.spoil(picture.to_ndarray())) is not None:
            spoiled = av.VideoFrame.from_ndarray(pixels, "yuv420p")
            spoiled.pts, spoiled.time_base = picture.pts, picture.time_base
            if self._faults.gives_keys:
                spoiled.pict_type = picture.pict_type
            if self._real is None:
                self._open()
                answers = [av.Packet(self._real.extradata)]
            self._held = self._real.encode(spoiled)
        return answers

    def _open(self):
        real = self._real = av.CodecContext.create(h264.SOFTWARE, "w")
        real.width, real.height, real.pix_fmt = min(self.width, 320), self.height, self.pix_fmt
        real.time_base, real.framerate = self.time_base, self.framerate
        real.gop_size = self.gop_size if self._faults.gives_keys else 10**6
        real.options = {"preset": "ultrafast", "tune": "zerolatency", "flags": "+global_header", "forced-idr": "1"}
        real.open()


@pytest.fixture
def hardware(monkeypatch):
    faults, real = SimpleNamespace(spoil=lambda picture: picture, gives_keys=True), h264._new_context
    monkeypatch.setattr(h264, "_new_context", lambda name: Driver(faults) if name == h264.HARDWARE else real(name))
    monkeypatch.setattr(av, "codecs_available", {h264.HARDWARE, h264.SOFTWARE})
    monkeypatch.setattr(h264, "_failed_in_use", set())
    monkeypatch.setattr(h264, "_HARDWARE_PIXELS_A_SECOND", 320 * 240 * 30)
    h264._works.cache_clear()
    yield faults
    h264._works.cache_clear()


def frames(count, size=(320, 240)):
    first = Frame.from_array(np.full(size[::-1], 90, np.uint8))
    return [replace(first, timestamp_ns=index * 10**8) for index in range(count)]


def encoded(frames, *options):
    """The encoder that was used in the end, and the sizes of its frames that play."""
    codec = h264.Codec(frames[0], EncoderOptions(*options))
    packets = [packet for frame in frames for packet in codec.encode(frame)] + codec.finish()
    track = packets[-1].track
    data = header(track) + b"".join(map(Fragments(track, 0).wrap, (each for each in packets if each.track == track)))
    with av.open(io.BytesIO(data), "r") as video:
        return codec.encoder, [(picture.width, picture.height) for picture in video.decode(video=0)]


def broken(_):
    raise av.error.OSError(errno.EIO, "Input/output error")


@pytest.mark.parametrize(
    ("fps", "megabits", "encoder"),
    [(30, None, h264.HARDWARE), (29.97, 25, h264.HARDWARE), (50, None, h264.SOFTWARE), (30, 30, h264.SOFTWARE)],
)
def test_the_hardware_is_tried_at_the_real_rate_and_bit_rate(hardware, fps, megabits, encoder):
    assert encoded(frames(4), fps, megabits) == (encoder, [(320, 240)] * 4)


def test_hardware_that_clamps_the_width_is_not_used(hardware):
    assert encoded(frames(2, (336, 64))) == (h264.SOFTWARE, [(336, 64)] * 2)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda pixels: np.resize(np.pad(pixels, ((0, 0), (0, 2)), "edge"), pixels.shape),
        lambda pixels: np.vstack([pixels[:240], np.roll(pixels[240:], 2, axis=0)]),
        lambda pixels: np.vstack([pixels[:240], pixels[300:], pixels[240:300]]),
    ],
    ids=["sheared", "chroma shifted", "chroma swapped"],
)
def test_hardware_that_misplaces_pixels_is_not_used(hardware, spoil):
    hardware.spoil = spoil
    assert encoded(frames(2))[0] == h264.SOFTWARE


@pytest.mark.parametrize("megabits", [0.5, None])
@pytest.mark.parametrize("size", [(2, 2), (162, 34), (1280, 720)])
def test_a_sound_encoder_passes_the_trial_at_any_size_and_a_low_bit_rate(size, megabits):
    assert h264._works(h264.SOFTWARE, h264._settings(size, EncoderOptions(30, megabits)))


@pytest.mark.parametrize(("spoil", "count"), [(broken, 70), (lambda _: None, 10)], ids=["fails", "swallows"])
def test_software_takes_over_from_hardware_that_passed_its_trial(hardware, caplog, spoil, count):
    assert encoded(frames(1, (64, 48)))[0] == h264.HARDWARE
    hardware.spoil = spoil
    assert encoded(frames(70, (64, 48))) == (h264.SOFTWARE, [(64, 48)] * count)
    assert caplog.text.count("the hardware encoder failed") == 1


def test_software_takes_over_from_hardware_that_gives_no_key_frames(hardware):
    hardware.gives_keys = False
    assert encoded(frames(4, (64, 48)), 1)[0] == h264.HARDWARE
    assert encoded(frames(12, (64, 48)), 1)[0] == h264.SOFTWARE


def test_a_recording_goes_on_in_software_when_the_hardware_fails_in_the_middle(hardware, tmp_path):
    with recording(tmp_path) as (encoder, recorder):
        feed(encoder, frames(10, (64, 48)))
        wait_until(lambda: recorder.encoder == h264.HARDWARE)
        hardware.spoil = broken
        feed(encoder, frames(10, (64, 48)), first=10)
    assert (recorder.encoder, recorder.error) == (h264.SOFTWARE, None)
    # The one frame that the hardware held is lost with it.
    assert [len(probe(path)["times"]) for path in sorted(tmp_path.glob("*.mp4"))] == [9, 10]


def test_the_hardware_gives_up_its_last_frame_at_the_end_and_begins_segments_when_asked(hardware, tmp_path):
    with recording(tmp_path, seconds=1) as (encoder, recorder):
        feed(encoder, frames(12, (64, 48)))
        wait_until(lambda: encoder._is_key_wanted)
        feed(encoder, frames(6, (64, 48)), first=12)
    assert recorder.encoder == h264.HARDWARE
    assert [len(probe(path)["times"]) for path in sorted(tmp_path.glob("*.mp4"))] == [12, 6]


def test_a_viewer_of_a_slow_camera_does_not_wait_for_the_next_frame_to_push_this_one_out(hardware):
    with encoding() as encoder:
        viewer = Collector(encoder)
        feed(encoder, frames(1, (64, 48)))
        wait_until(lambda: viewer.items)
        assert [(packet.track.encoder, packet.timestamp_ns) for packet in viewer.items] == [(h264.HARDWARE, 0)]
    assert len(viewer.items) == 2, "one push is enough"


def test_a_viewers_own_view_does_not_take_the_hardware_from_a_recording(hardware):
    def opened(size, **options):
        return h264.Codec(frames(1, size)[0], EncoderOptions(30, **options))

    watched, kept = opened((320, 240)), opened((320, 160), is_archival=True)
    assert watched.encoder == kept.encoder == h264.HARDWARE
    assert [opened(size).encoder for size in ((320, 80), (320, 96))] == [h264.HARDWARE, h264.SOFTWARE]
    kept.close()
    assert opened((320, 96)).encoder == h264.HARDWARE


def test_software_is_found_on_this_machine():
    assert h264.SOFTWARE in h264.working_encoders()
