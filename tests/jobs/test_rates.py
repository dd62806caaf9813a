"""A clock is no frame rate."""

from pathlib import Path

import pytest

from tests.jobs.peers import UNCHANGED, ffmpeg, frame_times, tracks
from tests.sources.footage import video

H264, HEVC = ("-c", "libx264", "-bf", 0), ("-c", "libx265", "-x265-params", "log-level=none:bframes=0")


def ticking(ticks):
    return "-bsf:v", f"h264_metadata=tick_rate={2 * ticks}/1:fixed_frame_rate_flag=0"


def assert_timed_at(rate, count=20):
    assert frame_times("out.mp4") == pytest.approx([index / rate for index in range(count)], abs=1e-3)
    assert float(tracks("out.mp4")[0]["duration"]) == pytest.approx(count / rate, abs=0.01)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("in.h264", (*H264, *ticking(1_000_000))),
        ("in.h264", (*H264, *ticking(1000))),
        ("in.hevc", (*HEVC, "-bsf:v", "hevc_metadata=tick_rate=1000000/1")),
    ],
)
def test_a_bare_stream_on_a_clock(edge, name, options):
    video(name, *options, count=20)
    assert "a clock and not a frame rate" in edge("scale", name, "out.mp4")
    assert_timed_at(30)
    assert edge("scale", name, "out.mp4", "--fps", 10) == ""
    assert_timed_at(10)


@pytest.mark.parametrize("name", ["in.mp4", "in.mkv", "in.ts", "in.y4m"])
def test_a_container_that_took_the_clock_for_the_rate(edge, name):
    video("in.h264", *H264, *ticking(90_000), count=20)
    if name == "in.y4m":
        Path(name).write_bytes(video("-", "-f", "yuv4mpegpipe", count=20).replace(b"F30:1", b"F90000:1", 1))
    else:
        ffmpeg("-r", 90_000, "-i", "in.h264", "-c", "copy", name)
    assert "a clock and not a frame rate" in edge("scale", name, "out.mp4")
    assert_timed_at(30)


@pytest.mark.parametrize("name", ["in.mp4", "in.mkv", "in.ts"])
def test_true_timestamps_count_for_more_than_the_codecs_clock(edge, name):
    video(name, *H264, *ticking(1_000_000), count=20, rate=25)
    assert edge("scale", name, "out.y4m", *UNCHANGED) == ""
    assert b" F25:1 " in Path("out.y4m").read_bytes()[:80]


@pytest.mark.parametrize(("name", "rate"), [("in.h264", 480), ("in.mp4", 1000), ("in.y4m", 2000)])
def test_a_high_speed_camera_keeps_its_rate(edge, name, rate):
    video(name, count=20, rate=rate)
    assert edge("scale", name, "out.y4m", *UNCHANGED) == ""
    assert b" F%d:1 " % rate in Path("out.y4m").read_bytes()[:80]
