"""Clocks that jump or wrap, and sound that has to stay in step."""

from pathlib import Path

import numpy as np
import pytest

from tests.jobs.peers import UNCHANGED, container, decoded, ffmpeg, frame_times, make_clip

WRAP_SECONDS = 2**33 / 90_000


def recording(start, suffix="ts", sound_seconds=1):
    """A second of video with a flash and a beep in its middle."""
    picture = "color=black:32x32:r=25:d=1,negate=enable='between(t,0.47,0.57)'"
    sound = f"aevalsrc='between(t,0.48,0.6)*sin(3000*t)':d={sound_seconds}:s=48000"
    coding = ("-c:v", "libx264", "-c:a", "aac") if suffix == "ts" else ("-c:a", "mp2")
    inputs = "-f", "lavfi", "-i", picture, "-f", "lavfi", "-i", sound
    ffmpeg(*inputs, *coding, "-output_ts_offset", start, f"part.{suffix}")
    return Path(f"part.{suffix}").read_bytes()


def flashes_and_beeps(name):
    is_bright = np.frombuffer(decoded(name, "gray"), np.uint8)[:: 32 * 32] > 128
    flashes = np.array(frame_times(name))[1:][is_bright[1:] & ~is_bright[:-1]]
    in_step = "aresample=8000:async=1:min_hard_comp=0.005:first_pts=0"
    sound = np.frombuffer(ffmpeg("-copyts", "-i", name, "-af", in_step, "-f", "f32le", "-"), np.float32)
    loud = np.flatnonzero(np.abs(sound) > 0.3) / 8000
    return flashes, loud[np.diff(loud, prepend=-1) > 0.3]


@pytest.mark.parametrize(
    ("suffix", "starts", "sound_seconds", "way"),
    [
        ("ts", (1, 3602), 1, "forward"),
        ("mpg", (1, 3602), 1, "forward"),
        ("ts", (50, 20, 7000, 20), 1, "back"),
        ("ts", (5000, 1, 1), 1.2, "its clock jumps"),
        ("ts", (9, 9, 9, 9), 0.7, "back"),
    ],
)
def test_jumps_are_closed_with_the_sound_in_step(edge, suffix, starts, sound_seconds, way):
    parts = {start: recording(start, suffix, sound_seconds) for start in set(starts)}
    Path("in").write_bytes(b"".join(parts[start] for start in starts))
    messages = edge("scale", "in", "out.mkv", *UNCHANGED)
    assert np.diff(frame_times("out.mkv")) == pytest.approx([0.04] * (25 * len(starts) - 1), abs=0.002)
    assert container("out.mkv")["duration"] == pytest.approx(len(starts), abs=0.3)
    flashes, beeps = flashes_and_beeps("out.mkv")
    assert len(flashes) == len(starts) and beeps == pytest.approx(flashes, abs=0.025)
    assert way in messages


def test_a_clock_that_wraps(edge):
    Path("in.ts").write_bytes(recording(WRAP_SECONDS - 1.8))
    assert edge("scale", "in.ts", "out.mp4", *UNCHANGED) == ""
    assert frame_times("out.mp4") == pytest.approx(np.arange(25) / 25, abs=0.03)
    flashes, beeps = flashes_and_beeps("out.mp4")
    assert len(flashes) == 1 and beeps == pytest.approx(flashes, abs=0.025)


@pytest.mark.parametrize(("name", "sound"), [("in.mkv", ()), ("in.ts", ("-f", "lavfi", "-i", "sine=d=16:r=8000"))])
def test_a_pause_that_is_meant_is_kept(edge, name, sound):
    picture = "testsrc=32x32:r=25:d=0.4,setpts='PTS+gte(N,5)*15/TB'"
    ffmpeg("-f", "lavfi", "-i", picture, *sound, "-vsync", "vfr", "-c:v", "libx264", "-c:a", "aac", name)
    assert edge("scale", name, "out.mkv") == ""
    assert np.diff(frame_times("out.mkv")).max() == pytest.approx(15.04, abs=0.002)


def test_a_slow_time_lapse_has_no_jumps(edge):
    make_clip("in.ts", "-c", "libx264", "-bf", 0, rate="1/20")
    assert edge("scale", "in.ts", "out.mkv") == ""
    assert frame_times("out.mkv") == [0, 20, 40, 60, 80]
