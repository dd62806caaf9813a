"""The streams' JPEG encoder. The fake Pi's firmware is libjpeg too, so the right bytes are software's."""

import errno
import io
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from fractions import Fraction

import numpy as np
import pytest
from PIL import Image

from edge.frames.density import Density, with_density
from edge.frames.frame import Frame
from edge.sinks import jpeg
from edge.sinks.jpeg import HARDWARE, SOFTWARE, JpegEncoder, encode_jpeg
from tests.device.bcm2835 import MISPLACINGS, hang, refusing
from tests.support import photograph, wait_until


@pytest.fixture
def encoder(bcm2835):
    with closing(JpegEncoder()) as encoder:
        yield encoder


def picture(width=70, height=50):
    return Frame.from_array(np.resize(photograph("astronaut")[:height, :width], (height, width, 3)))


def used(encoder, frame=None, quality=80):
    frame = frame or picture()
    assert encoder.encode(frame, quality) == encode_jpeg(frame, quality)
    return encoder.name


@pytest.mark.parametrize("size", [(32, 32), (70, 50), (320, 240), (1920, 34)])
def test_the_hardware_encodes_at_each_quality(encoder, size):
    assert [used(encoder, picture(*size), quality) for quality in (30, 95, 30)] == [HARDWARE] * 3


def test_the_hardwares_pictures_state_their_density(encoder):
    frame = with_density(picture(), Density(Fraction(300), Fraction(150), "inch"))
    assert used(encoder, frame) == HARDWARE
    assert Image.open(io.BytesIO(encoder.encode(frame, 80))).info["dpi"] == (300, 150)


@pytest.mark.parametrize("size", [(30, 50), (1922, 34), (71, 50), (70, 51)])
def test_sizes_that_the_hardware_cannot_take_go_to_software(encoder, size):
    assert [used(encoder, picture(*size)), used(encoder)] == [SOFTWARE, HARDWARE]


def stretched(planes):
    """Full range taken for limited."""
    return [((planes[0] - 16.0) * 255 / 219).clip(0, 255).astype(np.uint8), *planes[1:]]


@pytest.mark.parametrize("spoil", [*MISPLACINGS.values(), stretched], ids=[*MISPLACINGS, "stretched"])
def test_hardware_that_spoils_the_pattern_is_tried_once_and_not_used(bcm2835, encoder, spoil):
    bcm2835.spoil = spoil
    assert [used(encoder), used(encoder, picture(72, 50))] == [SOFTWARE] * 2
    assert len(bcm2835.started) == 1


@pytest.mark.parametrize("fault", ["refuses", "hangs"])
def test_a_failure_loses_no_frame_and_the_hardware_is_used_again_later(bcm2835, encoder, monkeypatch, caplog, fault):
    assert used(encoder) == HARDWARE
    with monkeypatch.context() as passing:
        if fault == "hangs":
            hang(bcm2835, passing)
        bcm2835.refuse = refusing(fault == "refuses" and "qbuf")
        assert used(encoder) == SOFTWARE and bcm2835.held == 0
    bcm2835.refuse, bcm2835.spoil = refusing(None), list
    assert used(encoder) == SOFTWARE
    encoder._gate._resume_at = 0
    assert used(encoder) == HARDWARE
    assert caplog.text.count("the hardware encoder failed") == 1


def test_a_machine_without_the_device_is_searched_once_and_says_nothing(bcm2835, encoder, caplog):
    (bcm2835.folder / "video23").unlink()
    calls = []
    bcm2835.refuse = calls.append
    assert [used(encoder, picture(width)) for width in (64, 70, 80)] == [SOFTWARE] * 3
    assert calls.count("open") == 3 and not caplog.text


def test_a_busy_device_is_passed_over(bcm2835, encoder):
    bcm2835.refuse = refusing("reqbufs", errno.ENOMEM)
    assert used(encoder) == SOFTWARE


def test_four_threads_get_their_own_pictures(bcm2835, encoder):
    views = [(picture(64 + 6 * index), 50 + 10 * (index % 2)) for index in range(3)] * 20
    assert [used(encoder, *view) for view in views[:3]] == [HARDWARE] * 3
    with ThreadPoolExecutor(4) as threads:
        results = list(threads.map(lambda view: encoder.encode(*view), views))
    assert results == [encode_jpeg(*view) for view in views]
    assert any(context.frames > 1 for context in bcm2835.started)


def test_a_frame_does_not_wait_for_the_hardware_and_closing_does_not_spoil_one(bcm2835, encoder):
    assert used(encoder) == HARDWARE
    entered, released = [], threading.Event()
    bcm2835.spoil = lambda planes: entered.append(1) or (released.wait(30) and planes)
    with ThreadPoolExecutor(2) as threads:
        try:
            first = threads.submit(used, encoder)
            wait_until(lambda: entered)
            assert used(encoder) == SOFTWARE
            second = threads.submit(used, encoder, picture(72))
            wait_until(lambda: len(entered) == 2)
            assert used(encoder, picture(74)) == SOFTWARE
            encoder.close()
        finally:
            released.set()
    assert first.result() == second.result() == HARDWARE
    assert used(encoder) == SOFTWARE and bcm2835.held == 0


def test_many_views_keep_few_encoders_open_and_idle_ones_are_closed(bcm2835, encoder, monkeypatch):
    monkeypatch.setattr(jpeg, "_IDLE_SECONDS", 600)
    views = [picture(66 + 2 * index) for index in range(6)]
    assert [used(encoder, view) for view in views * 2] == ([HARDWARE] * 4 + [SOFTWARE] * 2) * 2
    assert len(bcm2835.started) == 1 + 4
    monkeypatch.setattr(jpeg, "_IDLE_SECONDS", 0)
    assert used(encoder, views[-1]) == HARDWARE and len(bcm2835.contexts) == 1


def test_an_odd_side_is_not_read_past_the_end_of_its_memory():
    program = """
import ctypes, mmap, numpy as np, simplejpeg
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.sinks.jpeg import encode_jpeg
memory = np.frombuffer(mmap.mmap(-1, 2 * mmap.PAGESIZE), np.uint8)
assert not ctypes.CDLL(None).mprotect(ctypes.c_void_p(memory.ctypes.data + mmap.PAGESIZE), mmap.PAGESIZE, 0)
for width, height in (64, 63), (63, 64), (63, 63):
    luma, chroma = memory[mmap.PAGESIZE - width * height : mmap.PAGESIZE], np.full((32, 32), 128, np.uint8)
    luma[:] = 200
    jpeg = encode_jpeg(Frame((luma.reshape(height, width), chroma, chroma), PixelFormat.YUV420), 90)
    assert np.array_equal(simplejpeg.decode_jpeg(jpeg), np.full((height, width, 3), 200))
"""
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
