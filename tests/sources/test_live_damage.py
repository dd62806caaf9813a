"""Live sources skip damage, count it, and go on."""

import os
import subprocess
import threading
import time

import numpy as np
import pytest

from edge.sources import playback
from tests.service.support import serving
from tests.sources.footage import encoded, index_of, jpeg, scene, video, with_thumbnail, without_a_packet
from tests.sources.reading import live, no_signal, picture
from tests.support import wait_until

BAD = {0, 20, 40}
INTRA = ("-c", "libx264", "-g", 1, "-qp", 10)


def cut(frames):
    return b"".join(frame[: len(frame) // 2] if index in BAD else frame for index, frame in enumerate(frames))


def split(data, mark):
    head, *parts = data.split(mark)
    return head, [mark + part for part in parts]


def damaged_stream(kind):
    """Sixty frames, of which one in twenty is damaged."""
    if kind == "mjpeg":
        return cut([jpeg(index) for index in range(60)])
    if kind in ("png", "ppm"):
        return cut([encoded(scene(index), kind) for index in range(60)])
    if kind == "mpegts":
        return without_a_packet(video("-", *INTRA, "-f", kind, count=60), BAD)
    if kind == "h264":
        return cut(
            split(video("-", *INTRA, "-bsf:v", "filter_units=remove_types=6", "-f", kind, count=60), b"\0\0\0\1\x67")[1]
        )
    head, frames = split(video("-", "-f", kind, count=60), b"FRAME\n")
    return head + cut(frames)


def shown(frame):
    return index_of(frame.to_array("rgb"))


@pytest.fixture
def fifo(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    return tmp_path / "pipe"


@pytest.mark.parametrize("kind", ["mjpeg", "mpegts"])
def test_the_service_runs_on_and_counts(kind):
    with serving("--source", "-", "--scale", 1, stdin=subprocess.PIPE) as service:
        service.process.stdin.write(damaged_stream(kind))
        service.process.stdin.flush()
        wait_until(lambda: service.state()["source"]["damaged"] >= 3, what=service.state)
        wait_until(lambda: index_of(service.request("/snapshot").pixels) >= 55)
        assert service.state()["source"]["damaged"] == service.metric("frames_damaged_total") == 3
        assert service.process.log.count("damaged frames are skipped") == 1


@pytest.mark.parametrize("kind", ["mjpeg", "mpegts", "h264", "yuv4mpegpipe", "png", "ppm"])
def test_a_pipe_gives_every_whole_frame(fifo, kind):
    threading.Thread(target=fifo.write_bytes, args=[damaged_stream(kind)], daemon=True).start()
    with live(fifo) as source:
        seen = list(dict.fromkeys(shown(frame) for frame in source if not frame.fault))
    assert seen == [index for index in range(60) if index not in BAD]
    assert source.status.damaged == 3


def test_raw_frames_with_impossible_samples_or_a_short_end(fifo):
    frames = np.array([100, 5000, 300, 400], "<u2").repeat(32 * 24)
    threading.Thread(target=fifo.write_bytes, args=[frames.tobytes()[:-9]], daemon=True).start()
    with live(fifo, raw="32x24:gray10") as source:
        assert {frame.planes[0][0, 0] >> 6 for frame in source if not frame.fault} == {100, 300}
    assert source.status.damaged == 2


@pytest.mark.parametrize("settings", [{}, {"raw": "64x48"}], ids=["mjpeg", "raw"])
def test_a_pipe_that_held_only_damage_says_so(fifo, settings):
    with live(fifo, **settings) as source:
        fifo.write_bytes(jpeg(0)[:1500])
        no_signal(source, "holds no frame")
        assert source.status.damaged == 1


def test_a_pipes_first_frame_shows_before_the_second_comes(fifo):
    with live(fifo) as source, fifo.open("wb", buffering=0) as writer:
        for index in 1, 2:
            writer.write(with_thumbnail(jpeg(index)))
            wait_until(lambda index=index: shown(picture(source)) == index)


def test_a_looping_file_or_folder(tmp_path):
    (tmp_path / "folder").mkdir()
    frames = [jpeg(0)[:1500], jpeg(1), jpeg(2)]
    for index, frame in enumerate(frames):
        (tmp_path / f"folder/{index}.jpg").write_bytes(frame)
    (tmp_path / "clip.mjpeg").write_bytes(b"".join(frames))
    for name in "folder", "clip.mjpeg":
        with live(tmp_path / name, fps=200) as source:
            assert [shown(source.read()) for _ in range(6)] == [1, 2] * 3
            assert source.status.damaged == 3


def watch(source, seconds):
    seen, end = set(), time.monotonic() + seconds
    while not seen or time.monotonic() < end:
        frame = source.read()
        seen.add(frame.fault or shown(frame))
    return seen


@pytest.mark.parametrize("format", ["JPEG", "PNG", "BMP"])
def test_a_picture_that_is_rewritten_replaced_or_deleted(tmp_path, format):
    path, versions = tmp_path / "now", [encoded(scene(index), format) for index in range(5)]
    path.write_bytes(versions[0])
    with live(path, fps=200) as source:
        assert shown(source.read()) == 0
        for index, mode in (1, "wb"), (2, "r+b"):
            with path.open(mode, buffering=0) as file:
                file.write(versions[index][:-300])
                assert watch(source, 0.1) == {index - 1}
                file.write(versions[index][-300:])
                file.truncate()
            assert shown(source.read()) == index
        (tmp_path / "next").write_bytes(versions[3])
        (tmp_path / "next").replace(path)
        assert shown(source.read()) == 3
        path.unlink()
        assert watch(source, 0.1) == {3}
        path.write_bytes(versions[4][:-300])
        assert watch(source, 0.1) == {3}
        path.write_bytes(versions[4])
        wait_until(lambda: shown(source.read()) == 4)


def test_a_picture_that_stays_broken_or_gone(tmp_path, monkeypatch):
    monkeypatch.setattr(playback, "_ABSENCE_SECONDS", 0)
    monkeypatch.setattr(playback, "_REWRITE_SECONDS", 0)
    path = tmp_path / "now.jpg"
    path.write_bytes(jpeg(0)[:1500])
    with live(path) as source:
        no_signal(source, "truncated")
        path.write_bytes(jpeg(1))
        assert shown(picture(source)) == 1 and source.status.damaged == 1
        path.unlink()
        no_signal(source, "is gone")
        path.write_bytes(jpeg(2))
        assert shown(picture(source)) == 2


def test_a_grey_capture_format_gives_the_luma_to_a_colour_map(tmp_path):
    (tmp_path / "mono.mjpeg").write_bytes(jpeg(5) * 2)
    with live(tmp_path / "mono.mjpeg", capture_format="gray") as source:
        (luma,) = source.read().planes
    assert np.abs(luma.astype(int) - scene(5)).mean() < 3
    with serving("--source", tmp_path / "mono.mjpeg", "--capture-format", "gray", "--colormap", "inferno") as service:
        assert np.ptp(service.request("/snapshot").pixels, axis=2).mean() > 50
