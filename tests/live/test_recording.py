import errno
import gc
import os
import re
import resource
import shutil
import signal
import threading
import time
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from av.video.codeccontext import VideoCodecContext
from PIL import Image

from edge.errors import InputError
from edge.frames.frame import Frame
from edge.live import background
from edge.live.subscribers import packets
from edge.sinks.files.archive import SIGNATURE, Archive
from tests.live.support import Collector, feed, recording
from tests.service.support import SMALL, decode, probe, serving, serving_pipe
from tests.support import wait_until

NOON = datetime(2027, 1, 31, 12, tzinfo=UTC)
SIGNED = SIGNATURE.encode().ljust(100)


def videos(folder):
    return sorted(folder.glob("*.mp4"))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_after_sigkill_every_file_plays_and_a_restart_overwrites_nothing(tmp_path):
    flags = (*SMALL, "--record", tmp_path, "--segment-seconds", 2)
    with serving(*flags) as service:
        wait_until(lambda: len(videos(tmp_path)) == 2)
        time.sleep(0.4)
        killed = time.time()
        service.process.stop(signal.SIGKILL)
    *_, last = map(probe, videos(tmp_path))
    assert 0 < killed - (datetime.fromisoformat(last["date"]).timestamp() + last["times"][-1]) < 2
    before = {path.name: path.read_bytes() for path in videos(tmp_path)}
    with serving(*flags) as service:
        service.wait_for_output("recording", "active")
    assert contents(tmp_path).items() > before.items()


def test_sigterm_loses_nothing_and_frames_keep_their_capture_times(tmp_path):
    levels, moments = range(20, 240, 30), []
    with serving_pipe("--record", tmp_path, "--method", "nearest") as (service, show), service.stream() as stream:
        for index, level in enumerate(levels):
            time.sleep(0.3 if index == 4 else 0.02)
            show(level)
            moments.append(next(part for part in stream if abs(part.pixels - level).max() <= 2).timestamp)
        assert service.process.stop() == 0
    (video,) = videos(tmp_path)
    shown = decode(video, (128, 96)).mean(axis=(1, 2, 3))
    firsts = [np.flatnonzero(abs(shown - level) <= 3)[0] for level in levels]
    np.testing.assert_allclose(np.diff(np.array(probe(video)["times"])[firsts]), np.diff(moments), atol=0.02)


def test_recordings_and_stills_have_the_right_colours_and_follow_a_change_of_size(tmp_path, bars):
    path, error = bars
    with serving("--source", path, "--record", tmp_path, "--stills", tmp_path, "--still-seconds", 0.2) as service:
        service.wait_for_output("recording", "active")
        service.control(size="161x33")
        wait_until(lambda: len(videos(tmp_path)) == 2 and len(list(tmp_path.glob("*.jpg"))) >= 3)
    for video, size in zip(videos(tmp_path), [(320, 64), (162, 34)], strict=True):
        found = probe(video)
        assert (found["codec_name"], found["width"], found["height"], found["color_range"]) == ("h264", *size, "tv")
        assert error(decode(video, size)[-1]) <= 5
    with Image.open(min(tmp_path.glob("*.jpg"))) as still:
        assert error(np.asarray(still).astype(int)) <= 3
    with Archive(tmp_path, quota=1) as archive:
        name = archive.add(NOON, ".jpg", SIGNED)
    assert list(contents(tmp_path)) == [name], "a quota must recognise both kinds of file"


def test_a_time_lapse_scales_only_its_stills(tmp_path):
    with serving(*SMALL, "--stills", tmp_path, "--still-seconds", 3600) as service:
        service.wait_for_output("stills", "active")
        target = service.metric("frames_captured_total") + 20
        wait_until(lambda: service.metric("frames_captured_total") > target)
        assert service.metric("frames_scaled_total") < 10
    (name,) = contents(tmp_path)
    assert re.fullmatch(r"edge-00000001-\d{8}T\d{6}Z\.jpg", name)


def test_a_full_disk_pauses_recording_while_streaming_goes_on(tmp_path):
    with serving(*SMALL, "--record", tmp_path) as service:
        service.wait_for_output("recording", "active")
        # A limit on file size fails as a full disk does: a short write, and then an error.
        limits = resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (1000, resource.RLIM_INFINITY))
        assert "too large" in service.wait_for_output("recording", "error")
        assert service.request("/snapshot").status == 200 and service.metric('output_active{output="recording"}') == 0
        assert "recording paused" in service.process.log
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, limits)
        service.wait_for_output("recording", "active")
    assert [bool(probe(path)["times"]) for path in tmp_path.iterdir()] == [True, True]


def test_a_write_that_half_fits_is_taken_back(tmp_path):
    with Archive(tmp_path) as archive:
        name, limits = archive.add(NOON, ".mp4", SIGNED), resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (150, limits[1]))
        try:
            with pytest.raises(OSError):
                archive.extend(name, SIGNED)
            with pytest.raises(OSError):
                archive.add(NOON, ".mp4", 2 * SIGNED)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents(tmp_path) == {name: SIGNED}


def test_the_quota_deletes_only_the_oldest_of_its_own_files(tmp_path):
    others = {
        "holiday.mp4": SIGNED,
        "edge-00000001-20270131T120000Z-keep.mp4": SIGNED,
        "edge-00000002-20270131T120000Z.mp4": b"named like ours, but edited",
    }
    # Frozen: what the first release left behind. The clock was ahead then, so only the number tells its age.
    ours = {"edge-00000003-20990101T000000Z.mp4": b"written by edge serve".ljust(100)}
    for name, data in {**others, **ours, ".edge-unfinished": b"cut short"}.items():
        (tmp_path / name).write_bytes(data)
    with Archive(tmp_path, quota=300) as archive:
        growing = archive.add(NOON, ".mp4", SIGNED)
        archive.extend(growing, b"")
        stills = [archive.add(NOON, ".jpg", SIGNED) for _ in range(3)]
    assert growing == "edge-00000004-20270131T120000Z.mp4"
    assert contents(tmp_path) == {**others, **dict.fromkeys([growing, *stills[1:]], SIGNED)}


def test_files_that_were_moved_away_make_room_and_no_more_are_deleted(tmp_path):
    with Archive(tmp_path, quota=400) as archive:
        names = [archive.add(NOON, ".jpg", SIGNED) for _ in range(4)]
        for name in names.pop(), names.pop():
            (tmp_path / name).unlink()
        names += [archive.add(NOON, ".jpg", SIGNED) for _ in range(2)]
        assert sorted(contents(tmp_path)) == names
        names.append(archive.add(NOON, ".jpg", SIGNED))
        assert sorted(contents(tmp_path)) == names[1:]


@pytest.mark.parametrize("call", ["open", "unlink"])
def test_an_old_file_that_is_out_of_reach_is_passed_over_with_one_warning(tmp_path, monkeypatch, caplog, call):
    def refusing(path, *more, real=getattr(Path, call), **named):  # noqa: B008
        if path.name == stuck:
            raise PermissionError(errno.EACCES, "Permission denied")
        return real(path, *more, **named)

    with Archive(tmp_path, quota=200) as archive:
        stuck = archive.add(NOON, ".jpg", SIGNED)
        monkeypatch.setattr(Path, call, refusing)  # Permissions do not hold for root.
        names = [archive.add(NOON, ".jpg", SIGNED) for _ in range(5)]
    assert sorted(path.name for path in tmp_path.iterdir()) == [stuck, *names[-2:]]
    assert caplog.text.count(stuck) == 1


def test_a_folder_that_is_made_again_is_locked_again(tmp_path):
    with Archive(folder := tmp_path / "clips") as archive:
        shutil.rmtree(folder)
        archive.add(NOON, ".jpg", SIGNED)
        with pytest.raises(InputError, match="another 'edge serve'"):
            Archive(folder)
        shutil.rmtree(folder)
        with Archive(folder), pytest.raises(InputError, match="another 'edge serve'"):
            archive.add(NOON, ".jpg", SIGNED)
        assert list(contents(folder)) == [] and archive.add(NOON, ".jpg", SIGNED).startswith("edge-00000002")


def test_a_folder_that_cannot_be_used_is_refused(tmp_path):
    with Archive(tmp_path), pytest.raises(InputError, match="another 'edge serve'"):
        Archive(tmp_path)
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="not a folder"):
        Archive(tmp_path / "file")


def record(folder, frames, quota=None):
    with recording(folder, quota=quota, fps=30, megabits=50) as (encoder, _):
        feed(encoder, frames)


def test_a_small_quota_shortens_segments_and_holds(tmp_path):
    noise = np.random.default_rng(1).integers(0, 256, (60, 240, 320), np.uint8)
    record(tmp_path, map(Frame.from_array, noise), quota=10**6)
    assert 3 * 10**5 < sum(map(len, contents(tmp_path).values())) <= 10**6
    assert "00000001" not in min(contents(tmp_path)) and all(probe(path)["times"] for path in tmp_path.iterdir())


def test_an_outage_ends_the_segment_and_is_not_recorded(tmp_path):
    frame = Frame.from_array(np.zeros((16, 16), np.uint8))
    record(tmp_path, [frame, frame, replace(frame, fault="unplugged"), frame])
    assert [len(probe(video)["times"]) for video in videos(tmp_path)] == [2, 1]


def test_a_stalled_disk_holds_up_no_other_subscriber_and_leaves_a_recording_that_plays(tmp_path, monkeypatch):
    monkeypatch.setattr(packets, "_BACKLOG_PACKETS", 5)
    disk, fsync = threading.Event(), os.fsync
    monkeypatch.setattr(os, "fsync", lambda file: disk.wait(60) and fsync(file))
    frames = [Frame.from_array(np.full((16, 16), 4 * index, np.uint8)) for index in range(50)]
    with recording(tmp_path) as (encoder, recorder):
        viewer = Collector(encoder)
        feed(encoder, frames[:25])
        wait_until(lambda: len(viewer.items) == 25)
        disk.set()
        for index in range(25, 50):
            wait_until(lambda: not recorder._queue._items)
            feed(encoder, [frames[index]], index)
    (video,) = videos(tmp_path)
    indices = np.round(np.array(probe(video)["times"]) * 10)
    assert list(indices[-10:]) == list(range(40, 50)) and len(indices) == 50 - recorder.dropped < 40
    np.testing.assert_allclose(decode(video, (16, 16)).mean(axis=(1, 2, 3)), 4 * indices, atol=3)


def test_a_recording_that_has_failed_lets_the_encoder_go(tmp_path, monkeypatch):
    def encoders():
        return sum(type(item) is VideoCodecContext and item.is_encoder and item.is_open for item in gc.get_objects())

    monkeypatch.setattr(background, "_FIRST_PAUSE_SECONDS", 600)
    gc.disable()
    try:
        before = encoders()
        with recording(tmp_path / "gone/clips") as (encoder, recorder):
            shutil.rmtree(tmp_path / "gone")
            feed(encoder, [Frame.from_array(np.zeros((16, 16), np.uint8))] * 7)
            wait_until(lambda: not encoder.active)
            assert "No such file" in recorder.error and not encoder.wants_frames and encoders() == before
    finally:
        gc.enable()


def test_stills_keep_their_configured_quality(tmp_path):
    with serving(*SMALL, "--stills", tmp_path, "--still-seconds", 0.1, "--quality", 90) as service:
        service.wait_for_output("stills", "active")
        service.control(quality=5)
        count = len(list(tmp_path.glob("*.jpg")))
        wait_until(lambda: len(list(tmp_path.glob("*.jpg"))) > count + 2)
    first, *_, last = map(Image.open, sorted(tmp_path.glob("*.jpg")))
    assert last.quantization == first.quantization
