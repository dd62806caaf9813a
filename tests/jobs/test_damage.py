"""Damaged input is refused, or with --skip-damaged gives its whole frames and says what was lost."""

import json
import subprocess
from pathlib import Path

import pytest
from PIL import Image

from tests.jobs.peers import UNCHANGED, ffmpeg, tracks
from tests.sources.footage import indices, jpeg, scene, video, without_a_packet

INTRA = ("-c", "libx264", "-g", 1, "-qp", 10)
HEVC = ("-c", "libx265", "-x265-params", "log-level=none:keyint=1:qp=10")
MJPEG = ("-c", "mjpeg", "-pix_fmt", "yuvj420p", "-q", 2)


def salvage(edge, name, *options):
    """The frames that were kept, and the message."""
    assert "--skip-damaged" in edge("scale", name, "out.mkv", *options, status=2)
    assert not Path("out.mkv").exists()
    message = edge("scale", name, "out.mkv", *UNCHANGED, *options, "--skip-damaged")
    return indices("out.mkv"), message


def place_of(name, frame):
    command = ["ffprobe", "-v", "error", "-of", "json", "-select_streams", "v", "-show_packets", name]
    packet = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["packets"][frame]
    return int(packet["pos"]), int(packet["size"])


def overwrite(name, start, data):
    with Path(name).open("r+b") as file:
        file.seek(start)
        file.write(data)


def all_but(*lost, count=20):
    return [index for index in range(count) if index not in lost]


def test_h264_less_its_last_500_bytes(edge):
    video("in.h264", "-c", "libx264", "-bf", 0, "-qp", 10, count=60)
    Path("in.h264").write_bytes(Path("in.h264").read_bytes()[:-500])
    kept, message = salvage(edge, "in.h264")
    assert kept == list(range(59))
    assert message == "in.h264: skipped 1 damaged frame and kept 59: truncated or damaged at frame 60"


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("in.mp4", (*INTRA, "-movflags", "faststart")),
        ("in.mov", (*INTRA, "-movflags", "frag_keyframe+empty_moov")),
        ("in.mkv", INTRA),
        ("in.webm", ("-deadline", "realtime", "-crf", 10, "-b:v", 0)),
        ("in.avi", MJPEG),
        ("in.flv", INTRA),
        ("in.ts", INTRA),
        ("in.avi", ("-c", "ffv1")),
        ("in.mjpeg", MJPEG),
        ("in.y4m", ()),
    ],
)
def test_a_file_that_is_cut_short(edge, name, options):
    video(name, *options, count=20)
    start, length = place_of(name, 15)
    Path(name).write_bytes(Path(name).read_bytes()[: start + length // 2])
    kept, message = salvage(edge, name)
    assert kept == list(range(15)) and "kept 15" in message


@pytest.mark.parametrize(
    ("name", "options", "lead"),
    [
        ("in.mp4", (*INTRA, "-movflags", "faststart"), 0),
        ("in.mkv", (*INTRA, "-cluster_size_limit", 1), 8),
        ("in.avi", MJPEG, 8),
    ],
)
def test_a_file_that_is_cut_between_frames(edge, name, options, lead):
    video(name, *options, count=20)
    Path(name).write_bytes(Path(name).read_bytes()[: place_of(name, 15)[0] - lead])
    kept, message = salvage(edge, name)
    assert kept == list(range(15)) and "skipped 5 damaged frames and kept 15" in message


def test_joined_recordings_are_not_damaged(edge):
    Path("in").write_bytes(video("-", *INTRA, "-f", "matroska", count=5) * 2)
    assert edge("scale", "in", "out.mkv", *UNCHANGED) == ""
    assert indices("out.mkv") == [0, 1, 2, 3, 4] * 2


@pytest.mark.parametrize(
    ("name", "options"),
    [("in.mp4", INTRA), ("in.mkv", HEVC), ("in.h264", INTRA), ("in.avi", MJPEG), ("in.mjpeg", MJPEG)],
)
def test_a_frame_that_is_overwritten(edge, name, options):
    video(name, *options, count=20)
    start, length = place_of(name, 7)
    overwrite(name, start + length - 900, bytes(800))
    kept, message = salvage(edge, name)
    assert kept == all_but(7) and "skipped 1 damaged frame and kept 19" in message


@pytest.mark.parametrize(("name", "options"), [("in.mkv", (*INTRA, "-cluster_size_limit", 1)), ("in.avi", MJPEG)])
def test_a_frame_that_its_container_has_lost(edge, name, options):
    video(name, *options, count=20)
    overwrite(name, place_of(name, 7)[0] - 8 * (name == "in.avi") - 3 * (name == "in.mkv"), bytes(100))
    kept, message = salvage(edge, name)
    assert kept == all_but(7) and "kept 19: damaged after frame 7" in message


@pytest.mark.parametrize("codec", [INTRA, HEVC, ("-c", "mpeg2video", "-g", 1, "-q", 2)], ids=["h264", "hevc", "mpeg2"])
def test_a_transport_stream_that_lost_packets(edge, codec):
    Path("in.ts").write_bytes(without_a_packet(video("-", *codec, "-f", "mpegts", count=20), {4, 12}))
    kept, message = salvage(edge, "in.ts")
    assert kept == all_but(4, 12) and "skipped 2 damaged frames and kept 18" in message


def test_y4m_finds_its_step_again(edge):
    header, *frames = video("-", "-f", "yuv4mpegpipe", count=20).split(b"FRAME\n")
    frames = [b"FRAME\n" + frame for frame in frames]
    frames[0], frames[4], frames[8] = frames[0][:1000], frames[4][:-2], b"FRXME" + frames[8][5:]
    frames[12] += bytes(50)
    Path("in.y4m").write_bytes(header + b"".join(frames))
    kept, message = salvage(edge, "in.y4m")
    assert kept == all_but(0, 4, 8, 12) and "skipped 4 damaged frames" in message


def test_mjpeg_with_each_kind_of_damage(edge):
    frames = [jpeg(index) for index in range(20)]
    frames[0], frames[3], frames[6] = frames[0][:1500], frames[3][:100], frames[6][:900] + frames[6][1400:]
    frames[9], frames[12] = frames[9][30:], frames[12][:900] + bytes(500) + frames[12][1400:]
    Path("in.mjpeg").write_bytes(b"".join(frames))
    kept, message = salvage(edge, "in.mjpeg")
    assert kept == all_but(0, 3, 6, 9, 12) and "skipped 5 damaged frames and kept 15" in message


def test_raw_frames_with_a_remainder(edge):
    Path("in.raw").write_bytes(b"".join(scene(index).tobytes() for index in range(4))[:-7])
    assert salvage(edge, "in.raw", "--raw", "64x48")[0] == [0, 1, 2]


@pytest.mark.parametrize("name", ["in.gif", "in.png", "in.tif"])
def test_pages_that_are_cut_short(edge, name):
    first, *others = (Image.fromarray(scene(index)) for index in range(5))
    first.save(name, save_all=True, append_images=others)
    Path(name).write_bytes(Path(name).read_bytes()[:-1000])
    kept, message = salvage(edge, name)
    assert kept == [0, 1, 2, 3] and "kept 4" in message


def test_a_folder_with_a_bad_picture(edge):
    Path("in").mkdir()
    for index in range(3):
        Path(f"in/{index}.jpg").write_bytes(jpeg(index)[: 1500 if index == 1 else None])
    message = edge("scale", "in", "out.mkv", *UNCHANGED, "--skip-damaged")
    assert indices("out.mkv") == [0, 2] and "1.jpg" in message and "skipped 1 of its pictures" in message


def test_sound_is_kept_and_lost_frames_leave_their_time(edge):
    video("in.mp4", *INTRA, count=20)
    ffmpeg("-i", "in.mp4", "-f", "lavfi", "-i", "sine=d=0.66", "-c:v", "copy", "both.mp4")
    overwrite("both.mp4", place_of("both.mp4", 7)[0], bytes(500))
    edge("scale", "both.mp4", "out.mp4", "--skip-damaged")
    picture, sound = tracks("out.mp4")
    assert (picture["nb_read_frames"], sound["codec_type"]) == ("19", "audio")
    assert float(picture["duration"]) == pytest.approx(20 / 30, abs=0.01)


def test_what_cannot_be_saved_is_still_refused(edge):
    video("in.mp4", *INTRA, count=5)
    Path("in.mp4").write_bytes(Path("in.mp4").read_bytes()[:5000])
    assert "no frame can be found" in edge("scale", "in.mp4", "out.mkv", "--skip-damaged", status=2)
    Path("in.mjpeg").write_bytes(jpeg(0)[:1500] * 2)
    assert "cannot be decoded" in edge("scale", "in.mjpeg", "out.mkv", "--skip-damaged", status=2)
