"""How long frames last, in animations and in the videos that are made of them."""

import numpy as np
import pytest
from PIL import Image, ImageSequence

import edge as library
from tests.jobs.peers import UNCHANGED, container, decoded, frame_times, make_clip, tracks


def animate(name, delays, **options):
    frames = [Image.new("RGB", (16, 16), (40 * index,) * 3) for index in range(len(delays))]
    frames[0].save(name, save_all=True, append_images=frames[1:], duration=delays, lossless=True, **options)


def shown(name):
    """The level of each frame, and its delay in the file."""
    with Image.open(name) as picture:
        frames = ImageSequence.Iterator(picture)
        return [(frame.convert("L").getpixel((0, 0)), round(frame.info["duration"])) for frame in frames]


def played(name):
    """The delays, as Chromium and Firefox take them."""
    return [100 if delay <= 10 else delay for _, delay in shown(name)]


@pytest.mark.parametrize("delays", [[50, 200, 1000], [1000, 200, 50]], ids=["slowing", "quickening"])
@pytest.mark.parametrize(("source", "target"), [("gif", "mp4"), ("png", "mkv"), ("webp", "webm"), ("gif", "mov")])
def test_the_last_frame_lasts_in_a_video_and_back(edge, source, target, delays):
    animate(f"in.{source}", delays)
    edge("scale", f"in.{source}", f"out.{target}")
    assert container(f"out.{target}")["duration"] == pytest.approx(1.25, abs=0.002)
    assert frame_times(f"out.{target}")[:3] == pytest.approx(np.cumsum([0, *delays[:2]]) / 1000)
    edge("scale", f"out.{target}", "back.gif")
    assert played("back.gif") == delays


def test_the_last_frame_lasts_from_video_to_video(edge):
    animate("in.gif", [50, 200, 1000])
    edge("scale", "in.gif", "out.mkv")
    edge("decimate", "out.mkv", "again.mp4")
    assert container("again.mp4")["duration"] == pytest.approx(1.25, abs=0.002)
    assert "no timestamps" in edge("scale", "out.mkv", "out.h264")


@pytest.mark.parametrize("target", ["y4m", "avi", "ts", "h264"])
def test_formats_without_durations_repeat_frames(edge, target):
    animate("in.gif", [200, 50, 1000])
    assert "repeated" in edge("swirl", "in.gif", f"out.{target}")
    levels = np.frombuffer(decoded(f"out.{target}", "gray"), np.uint8)[::256]
    assert np.rint(levels / 40).tolist() == [0] * 4 + [1] + [2] * 20
    assert tracks(f"out.{target}")[0]["r_frame_rate"] == "20/1"


@pytest.mark.parametrize(("name", "delays", "rate"), [("in.webp", [40] * 3, "25/1"), ("in.gif", [30, 40, 30], "30/1")])
def test_an_even_animation_has_its_rate(edge, name, delays, rate):
    animate(name, delays)
    assert edge("scale", name, "out.y4m") == ""
    assert [(track["r_frame_rate"], track["nb_read_frames"]) for track in tracks("out.y4m")] == [(rate, "3")]


def test_the_last_frame_lasts_through_the_library_and_where_it_is_cut(edge):
    animate("in.gif", [50, 200, 1000])
    with library.open("in.gif") as source, library.create("made.mp4", like=source) as output:
        for frame in source:
            output.write(frame)
    assert container("made.mp4")["duration"] == pytest.approx(1.25)
    edge("scale", "in.gif", "cut.webp", "--frames", 2)
    assert played("cut.webp") == [50, 200]


def test_an_apngs_still_is_not_one_of_its_frames(edge):
    still, *frames = (Image.new("L", (4, 4), level) for level in (9, 40, 80))
    still.save("in.png", save_all=True, append_images=frames, default_image=True, duration=[70, 900])
    edge("scale", "in.png", "out.gif")
    assert shown("out.gif") == [(40, 70), (80, 900)]


@pytest.mark.parametrize("suffix", ["gif", "png", "webp"])
def test_short_delays_are_read_as_a_browser_plays_them(edge, suffix):
    animate(f"in.{suffix}", [10, 20, 10, 30])
    with library.open(f"in.{suffix}") as source:
        assert [frame.timestamp_ns // 10**6 for frame in source] == [0, 100, 120, 220]
    assert "as browsers play them" in edge("scale", f"in.{suffix}", "out.mp4")
    assert container("out.mp4")["duration"] == pytest.approx(0.25)


@pytest.mark.parametrize(("rate", "target"), [(60, "gif"), (100, "gif"), (120, "webp"), (240, "apng")])
def test_fast_video_plays_at_its_speed_in_a_browser(edge, rate, target):
    make_clip("in.mp4", rate=rate, frames=rate // 2)
    messages = edge("scale", "in.mp4", f"out.{target}", *UNCHANGED)
    assert sum(played(f"out.{target}")) == 500
    assert max(played(f"out.{target}")) <= 30
    assert "left out to keep the speed" in messages


def test_a_long_frame_behind_a_short_one_is_the_one_that_is_kept(edge):
    animate("in.png", [100, 12, 900, 70_000 // 2])
    edge("scale", "in.png", "out.gif")
    assert shown("out.gif") == [(0, 100), (80, 910), (120, 35_000)]


def test_long_delays_and_many_loops(edge):
    animate("in.gif", [50, 90_000], loop=65535)
    for name in ("out.png", "out.webp"):
        edge("scale", "in.gif", name)
        assert (played(name), Image.open(name).info["loop"]) == ([50, 90_000], 65535)
    animate("in.webp", [50, 700_000])
    assert "for over 655 s" in edge("scale", "in.webp", "out.gif")


def test_fps_times_a_still_and_pages(edge):
    page = Image.new("L", (8, 8))
    page.save("in.png")
    page.save("in.tif", save_all=True, append_images=[page])
    for name, seconds in ("in.png", 2), ("in.tif", 4):
        assert edge("scale", name, "out.mp4", "--fps", "0.5") == ""
        assert container("out.mp4")["duration"] == seconds
