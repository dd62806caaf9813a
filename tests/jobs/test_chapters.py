"""Chapters, attachments, and what tracks are called and marked as."""

from pathlib import Path

import av
import pytest
from PIL import Image

import edge as library
from tests.jobs.peers import container, ffmpeg, make_clip, tracks

HAS_CHAPTERS = hasattr(av.container.OutputContainer, "set_chapters")
needs_chapters = pytest.mark.skipif(not HAS_CHAPTERS, reason="this PyAV has no chapters, and the user is told so")
CHAPTERS = [(0, 0.4, "Egg"), (0.4, 0.7, "Küken"), (0.7, 1, "Flight")]


def make_film(name, *options):
    make_clip("plain.mkv", "-c:a", "aac", frames=25, sound=True)
    Path("words.srt").write_text("1\n00:00:00,100 --> 00:00:00,350\nHello\n")
    sections = (
        f"[CHAPTER]\nTIMEBASE=1/10\nSTART={a * 10:.0f}\nEND={b * 10:.0f}\ntitle={text}\n" for a, b, text in CHAPTERS
    )
    Path("tags.txt").write_text(";FFMETADATA1\nartist=Ada\n" + "".join(sections), encoding="utf-8")
    words = """-i plain.mkv -i words.srt -i tags.txt -map 0:v -map 0:a -map 0:a -map 1 -map_metadata 2 -c copy
        -disposition:v default -disposition:a:0 comment -disposition:a:1 default -disposition:s forced
        -metadata:s:v language=fin -metadata:s:a:0 language=ger -metadata:s:a:1 title=Birdsong"""
    ffmpeg(*words.split(), *options, name)


def chapters(name):
    found = container(name)["chapters"]
    return [
        (round(float(each["start_time"]), 1), round(float(each["end_time"]), 1), each["tags"]["title"])
        for each in found
    ]


def marks(name):
    return [
        (track["codec_type"], track["tags"].get("language"), {key for key, on in track["disposition"].items() if on})
        for track in tracks(name)
    ]


@needs_chapters
@pytest.mark.parametrize(("suffix", "options"), [("mkv", ()), ("mp4", ("-c:s", "mov_text"))])
def test_chapters_flags_languages_and_titles_are_kept(edge, suffix, options):
    make_film(f"in.{suffix}", *options)
    assert edge("scale", f"in.{suffix}", f"out.{suffix}") == ""
    assert chapters(f"out.{suffix}") == CHAPTERS
    assert marks(f"out.{suffix}") == marks(f"in.{suffix}")
    assert b"Birdsong" in Path(f"out.{suffix}").read_bytes()
    assert {key.lower(): text for key, text in container(f"out.{suffix}")["tags"].items()}["artist"] == "Ada"


@needs_chapters
def test_chapters_cross_formats_and_end_with_the_video(edge):
    make_film("in.mkv")
    edge("decimate", "in.mkv", "cut.mp4", "--frames", 15)
    assert chapters("cut.mp4") == [CHAPTERS[0], (0.4, 0.6, "Küken")]
    assert container("cut.mp4")["duration"] < 0.7
    with library.open("in.mkv") as source, library.create("made.webm", like=source) as output:
        for frame in source:
            output.write(frame)
    assert chapters("made.webm") == CHAPTERS
    assert "cannot hold the input's chapters" in edge("scale", "in.mkv", "out.ts")


@needs_chapters
def test_fonts_and_covers_stay_attached(edge):
    Path("font.ttf").write_bytes(b"the shapes of letters")
    Image.new("RGB", (8, 8)).save("cover.png")
    kinds = "-metadata:s:4", "mimetype=font/ttf", "-metadata:s:5", "mimetype=image/png"
    make_film("in.mkv", "-attach", "font.ttf", "-attach", "cover.png", *kinds)
    assert edge("scale", "in.mkv", "out.mkv") == ""
    assert [track["tags"]["filename"] for track in tracks("out.mkv")[4:]] == ["font.ttf", "cover.png"]
    assert all(Path(name).read_bytes() in Path("out.mkv").read_bytes() for name in ("font.ttf", "cover.png"))
    assert "attachment 'font.ttf'" in edge("scale", "in.mkv", "out.mp4")


def test_nothing_is_left_out_in_silence(edge):
    make_clip("in.mov", "-timecode", "01:00:00:00")
    assert "data tracks" in edge("scale", "in.mov", "out.mp4")
    make_film("in.mkv")
    messages = edge("scale", "in.mkv", "out.mkv")
    assert chapters("out.mkv") == CHAPTERS if HAS_CHAPTERS else "chapters, which only a newer PyAV" in messages


def test_a_silent_video_can_be_copied_after_it_is_closed():
    make_clip("in.mp4", "-metadata:s:v", "language=fin")
    with library.open("in.mp4") as source:
        frames = list(source)
    with library.create("out.mp4", like=source) as output:
        output.write(frames[0])
    assert tracks("out.mp4")[0]["tags"]["language"] == "fin"


@pytest.mark.parametrize("target", ["out.mkv", "out.mp4"])
def test_tags_that_are_not_utf8_stop_nothing(edge, target):
    make_clip("in.avi", "-metadata", "title=cafe here", "-metadata:s:v", "title=cafe track")
    Path("in.avi").write_bytes(Path("in.avi").read_bytes().replace(b"cafe", b"caf\xe9"))
    edge("scale", "in.avi", target)
    assert container(target)["tags"]["title"] == "caf\ufffd here" and tracks(target)[0]["nb_read_frames"] == "5"
