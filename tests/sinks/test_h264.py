"""The choice of encoder, on a fake of a Pi's driver."""

import errno
import io
from contextlib import closing
from dataclasses import replace

import av
import numpy as np
import pytest

from edge.errors import EdgeError
from edge.frames.frame import Frame
from edge.sinks import hardware as gates
from edge.sinks.h264 import codec as h264
from edge.sinks.h264.encoders import SoftwareH264
from edge.sinks.h264.fragments import Fragments, header
from edge.sinks.h264.packets import EncoderOptions
from tests.device.bcm2835 import BIT_RATE, MISPLACINGS, hang, refusing
from tests.live.support import Collector, encoding, feed, recording
from tests.service.support import probe
from tests.support import photograph, wait_until


@pytest.fixture
def hardware(bcm2835, monkeypatch):
    monkeypatch.setattr(h264, "_gate", gates.HardwareGate("H264", h264._hardware_plays))
    return bcm2835


def frames(count, size=(64, 48)):
    first = Frame.from_array(np.full(size[::-1], 90, np.uint8))
    return [replace(first, timestamp_ns=index * 10**8) for index in range(count)]


def played(packets):
    track = packets[0].track
    with av.open(io.BytesIO(header(track) + b"".join(map(Fragments(track, 0).wrap, packets))), "r") as video:
        return [picture.to_ndarray(format="rgb24") for picture in video.decode(video=0)]


def encoded(frames, *options):
    """The encoder that was used in the end, and the sizes of its frames that play."""
    with closing(h264.Codec(frames[0], EncoderOptions(*options))) as codec:
        packets = [packet for frame in frames for packet in codec.encode(frame)]
    pictures = played([packet for packet in packets if packet.track == packets[-1].track])
    return codec.encoder, [picture.shape[1::-1] for picture in pictures]


def chosen(size, *options, **named):
    with closing(h264.Codec(frames(1, size)[0], EncoderOptions(*options, **named))) as codec:
        return codec.encoder


@pytest.mark.parametrize("separates_headers", [False, True])
def test_the_hardware_shows_a_photograph_of_an_odd_size_as_software_does(hardware, separates_headers):
    hardware.separates_headers, pixels, errors = separates_headers, photograph("astronaut")[:149, :201], {}
    for megabits in 25, 26:
        with closing(h264.Codec(Frame.from_array(pixels), EncoderOptions(30, megabits))) as codec:
            (picture,) = played(codec.encode(Frame.from_array(pixels)))
        assert picture.shape == (150, 202, 3)
        errors[codec.encoder] = np.abs(picture[:149, :201].astype(int) - pixels).mean()
    assert errors["h264_v4l2m2m"] < errors["libx264"] + 0.5 < 6


@pytest.mark.parametrize(
    ("size", "fps", "encoder"),
    [
        ((1920, 1080), 30, h264.HARDWARE),
        ((1080, 1920), 29.97, h264.HARDWARE),
        ((1280, 720), 60, h264.HARDWARE),
        ((32, 32), 30, h264.HARDWARE),
        ((1920, 1080), 31, h264.SOFTWARE),
        ((1920, 1200), 5, h264.SOFTWARE),
        ((1922, 64), 30, h264.SOFTWARE),
        ((64, 30), 30, h264.SOFTWARE),
    ],
)
def test_what_is_beyond_the_hardware_goes_to_software_and_does_not_count_against_it(hardware, size, fps, encoder):
    assert [chosen(size, fps), chosen((64, 48))] == [encoder, h264.HARDWARE]


def test_the_hardwares_bit_rate_stays_under_the_cap(hardware):
    assert chosen((64, 48), 30, 0.54) == h264.HARDWARE
    assert hardware.started[-1].controls[BIT_RATE] == 525_000


def test_zooming_through_sizes_takes_no_more_trials(hardware):
    sizes = [(width, width * 3 // 4) for width in range(64, 200, 8)]
    assert [encoded(frames(1, size)) for size in sizes] == [(h264.HARDWARE, [size]) for size in sizes]
    assert len(hardware.started) == len(sizes) + 2


@pytest.mark.parametrize("spoil", MISPLACINGS.values(), ids=MISPLACINGS)
def test_hardware_that_misplaces_pixels_is_not_used(hardware, spoil):
    hardware.spoil = spoil
    assert encoded(frames(2)) == (h264.SOFTWARE, [(64, 48)] * 2)
    assert h264.working_encoders() == [h264.SOFTWARE]


def test_hardware_that_spoils_only_padded_pictures_keeps_the_others(hardware):
    hardware.spoil = lambda planes: MISPLACINGS["chroma shifted"](planes) if len(planes[0]) % 16 else planes
    assert [chosen((64, 40)), chosen((64, 48))] == [h264.SOFTWARE, h264.HARDWARE]


@pytest.mark.parametrize("size", [(2, 2), (162, 34), gates.WHOLE_BLOCKS, gates.PART_BLOCKS])
def test_a_sound_encoder_passes_the_trial(size):
    assert h264._plays(SoftwareH264, size)


@pytest.mark.parametrize("has_passed", [False, True])
def test_busy_hardware_is_left_alone_for_a_while_and_then_used(hardware, caplog, has_passed):
    if has_passed:
        assert chosen((64, 48)) == h264.HARDWARE
    hardware.room = 0
    assert encoded(frames(2)) == (h264.SOFTWARE, [(64, 48)] * 2)
    hardware.room = 1
    assert chosen((64, 48)) == h264.SOFTWARE
    h264._gate._resume_at = 0
    assert chosen((64, 48)) == h264.HARDWARE
    assert caplog.text.count("the hardware encoder failed") == 1


def test_a_device_that_may_not_be_opened_is_passed_over(hardware):
    hardware.refuse = refusing("open", errno.EACCES)
    assert encoded(frames(2)) == (h264.SOFTWARE, [(64, 48)] * 2)


def test_without_software_a_failure_is_told_and_the_hardware_is_tried_again_at_once(hardware, monkeypatch):
    monkeypatch.setattr(av, "codecs_available", set())
    hardware.room = 0
    with pytest.raises(EdgeError, match="lacks libx264"):
        chosen((64, 48))
    hardware.room = 1
    assert chosen((64, 48)) == h264.HARDWARE
    hardware.flags_errors = True
    with pytest.raises(OSError, match="spoiled"):
        encoded(frames(1))


def test_software_takes_over_from_hardware_that_gives_no_key_frames(hardware):
    assert encoded(frames(12), 1)[0] == h264.HARDWARE
    hardware.gives_keys = False
    assert encoded(frames(4), 1)[0] == h264.HARDWARE
    assert encoded(frames(12), 1)[0] == h264.SOFTWARE


@pytest.mark.parametrize("fault", ["refuses", "hangs", "spoils"])
def test_a_recording_goes_on_in_software_with_every_frame(hardware, tmp_path, monkeypatch, caplog, fault):
    with recording(tmp_path) as (encoder, recorder):
        feed(encoder, frames(10))
        wait_until(lambda: recorder.encoder == h264.HARDWARE)
        if fault == "hangs":
            hang(hardware, monkeypatch)
        hardware.refuse, hardware.flags_errors = refusing(fault == "refuses" and "qbuf"), fault == "spoils"
        feed(encoder, frames(10), first=10)
        assert hardware.held == 0
    assert (recorder.encoder, recorder.error) == (h264.SOFTWARE, None)
    assert [len(probe(path)["times"]) for path in sorted(tmp_path.glob("*.mp4"))] == [10, 10]
    assert caplog.text.count("the hardware encoder failed") == 1


def test_the_hardware_begins_segments_when_asked(hardware, tmp_path):
    with recording(tmp_path, seconds=1) as (encoder, recorder):
        feed(encoder, frames(11))
        wait_until(lambda: encoder._is_key_wanted)
        feed(encoder, frames(6), first=11)
    assert recorder.encoder == h264.HARDWARE
    assert [len(probe(path)["times"]) for path in sorted(tmp_path.glob("*.mp4"))] == [11, 6]


def test_a_viewer_of_a_slow_camera_gets_each_frame_once_without_waiting_for_the_next(hardware):
    hardware.seconds = 0.02
    with encoding() as encoder:
        viewer = Collector(encoder)
        feed(encoder, frames(1))
        wait_until(lambda: viewer.items)
    assert [(packet.track.encoder, packet.timestamp_ns) for packet in viewer.items] == [(h264.HARDWARE, 0)]
    assert hardware.started[-1].frames == 1


def test_a_viewers_own_view_does_not_take_the_hardware_from_a_recording(hardware):
    def opened(size, **options):
        return closing(h264.Codec(frames(1, size)[0], EncoderOptions(30, **options)))

    with opened((1920, 1080)) as watched, opened((1920, 720), is_archival=True) as kept:
        assert watched.encoder == kept.encoder == h264.HARDWARE
        assert [chosen(size, 30) for size in ((1920, 368), (1920, 384))] == [h264.HARDWARE, h264.SOFTWARE]
    assert chosen((1920, 384), 30) == h264.HARDWARE


def test_both_encoders_are_found_on_a_pi(hardware):
    assert h264.working_encoders() == ["h264_v4l2m2m", "libx264"]


def test_software_is_found_on_this_machine():
    assert h264.SOFTWARE in h264.working_encoders()
