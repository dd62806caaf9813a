"""The memory-to-memory encoder on a real kernel. vicodec speaks a Pi's protocol, with a codec of its own, FWHT."""

import contextlib
import struct
from pathlib import Path

import numpy as np
import pytest
from guest import run

from edge.device import m2m, v4l2
from edge.sinks.hardware import pattern

# A key frame in every three, and fine quantizers for both kinds of frame.
CONTROLS = {0x9909CB: 3, 0x990A22: 4, 0x990A23: 4}
# A frame's header: magic, version, width, height, flags, and five fields more.
HEADER = struct.Struct(">12xIII20x")
IS_KEY = 1 << 10


def node(name):
    (found,) = [each for each in Path("/sys/class/video4linux").glob("*/name") if each.read_text().strip() == name]
    return f"/dev/{found.parent.name}"


@pytest.fixture
def device():
    """The driver cannot be unloaded while a descriptor or a mapping is left."""
    assert run("modprobe", "vicodec", "multiplanar=1", check=False).returncode == 0, "delete the old guest in EDGE_RIGS"
    yield v4l2.find_encoder(m2m.YUV420, "FWHT")
    run("modprobe", "--remove", "vicodec")


def opened(device, size):
    return contextlib.closing(m2m.M2mEncoder(device, "FWHT", size, CONTROLS, full_range=False))


def decoded(answers, size, folder):
    """By the kernel's decoder, which v4l2-ctl drives. It leaves out the padding."""
    (folder / "video").write_bytes(b"".join(answers))
    streams = "--stream-mmap", "--stream-out-mmap", f"--stream-from={folder}/video", f"--stream-to={folder}/raw"
    formats = f"--set-fmt-video-out=width={size[0]},height={size[1]}", "--set-fmt-video=pixelformat=YU12"
    run("timeout", "120", "v4l2-ctl", "-d", node("stateful-decoder"), *formats, *streams)
    return np.fromfile(folder / "raw", np.uint8).reshape(-1, size[0] * size[1] * 3 // 2)


def test_the_encoder_is_found_among_cameras_and_decoders(device):
    assert device == node("stateful-encoder")
    assert v4l2.find_encoder(m2m.YUV420, "H264") is None


@pytest.mark.parametrize("size", [(640, 368), (648, 364)])
def test_each_frame_comes_back_from_the_call_that_gave_it(device, size, tmp_path):
    # FWHT refers to the frame before only where the picture is not flat.
    planes = [
        plane + np.arange(plane.shape[1], dtype=np.uint8) % 16 * 2 for plane in pattern(size, full_range=False).planes
    ]
    sent = [[np.roll(plane, 16 * index, axis=1) for plane in planes] for index in range(5)]
    with opened(device, size) as encoder:
        answers = [b"".join(encoder.encode(frame, index * 10**8)) for index, frame in enumerate(sent)]
    headers = [HEADER.unpack_from(answer) for answer in answers]
    assert [header[:2] for header in headers] == [size] * 5
    assert [bool(header[2] & IS_KEY) for header in headers] == [True, False, False, True, False]
    # Each answer is one whole frame, and the decoder's frames are those sent, in order: none was held back.
    assert [HEADER.size + int.from_bytes(answer[40:44]) for answer in answers] == list(map(len, answers))
    pictures = decoded(answers, size, tmp_path)
    assert len(pictures) == len(sent)
    for picture, frame in zip(pictures, sent, strict=True):
        error = np.abs(picture.astype(int) - np.concatenate([plane.ravel() for plane in frame]))
        assert error.mean() < 2 and np.mean(error > 56) < 0.002


def test_two_streams_share_the_device(device):
    sizes = (640, 368), (704, 400)
    with opened(device, sizes[0]) as one, opened(device, sizes[1]) as other:
        for encoder, size in [*zip((one, other), sizes, strict=True)] * 2:
            (answer,) = encoder.encode(pattern(size, full_range=False).planes)
            assert HEADER.unpack_from(answer)[:2] == size


def test_a_size_or_a_control_that_the_driver_lacks_is_refused(device):
    with pytest.raises(OSError, match="does not take 5000x368"):
        opened(device, (5000, 368))
    with pytest.raises(OSError, match="Invalid argument"):
        m2m.M2mEncoder(device, "FWHT", (640, 368), {m2m.JPEG_QUALITY: 80}, full_range=True)


def test_an_encoder_that_has_been_stopped_fails_and_does_not_hang(device):
    with opened(device, (640, 368)) as encoder, pytest.raises(OSError, match="does not answer"):
        v4l2.ioctl(encoder._device, 19, struct.pack("I", v4l2.CAPTURE_MPLANE), reads=False)  # VIDIOC_STREAMOFF
        encoder.encode(pattern((640, 368), full_range=False).planes)
