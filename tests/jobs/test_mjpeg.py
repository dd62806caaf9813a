"""JPEGs one after another are a video, whatever lies between them. A photograph stays one, whatever is attached."""

import io
import random
from pathlib import Path

import pytest
from PIL import Image

from edge.sources.files.jpegs import split_jpegs
from tests.jobs.peers import UNCHANGED, decoded, ffmpeg
from tests.sources.footage import encoded, indices, jpeg, scene, with_thumbnail
from tests.support import run_edge

PART = b"\r\n--frame\r\nContent-Type: image/jpeg\r\n\r\n"
GAPS = {
    "zeros": bytes(3),
    "a long run of zeros": bytes(200_000),
    "fill bytes": b"\xff" * 5,
    "a line end": b"\r\n",
    "multipart": PART,
    "stray markers": b"\xff\xd8\0\xff\xd9\xff\xd8\xff\xff\xda",
    "noise": random.Random(1).randbytes(5000),
    "the end of an older frame": jpeg(50)[-700:],
}


def with_preview(index):
    file = io.BytesIO()
    first, second = (Image.fromarray(scene(each)).convert("RGB") for each in (index, 55))
    first.save(file, "MPO", save_all=True, append_images=[second], quality=90)
    return file.getvalue()


@pytest.mark.parametrize("gap", GAPS)
def test_any_bytes_may_lie_between_frames(edge, gap):
    Path("in.jpg").write_bytes(b"".join(jpeg(index) + GAPS[gap] for index in range(10)))
    assert edge("scale", "in.jpg", "out.y4m", *UNCHANGED) == ""
    assert indices("out.y4m") == list(range(10))


@pytest.mark.parametrize("lead", [PART, bytes(100), jpeg(50)[-700:]], ids=["multipart", "zeros", "mid-frame"])
def test_and_before_the_first(edge, lead):
    Path("in").write_bytes(lead + b"\0".join(map(jpeg, range(4))))
    edge("scale", "in", "out.y4m", *UNCHANGED)
    assert indices("out.y4m") == [0, 1, 2, 3]


@pytest.mark.parametrize(
    "make",
    [lambda index: with_thumbnail(jpeg(index)), with_preview, lambda index: jpeg(index, progressive=True)],
    ids=["thumbnail", "preview", "progressive"],
)
def test_frames_may_be_any_kind_of_jpeg(edge, make):
    Path("in.mjpeg").write_bytes(b"\0".join(map(make, range(4))))
    edge("scale", "in.mjpeg", "out.y4m", *UNCHANGED)
    assert indices("out.y4m") == [0, 1, 2, 3]


def test_a_pipe_of_frames_with_exif():
    run_edge("scale", "-", "out.y4m", *UNCHANGED, stdin=b"\0".join(with_thumbnail(jpeg(index)) for index in range(4)))
    assert indices("out.y4m") == [0, 1, 2, 3]


def test_the_samples_are_ffmpegs(edge):
    ffmpeg("-f", "lavfi", "-i", "testsrc2=s=160x120", "-frames:v", 3, "in.mjpeg")
    edge("scale", "in.mjpeg", "out.y4m", *UNCHANGED)
    assert decoded("out.y4m", "yuvj420p") == decoded("in.mjpeg", "yuvj420p")


@pytest.mark.parametrize(
    "behind",
    [b"", bytes(99), encoded(scene(9, (32, 24))), b"\0\0\x01\x0a\x0a\0\0\0DualShot_1" + jpeg(9)],
    ids=["nothing", "padding", "a preview", "a phone's original"],
)
def test_a_photograph_stays_a_photograph(edge, behind):
    Path("in.jpg").write_bytes(with_thumbnail(jpeg(3)) + behind)
    messages = edge("scale", "in.jpg", "out.png", *UNCHANGED)
    assert ("only its main picture" in messages) == (b"\xff\xd8" in behind)
    assert indices("out.png") == [3] and Image.open("out.png").getexif()[0x010F] == "Cam"


def test_also_through_a_pipe():
    run_edge("scale", "-", "out.png", *UNCHANGED, stdin=with_thumbnail(jpeg(3)))
    assert indices("out.png") == [3] and Image.open("out.png").getexif()[0x010F] == "Cam"


@pytest.mark.parametrize("make", [jpeg, lambda index: with_thumbnail(jpeg(index))], ids=["plain", "thumbnail"])
def test_a_frame_cut_anywhere_costs_no_other(make):
    before, victim, after = map(make, range(3))
    chance = random.Random(3)
    for length in range(6, len(victim) - 1, 3):
        file = io.BytesIO(before + victim[:length] + after + before)
        found = [each.data for each in split_jpegs(lambda _, file=file: file.read(chance.randint(1, 900)))]
        assert found == [before, b"", after, before], length
