"""Y4M and raw frames, in files and pipes."""

import fcntl
import re
import signal
import subprocess
import termios
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import edge as library
from edge.frames.layouts import LAYOUTS
from tests.jobs.peers import (
    NEAREST,
    UNCHANGED,
    decoded,
    difference,
    doubled,
    ffmpeg,
    files_here,
    make_clip,
    noise,
    tracks,
)
from tests.support import ROOT, run_edge, running_edge, wait_until

LIMITED = ("-color_range", "tv")
Y4M = ("-strict", "-1", "-f", "yuv4mpegpipe")


def y4m(header, frames=2, frame_bytes=24, mark=b"FRAME\n"):
    return f"YUV4MPEG2 {header}\n".encode() + (mark + noise(frame_bytes).tobytes()) * frames


@pytest.mark.parametrize(
    "options",
    [
        *(("-chroma_sample_location", place, *LIMITED) for place in ("center", "left", "topleft")),
        *(("-pix_fmt", name) for name in ("yuvj420p", "gray", "gray10le", "gray16le")),
        *(("-pix_fmt", name, *LIMITED) for name in ("yuv422p", "yuv444p", "yuv420p10le", "yuv444p12le")),
    ],
    ids=lambda options: options[1],
)
def test_y4m_from_ffmpeg_goes_back_to_it(edge, options):
    make_clip("in.y4m", *options, *Y4M, size="34x25", rate="30000/1001")
    assert edge("scale", "in.y4m", "out.y4m", *UNCHANGED) == ""
    (before,), (after,) = tracks("in.y4m"), tracks("out.y4m")
    for key in ("pix_fmt", "chroma_location", "color_range", "r_frame_rate", "sample_aspect_ratio"):
        assert after.get(key) == before.get(key)
    assert decoded("out.y4m", after["pix_fmt"]) == decoded("in.y4m", before["pix_fmt"])


@pytest.mark.parametrize(
    ("header", "written"),
    [
        ("W4 H4", "F30:1 Ip A1:1 C420jpeg XCOLORRANGE=LIMITED"),
        ("H4 W4 F25:1 I? A0:0 C420", "F25:1 Ip A1:1 C420jpeg XCOLORRANGE=LIMITED"),
        ("W4  H4 F0:0 Ip XYSCSS=420MPEG2 XCOLORRANGE=FULL Zfuture\r", "F30:1 Ip A1:1 C420mpeg2 XCOLORRANGE=FULL"),
        ("W4 H4 F30000000:1000000 A128:117 C420JPEG", "F30:1 Ip A128:117 C420jpeg XCOLORRANGE=LIMITED"),
        ("W4 H4 F12.5:1 XMATRIX=BT709", "F25:2 Ip A1:1 C420jpeg XCOLORRANGE=LIMITED XMATRIX=BT709"),
    ],
)
def test_y4m_header_variants(edge, header, written):
    Path("in.y4m").write_bytes(y4m(header, mark=b"FRAME Xstamp=1\n"))
    edge("scale", "in.y4m", "out.y4m", *UNCHANGED)
    assert Path("out.y4m").read_bytes() == y4m(f"W4 H4 {written}")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"YUV4MPEG2 W4 H4", "header is truncated"),
        (y4m("W4"), "its H is missing"),
        (y4m("W-4 H4"), "its W is missing or wrong"),
        (y4m("W4 H4 It"), "interlaced"),
        (y4m("W4 H4 C411"), "'411' is not read"),
        (y4m("W4 H4 Ffast"), "'Ffast' in the Y4M header"),
        (y4m("W4 H4", frames=0), "no frames"),
        (y4m("W4 H4")[:-1], "frame 2 has 23 of the 24 bytes"),
        (y4m("W4 H4") + b"FRA", "truncated at the start of frame 3"),
        (y4m("W4 H4", frame_bytes=32), "frame 2 does not start with FRAME"),
        (y4m("W4 H4 Cmono10", frame_bytes=32), "more than 10 bits"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_y4m(edge, data, cause):
    Path("in.y4m").write_bytes(data)
    assert cause in edge("scale", "in.y4m", "out.y4m", status=2)
    assert files_here() == ["in.y4m"]


@pytest.mark.parametrize("name", [name for name in LAYOUTS if not re.search("(9|12|14|444|s16|f32)[lb]e", name)])
def test_raw_layouts_are_ffmpegs(edge, name):
    scene = "gradients=34x25:c0=0xc03020:c1=0x2080e0:x0=0:y0=0:x1=33:y1=24"
    graph = f"{scene},trim=end_frame=1,format={name},split[raw][copy];[copy]scale=flags=accurate_rnd,format=rgb24[rgb]"
    ffmpeg("-filter_complex", graph, "-map", "[raw]", "-f", "rawvideo", "in.raw", "-map", "[rgb]", "peer.bmp")
    assert edge("scale", "in.raw", "out.raw", "--raw", f"34x25:{name}", *UNCHANGED) == ""
    assert Path("out.raw").read_bytes() == Path("in.raw").read_bytes()
    edge("scale", "in.raw", "out.bmp", "--raw", f"34x25:{name}", *UNCHANGED)
    ours, peers = (np.asarray(Image.open(path).convert("RGB")) for path in ("out.bmp", "peer.bmp"))
    assert difference(ours, peers).mean() < 2


@pytest.mark.parametrize("name", ["rgb565le", "rgb565be", "bgr565be", "rgb555le", "bgr555be"])
def test_every_word_has_ffmpegs_colour_and_is_written_back(edge, name):
    used_bits = sum(map(int, name[3:6]))
    words = np.arange(2**used_bits, dtype="<u2" if name.endswith("le") else ">u2").reshape(-1, 64)
    words.tofile("in.raw")
    size = f"64x{len(words)}"
    edge("scale", "in.raw", "out.png", "--raw", f"{size}:{name.removesuffix('le').upper()}", *UNCHANGED)
    ffmpeg("-f", "rawvideo", "-s", size, "-pix_fmt", name, "-i", "in.raw", "-sws_flags", "full_chroma_int", "peer.png")
    assert difference(*(np.asarray(Image.open(path)) for path in ("out.png", "peer.png"))).max() <= 1
    edge("scale", "in.raw", "out.raw", "--raw", f"{size}:{name}", *NEAREST)
    assert Path("out.raw").read_bytes() == doubled(words).tobytes()


def test_four_bits_reach_white(edge):
    """FFmpeg stops at 240 here, so it cannot be the judge."""
    Path("in.raw").write_bytes(bytes.fromhex("0f81 0fff"))
    for name, first in (("rgb444be", [0xFF, 0x88, 0x11]), ("bgr444be", [0x11, 0x88, 0xFF])):
        edge("scale", "in.raw", "out.png", "--raw", f"2x1:{name}", *UNCHANGED)
        assert np.asarray(Image.open("out.png")).tolist() == [[first, [255, 255, 255]]]


@pytest.mark.parametrize(
    ("name", "hint"),
    [
        ("rgb666", "for RGB there are"),
        ("bgr48", "for RGB there are"),
        ("argb", "with alpha there are"),
        ("nv21", "for YUV there are"),
        ("yuv411p", "for YUV there are"),
        ("yvyu", "for YUV there are"),
        ("gray32", "for grey there are"),
        ("SRGGB10", "camera raw"),
        ("mjpeg", "compressed"),
        ("gary16", "did you mean gray16?"),
        ("pal8", "FFmpeg's name"),
    ],
)
def test_a_hint_never_offers_another_format_as_the_one_meant(edge, name, hint):
    assert hint in edge("scale", "in.raw", "out.png", "--raw", f"4x4:{name}", status=2)


def test_the_manuals_lines_keep_the_greys_of_rpicam_vid(edge):
    """With --codec yuv420 it asks the camera for JPEG's colour space, which is full-range BT.601."""
    manual = (ROOT / "docs/reference/files.md").read_text()
    formats = re.findall(r"rpicam-vid .*--codec yuv420 .*--raw \d+x\d+:(\w+)", manual)
    Path("in.yuv").write_bytes(bytes([12, 40, 240, 240] * 2 + [128] * 4))
    assert formats
    for format in formats:
        edge("scale", "in.yuv", "out.png", "--raw", f"4x2:{format}", *UNCHANGED)
        assert np.asarray(Image.open("out.png"))[0, :3, 1].tolist() == [12, 40, 240]


def test_raw_yuv_is_limited_range_unless_spelled_yuvj(edge):
    Path("in.yuv").write_bytes(bytes([16, 235, 16, 235, 128, 128]))
    for name, expected in (("YUV420", [0, 255]), ("yuvj420p", [16, 235])):
        edge("scale", "in.yuv", "out.png", "--raw", f"2x2:{name}", *UNCHANGED)
        assert np.asarray(Image.open("out.png"))[0, :, 0].tolist() == expected


def test_the_worked_example_of_a_headerless_file(edge):
    image = noise(152, 200)
    image.tofile("scan.raw")
    edge("scale", "scan.raw", "out.png", "--raw", "200×152", "--roi", "75,30,65,50", "--size", "600X300", *NEAREST)
    expected = Image.fromarray(image[30:80, 75:140]).resize((600, 300), Image.NEAREST)
    assert np.array_equal(np.asarray(Image.open("out.png")), np.asarray(expected))


@pytest.mark.parametrize(
    ("length", "given", "hint"),
    [
        (200 * 152, "200x150", "fit: 200x152:gray"),
        (640 * 480 * 3 // 2, "640x480", "fit: 640x480:yuv420p"),
        (1344 * 990 * 3 // 2 * 2, "1332x990:yuv420", "fit: 1344x990:yuv420p"),
        (320 * 240, None, "fit: 320x240:gray"),
        (10007, "100x100", "truncated or have a header"),
    ],
)
def test_a_raw_file_of_the_wrong_length_is_told_what_would_fit(edge, length, given, hint):
    Path("in.raw").write_bytes(bytes(length))
    assert hint in edge("scale", "in.raw", "out.png", *(("--raw", given) if given else ()), status=2)


def test_raw_output_says_what_it_holds(edge):
    image = noise(4, 6, 3)
    Image.fromarray(image).save("in.png")
    assert "12x8:rgb24" in edge("scale", "in.png", "out.rgb", *NEAREST)
    assert Path("out.rgb").read_bytes() == doubled(image).tobytes()
    assert "12x8:yuv420p" in edge("scale", "in.png", "out.yuv")


def test_thermal_data_is_toned_only_when_asked(edge):
    levels = np.linspace(29000, 31000, 32 * 24).astype(np.uint16).reshape(24, 32)
    levels.tofile("in.raw")
    common = "--raw", "32x24:y16", *NEAREST
    edge("scale", "in.raw", "plain.raw", *common)
    assert Path("plain.raw").read_bytes() == doubled(levels).tobytes()
    edge("scale", "in.raw", "ranged.png", *common, "--range", "29000,31000")
    assert difference(np.asarray(Image.open("ranged.png")), doubled(levels - 29000) * 0.1275).max() < 0.51
    edge("scale", "in.raw", "colored.png", *common, "--colormap", "jet")
    colored = np.asarray(Image.open("colored.png"))
    assert (colored[0, 0].argmax(), colored[-1, -1].argmax()) == (2, 0)
    assert "needs grey frames" in edge("scale", "colored.png", "out.png", "--colormap", "jet", status=2)


def test_between_two_ffmpegs():
    clip = make_clip("-", *Y4M)
    result = run_edge("scale", "-", "-", stdin=clip)
    before, after = (
        np.frombuffer(ffmpeg("-i", "-", "-vf", "extractplanes=y", "-f", "rawvideo", "-", stdin=data), np.uint8)
        for data in (clip, result.stdout)
    )
    assert after.tobytes() == b"".join(library.resize(frame, 2).tobytes() for frame in before.reshape(5, 48, 64))


def test_raw_pipe():
    frames = noise(3, 24, 32, dtype=np.uint16)
    words = "scale", "-", "-", "--raw", "32x24:gray16", *NEAREST
    assert run_edge(*words, stdin=frames.tobytes()).stdout == frames.repeat(2, 1).repeat(2, 2).tobytes()
    assert "frame 3 has 1,535 of the 1,536 bytes" in run_edge(*words, stdin=frames.tobytes()[:-1], status=2).stderr


@pytest.mark.parametrize("format", ["h264", "mjpeg", "matroska"])
def test_compressed_pipe(format):
    run_edge("scale", "-", "out.mp4", stdin=make_clip("-", "-strict", "-1", "-f", format))
    assert [(track["width"], track["nb_read_frames"]) for track in tracks("out.mp4")] == [(128, "5")]


def test_pages_come_through_a_pipe():
    first, second = map(Image.fromarray, pages := noise(2, 3, 4))
    first.save("in.tif", save_all=True, append_images=[second])
    run_edge("scale", "-", "out.gray", *UNCHANGED, stdin=Path("in.tif").read_bytes())
    assert Path("out.gray").read_bytes() == pages.tobytes()


@pytest.fixture
def idle_pipe():
    """The command, between pipes that stay open, after one frame has gone through."""
    with running_edge(
        "scale", "-", "-", "--raw", "4x4", stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0
    ) as job:
        job.stdin.write(b"a" * 16)
        assert job.stdout.read(64) == b"a" * 64
        yield job


def test_a_closed_pipe_ends_quietly(idle_pipe):
    idle_pipe.stdout.close()
    idle_pipe.stdin.write(b"a" * 16)
    assert idle_pipe.wait(60) == 0
    assert "edge:" not in idle_pipe.log.replace("edge: running on NumPy", "")


def test_interrupt_while_waiting_for_input(idle_pipe):
    assert idle_pipe.stop(signal.SIGINT) == 130


def test_interrupt_while_a_compressed_pipe_is_being_recognised():
    with running_edge("scale", "-", "out.mp4", stdin=subprocess.PIPE, bufsize=0) as job:
        job.stdin.write(make_clip("-", "-f", "h264")[:500])
        wait_until(lambda: fcntl.ioctl(job.stdin, termios.FIONREAD, bytes(4)) == bytes(4))
        assert job.stop(signal.SIGINT) == 130


def test_termination_while_the_reader_is_stalled():
    with running_edge("scale", "sim", "-", *NEAREST, stdout=subprocess.PIPE) as job:
        assert job.stdout.read(100).startswith(b"YUV4MPEG2 W1920 H1080")
        assert job.stop(timeout=15) == 143


def test_a_hang_up_leaves_no_unfinished_file(tmp_path):
    with running_edge("scale", "-", "out.y4m", "--raw", "4x4", stdin=subprocess.PIPE, bufsize=0) as job:
        job.stdin.write(bytes(32))
        wait_until(lambda: any(tmp_path.iterdir()))
        assert job.stop(signal.SIGHUP) == 129
    assert not any(tmp_path.iterdir())
