"""The choice of encoder, with libx264 made to misbehave as a Pi's hardware does."""

import errno
import io
from dataclasses import replace
from types import SimpleNamespace

import av
import numpy as np
import pytest

from edge.frames.frame import Frame
from edge.sinks.live import h264
from edge.sinks.live.archive import Archive
from edge.sinks.live.recording import Recorder
from tests.support import wait_until


class Proxy:
    def __init__(self, real, **own):
        vars(self).update(real=real, **own)

    def __getattr__(self, name):
        return getattr(self.real, name)

    def __setattr__(self, name, value):
        setattr(self.real, name, value)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.real.close()


@pytest.fixture
def hardware(monkeypatch):
    """Level 4's limits, scaled down to 320x240. `spoil` changes each picture, and may raise or swallow it."""
    driver = SimpleNamespace(widest=320, spoil=lambda picture: picture)
    real_open = av.open

    def add_stream(container, name, rate, options):
        stream = container.add_stream(h264.SOFTWARE, rate, options={"preset": "ultrafast", "tune": "zerolatency"})

        def encode(picture):
            if stream.width * stream.height * rate > 320 * 240 * 30 or int(options["b"]) > 25e6:
                raise av.error.ProcessLookupError(errno.ESRCH, "No such process")
            if picture is None:
                return stream.encode(None)
            if not stream.codec_context.is_open:
                stream.width = min(stream.width, driver.widest)
            pixels = driver.spoil(picture.to_ndarray())
            if pixels is None:
                return []
            spoiled = av.VideoFrame.from_ndarray(pixels, "yuv420p")
            spoiled.pts, spoiled.time_base = picture.pts, picture.time_base
            return stream.encode(spoiled)

        return Proxy(stream, encode=encode) if name == h264.HARDWARE else stream

    def open_container(file, mode, *arguments, **options):
        container = real_open(file, mode, *arguments, **options)
        return Proxy(container, add_stream=lambda *a, **k: add_stream(container, *a, **k)) if mode == "w" else container

    monkeypatch.setattr(av, "open", open_container)
    monkeypatch.setattr(av, "codecs_available", {h264.HARDWARE, h264.SOFTWARE})
    monkeypatch.setattr(h264, "VideoStream", object)
    monkeypatch.setattr(h264, "_failed_in_use", set(), raising=False)
    h264._works.cache_clear()
    yield driver
    h264._works.cache_clear()


def frames(count, size=(320, 240)):
    first = Frame.from_array(np.full(size[::-1], 90, np.uint8))
    return [replace(first, timestamp_ns=index * 10**8) for index in range(count)]


def encoded(frames, *settings):
    """The encoder that was used, and the sizes of the frames that play."""
    stream = h264.H264Stream(frames[0], "mp4", *settings)
    with av.open(io.BytesIO(b"".join([*map(stream.encode, frames), stream.finish()])), "r") as video:
        return stream.encoder, [(picture.width, picture.height) for picture in video.decode(video=0)]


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
    assert h264._works(h264.SOFTWARE, h264._settings(size, 30, megabits))


@pytest.mark.parametrize(("spoil", "count"), [(broken, 70), (lambda _: None, 10)], ids=["fails", "swallows"])
def test_software_takes_over_from_hardware_that_passed_its_trial(hardware, caplog, spoil, count):
    assert encoded(frames(1, (64, 48)))[0] == h264.HARDWARE
    hardware.spoil = spoil
    assert encoded(frames(70, (64, 48))) == (h264.SOFTWARE, [(64, 48)] * count)
    assert caplog.text.count("the hardware encoder failed") == 1


def test_a_recording_resumes_in_software_when_the_hardware_fails_in_the_middle(hardware, tmp_path):
    clip = iter(frames(3000, (64, 48)))
    with Archive(tmp_path) as archive, Recorder(archive, 600, lambda: 10, None) as recorder:

        def records_with(encoder):
            recorder.write(next(clip))
            return recorder.active and recorder.encoder == encoder

        wait_until(lambda: records_with(h264.HARDWARE), 10)
        hardware.spoil = broken
        wait_until(lambda: records_with(h264.SOFTWARE), 10)
    assert len(list(tmp_path.glob("*.mp4"))) == 2
