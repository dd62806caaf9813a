"""Videos made by FFmpeg's command, and checked by it and by ffprobe."""

import struct
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.jobs.peers import (
    NEAREST,
    UNCHANGED,
    decoded,
    difference,
    ffmpeg,
    files_here,
    frame_times,
    make_clip,
    rgb_frames,
    tracks,
)

LOSSLESS = ("--crf", "0")
COLOR_TAGS = ("color_range", "color_space", "color_primaries", "color_transfer")


def described(path, *keys):
    track = tracks(path)[0]
    return tuple(track.get(key) for key in keys)


def pictures_in(folder):
    return np.array([np.asarray(Image.open(path)) for path in sorted(Path(folder).iterdir())])


@pytest.mark.parametrize("suffix", ["mp4", "MOV", "mkv", "webm", "avi", "ts", "h264"])
def test_size_count_rate_and_colour_tags(edge, suffix):
    tags = "-vf", "setparams=colorspace=bt709:color_primaries=bt709:color_trc=bt709:range=tv"
    make_clip("in.mp4", *tags, rate="30000/1001", frames=12)
    assert edge("scale", "in.mp4", f"out.{suffix}") == ""
    keys = "width", "height", "nb_read_frames", "r_frame_rate", *COLOR_TAGS
    assert described(f"out.{suffix}", *keys) == (128, 96, "12", "30000/1001", "tv", "bt709", "bt709", "bt709")


def test_duration_and_mean_rate_are_kept(edge):
    make_clip("in.mp4", rate="30000/1001", frames=12)
    edge("scale", "in.mp4", "out.mp4")
    keys = "duration", "avg_frame_rate", "start_time"
    assert described("out.mp4", *keys) == described("in.mp4", *keys)


@pytest.mark.parametrize("format", ["yuv420p", "yuvj420p", "yuv422p", "yuv444p", "yuv420p10le", "yuv422p10le"])
def test_sampling_depth_and_range_are_kept(edge, format):
    make_clip("in.mp4", "-pix_fmt", format)
    edge("scale", "in.mp4", "out.mp4", *NEAREST, *LOSSLESS)
    assert described("out.mp4", "pix_fmt") == (format,)
    dtype = np.uint16 if "10" in format else np.uint8
    before, after = (np.frombuffer(decoded(name, format), dtype).reshape(5, -1) for name in ("in.mp4", "out.mp4"))
    luma = before[:, : 64 * 48].reshape(5, 48, 64)
    assert np.array_equal(after[:, : 128 * 96].reshape(5, 96, 128), luma.repeat(2, 1).repeat(2, 2))
    assert abs(after[:, 128 * 96 :].mean() - before[:, 64 * 48 :].mean()) < 1


def test_hdr_tags_are_kept(edge):
    tags = "-vf", "setparams=colorspace=bt2020nc:color_primaries=bt2020:color_trc=arib-std-b67"
    make_clip("in.mov", "-pix_fmt", "yuv420p10le", *tags, "-c", "libx265", "-x265-params", "log-level=none")
    edge("scale", "in.mov", "out.mp4")
    assert described("out.mp4", *COLOR_TAGS) == ("tv", "bt2020nc", "bt2020", "arib-std-b67")
    assert "HDR" in edge("scale", "in.mov", "out.png", "--frames", 1)


def test_untagged_video_is_tagged_only_where_players_would_guess_wrong(edge):
    make_clip("in.mp4", frames=1)
    edge("scale", "in.mp4", "small.mp4")
    edge("scale", "in.mp4", "large.mp4", "--size", "1280x720")
    assert described("small.mp4", "color_space") + described("large.mp4", "color_space") == (None, "smpte170m")


@pytest.mark.parametrize(
    ("name", "codec", "format", "tags"),
    [
        ("in.mp4", "libx264", "yuv420p", ("-colorspace", "bt709")),
        ("in.mp4", "libx264", "yuvj420p", ("-colorspace", "smpte170m")),
        ("in.avi", "mjpeg", "yuvj422p", ()),
        ("in.mkv", "ffv1", "yuv411p", ("-colorspace", "bt709", "-color_range", "pc")),
        ("in.mkv", "ffv1", "yuv440p", ()),
        ("in.mkv", "ffv1", "yuva420p", ("-colorspace", "bt709")),
        ("in.mkv", "ffv1", "gray", ()),
        ("in.mkv", "ffv1", "bgr0", ()),
        ("in.avi", "rawvideo", "bgr24", ()),
        ("in.avi", "rawvideo", "yuyv422", ()),
        ("in.nut", "rawvideo", "nv12", ()),
        ("in.mov", "png", "pal8", ()),
    ],
)
def test_colours_match_ffmpegs(edge, name, codec, format, tags):
    scene = "gradients=64x48:c0=0xc03020:c1=0x2080e0:x0=0:y0=0:x1=63:y1=47:speed=0.00001"
    ffmpeg("-f", "lavfi", "-i", scene, "-frames", 2, "-c", codec, "-pix_fmt", format, *tags, name)
    expected = rgb_frames(name, (64, 48), "-sws_flags", "accurate_rnd+full_chroma_int")
    edge("scale", name, "frames/", *UNCHANGED)
    result = [np.asarray(Image.open(path).convert("RGB")) for path in sorted(Path("frames").iterdir())]
    assert difference(np.array(result), expected).mean() < 1.5
    edge("scale", name, "out.mp4", *UNCHANGED, *LOSSLESS)
    assert (
        difference(rgb_frames("out.mp4", (64, 48), "-sws_flags", "accurate_rnd+full_chroma_int"), expected).mean() < 2
    )


@pytest.mark.parametrize("format", ["yuva420p", "yuva444p10le", "gbrap10le"])
def test_video_with_alpha_keeps_it_as_pictures(edge, format):
    scene = "color=0xc03020:16x16,format=rgba,geq=r=192:g=48:b=32:a=X*16"
    ffmpeg("-f", "lavfi", "-i", scene, "-frames", 1, "-c", "ffv1", "-pix_fmt", format, "in.mkv")
    edge("scale", "in.mkv", "out.png", *UNCHANGED)
    expected = np.array([[(192, 48, 32, x * 16) for x in range(16)]] * 16)
    assert difference(np.asarray(Image.open("out.png")), expected).max() <= 2


def test_odd_sizes(edge):
    make_clip("in.mkv", "-c", "ffv1", size="33x25")
    assert edge("scale", "in.mkv", "even.mp4") == ""
    assert described("even.mp4", "width", "height", "pix_fmt") == (66, 50, "yuv420p")
    assert "odd size" in edge("scale", "in.mkv", "odd.mp4", *UNCHANGED, *LOSSLESS)
    assert described("odd.mp4", "width", "height", "pix_fmt") == (33, 25, "yuv444p")
    assert decoded("odd.mp4", "gray") == decoded("in.mkv", "gray")


@pytest.mark.parametrize(("source", "target"), [("mp4", "mp4"), ("mkv", "mp4"), ("mp4", "mkv")])
def test_variable_frame_rate(edge, source, target):
    make_clip(f"in.{source}", "-vf", "select='not(between(n,2,6))*not(eq(n,9))'", "-vsync", "vfr", frames=14)
    edge("scale", f"in.{source}", f"out.{target}")
    assert frame_times(f"out.{target}") == pytest.approx([n / 25 for n in (0, 1, 7, 8, 10, 11, 12, 13)], abs=1e-3)
    assert "no timestamps" in edge("scale", f"in.{source}", "out.y4m")


@pytest.mark.parametrize("name", ["in.avi", "in.ts", "in.h264", "in.flv", "in.mpg"])
def test_containers_with_odd_clocks_come_out_evenly_timed(edge, name):
    make_clip(name, "-c", "libx264" if name != "in.mpg" else "mpeg2video", "-bf", 2, frames=10)
    edge("scale", name, "out.mp4")
    assert frame_times("out.mp4") == pytest.approx([n / 25 for n in range(10)], abs=1e-3)


def test_fps_times_only_untimed_input(edge):
    make_clip("in.h264")
    edge("scale", "in.h264", "out.mp4", "--fps", "10")
    assert frame_times("out.mp4") == pytest.approx([0, 0.1, 0.2, 0.3, 0.4])
    assert "--fps is ignored" in edge("scale", "out.mp4", "again.mp4", "--fps", "50")


@pytest.mark.parametrize(
    ("matrix", "shown"),
    [
        ((0, 1, -1, 0), lambda frames: np.rot90(frames, -1, (1, 2))),
        ((-1, 0, 0, -1), lambda frames: frames[:, ::-1, ::-1]),
        ((0, -1, 1, 0), lambda frames: np.rot90(frames, 1, (1, 2))),
        ((-1, 0, 0, 1), lambda frames: frames[:, :, ::-1]),
    ],
)
@pytest.mark.parametrize("format", ["yuv420p", "yuv422p"])
def test_rotation_tags_are_applied(edge, matrix, shown, format):
    make_clip("flat.mp4", "-pix_fmt", format)
    data = bytearray(Path("flat.mp4").read_bytes())
    struct.pack_into(">2i4x2i", data, data.rindex(b"tkhd") + 44, *(term << 16 for term in matrix))
    Path("in.mp4").write_bytes(data)
    edge("scale", "in.mp4", "out.mp4", *UNCHANGED, *LOSSLESS)
    expected = shown(np.frombuffer(decoded("flat.mp4", "gray"), np.uint8).reshape(5, 48, 64))
    assert decoded("out.mp4", "gray") == expected.tobytes()
    if matrix[0] == matrix[3]:
        assert decoded("out.mp4", "gray") == decoded("in.mp4", "gray")


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ((), (128, 96, "4:3")),
        (("--size", "160x"), (160, 90, "1:1")),
        (("--size", "x90"), (160, 90, "1:1")),
        (("--size", "160x90"), (160, 90, "1:1")),
        (("--rotate", "90"), (96, 128, "3:4")),
    ],
)
def test_non_square_pixels_keep_the_shape(edge, options, expected):
    make_clip("in.mp4", "-vf", "setsar=4/3")
    for name in ("out.mp4", "out.y4m"):
        edge("scale", "in.mp4", name, *options)
        assert described(name, "width", "height", "sample_aspect_ratio") == expected


def test_a_picture_gets_square_pixels(edge):
    make_clip("in.mp4", "-vf", "setsar=4/3")
    edge("scale", "in.mp4", "frames/")
    assert pictures_in("frames").shape == (5, 96, 171, 3)


@pytest.mark.parametrize("order", ["tff", "bff"])
def test_interlacing_is_removed(edge, order):
    make_clip(
        "in.mkv", "-vf", f"interlace={order}:lowpass=0", "-flags", "+ildct", "-top", int(order == "tff"), frames=12
    )
    assert "deinterlaced" in edge("scale", "in.mkv", "out.mp4", *UNCHANGED, *LOSSLESS)
    make_clip("truth.y4m", frames=12)
    truth, combed, result = (
        np.frombuffer(decoded(name, "gray"), np.uint8).reshape(-1, 48, 64)
        for name in ("truth.y4m", "in.mkv", "out.mp4")
    )
    assert difference(result, truth[::2]).mean() < difference(combed, truth[::2]).mean() / 2
    assert frame_times("out.mp4") == pytest.approx(frame_times("in.mkv"), abs=1e-3)


@pytest.mark.parametrize("suffix", ["ts", "h264"])
def test_size_change_in_mid_stream(edge, suffix):
    make_clip(f"a.{suffix}", "-c", "libx264")
    make_clip(f"b.{suffix}", "-c", "libx264", size="128x96")
    Path("in").write_bytes(Path(f"a.{suffix}").read_bytes() + Path(f"b.{suffix}").read_bytes())
    assert "all are scaled to 128x96" in edge("scale", "in", "out.mp4", *NEAREST, *LOSSLESS)
    assert frame_times("out.mp4") == pytest.approx([n / 25 for n in range(10)])
    assert decoded("out.mp4", "gray")[5 * 128 * 96 :] == decoded(f"b.{suffix}", "gray")


def sound_of(path, *options):
    return ffmpeg("-i", path, "-map", "0:a", *options, "-")


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "mov"])
def test_sound_is_copied(edge, suffix):
    make_clip("in.mp4", "-metadata:s:a", "language=fin", "-metadata", "title=Bird box", frames=25, sound=True)
    assert edge("scale", "in.mp4", f"out.{suffix}") == ""
    copy = "-c", "copy", "-f", "data"
    assert sound_of(f"out.{suffix}", *copy) == sound_of("in.mp4", *copy)
    video, sound = tracks(f"out.{suffix}")
    assert sound["tags"]["language"] == "fin"
    assert float(sound["start_time"]) == pytest.approx(float(video["start_time"]), abs=0.03)
    assert b"Bird box" in Path(f"out.{suffix}").read_bytes()


@pytest.mark.parametrize(
    ("name", "codec", "target", "expected"),
    [
        ("in.mov", "pcm_s16le", "out.mp4", "aac"),
        ("in.mp4", "aac", "out.webm", "opus"),
        ("in.mkv", "flac", "out.ts", "aac"),
        ("in.mkv", "libopus", "out.mov", "aac"),
    ],
)
def test_sound_is_encoded_again_where_it_must_be(edge, name, codec, target, expected):
    make_clip(name, "-c:a", codec, frames=25, sound=True)
    assert "encoded again" in edge("scale", name, target)
    assert tracks(target)[1]["codec_name"] == expected
    samples = np.frombuffer(sound_of(target, "-ar", 8000, "-f", "s16le"), np.int16)
    assert len(samples) == pytest.approx(8000, abs=500)
    assert np.abs(np.fft.rfft(samples, 8000)).argmax() == 440


def test_sound_keeps_its_offset_when_the_clock_does_not_start_at_zero(edge):
    make_clip("in.ts", "-c:v", "libx264", "-c:a", "aac", "-af", "asetpts=PTS+0.4/TB", frames=25, sound=True)
    edge("scale", "in.ts", "out.mkv")
    before, after = ([float(track["start_time"]) for track in tracks(name)] for name in ("in.ts", "out.mkv"))
    assert after == pytest.approx([0, before[1] - before[0]], abs=0.002)


def test_joined_recordings_keep_their_sound(edge):
    make_clip("part.ts", "-c:v", "libx264", "-c:a", "aac", frames=25, sound=True)
    Path("in.ts").write_bytes(Path("part.ts").read_bytes() * 2)
    edge("scale", "in.ts", "out.mp4")
    assert [float(track["duration"]) for track in tracks("out.mp4")] == pytest.approx([2, 2], abs=0.1)


def test_frames_cuts_the_sound_too(edge):
    make_clip("in.mp4", frames=50, sound=True)
    edge("scale", "in.mp4", "out.mp4", "--frames", 10)
    assert [float(track["duration"]) for track in tracks("out.mp4")] == pytest.approx([0.4, 0.4], abs=0.05)


def test_tracks_that_are_left_out_are_mentioned(edge):
    Path("words.srt").write_text("1\n00:00:00,000 --> 00:00:00,150\nHello\n")
    make_clip("plain.mkv", "-c:a", "aac", sound=True)
    ffmpeg("-i", "plain.mkv", "-i", "words.srt", "-c", "copy", "in.mkv")
    assert edge("scale", "in.mkv", "out.mkv") == ""
    assert b"Hello" in ffmpeg("-i", "out.mkv", "-f", "srt", "-")
    assert "subtitle track" in edge("scale", "in.mkv", "out.mp4")
    assert "sound is left out" in edge("scale", "in.mkv", "out.y4m")


def test_matroska_keeps_sixteen_bit_grey(edge):
    make_clip("in.mkv", "-c", "ffv1", "-pix_fmt", "gray16le")
    assert edge("scale", "in.mkv", "out.mkv", *UNCHANGED) == ""
    assert decoded("out.mkv", "gray16le") == decoded("in.mkv", "gray16le")
    assert "cannot hold 16 bits" in edge("scale", "in.mkv", "out.mp4")


@pytest.mark.parametrize("name", ["plain.mp4", "faststart.mp4", "in.mkv", "in.avi", "in.h264", "in.mjpeg"])
def test_truncated_video_leaves_the_output_alone(edge, name):
    options = ("-movflags", "faststart") if name == "faststart.mp4" else ()
    coding = ("-strict", "-1") if name == "in.mjpeg" else ("-c", "libx264", "-g", 1, "-qp", 1)
    make_clip(name, *coding, *options, frames=9)
    data = Path(name).read_bytes()
    Path(name).write_bytes(data[: len(data) * 5 // 6])
    Path("out.mp4").write_text("precious")
    assert "truncated" in edge("scale", name, "out.mp4", status=2)
    assert Path("out.mp4").read_text() == "precious"
    assert files_here() == sorted([name, "out.mp4"])


def test_a_recording_that_joined_midway_starts_at_its_first_key_frame(edge):
    make_clip("whole.ts", "-c", "libx264", "-g", 10, "-bf", 0, "-sc_threshold", 0, frames=30)
    ffmpeg("-i", "whole.ts", "-c", "copy", "-copyinkf", "-bsf", "noise=drop=lt(n\\,4)", "in.ts")
    edge("scale", "in.ts", "out.mp4")
    assert described("out.mp4", "nb_read_frames") == ("20",)


def test_files_that_are_not_video_are_refused(edge):
    ffmpeg("-f", "lavfi", "-i", "sine=duration=0.1", "sound.wav")
    assert "holds no video" in edge("scale", "sound.wav", "out.mp4", status=2)
    Path("notes.txt").write_text("FFmpeg would draw these words as a video.\n" * 50)
    assert "not a picture or video" in edge("scale", "notes.txt", "out.mp4", status=2)
    make_clip("part.ts")
    Path("list.mp4").write_text("ffconcat version 1.0\nfile part.ts\n")
    assert "not a picture or video" in edge("scale", "list.mp4", "out.mp4", status=2)


def test_sim_as_input(edge):
    edge("scale", "sim", "out.mp4", "--frames", 3, "--fps", 10, "--size", "320x")
    assert described("out.mp4", "width", "height", "nb_read_frames", "r_frame_rate") == (320, 180, "3", "10/1")
    assert "--frames" in edge("scale", "sim", "out.mp4", status=2)
    assert "is a camera" in edge("scale", "picam", "out.mp4", status=2)
