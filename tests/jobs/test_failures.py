"""Limits, bad arguments, full disks and interruptions: one message, and nothing lost."""

import contextlib
import os
import pty
import resource
import signal
import struct
import subprocess
import sys
import termios
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.jobs.peers import NEAREST, files_here, make_clip, noise, write_png
from tests.support import EDGE, environment, run_edge, running_edge, wait_until


@pytest.fixture
def picture():
    Image.fromarray(noise(48, 64, 3)).save("in.png")


def limited(kind, amount):
    """Under a limit on file size, Python would leave truncated bytecode for every later test."""
    return {"preexec_fn": lambda: resource.setrlimit(kind, (amount, amount)), "env": {"PYTHONDONTWRITEBYTECODE": 1}}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("absent.png", "out.png"), "absent.png: No such file"),
        (("in.png", ""), "cannot be empty"),
        (("in.png", "out.xyz"), "must end in"),
        (("in.png", "absent/out.png"), "folder does not exist"),
        (("in.png", "out.png", "--size", "0x5"), "is not a size"),
        (("in.png", "out.png", "--scale", "-1"), "is not a factor"),
        (("in.png", "out.png", "--roi", "60,0,8,8"), "does not fit"),
        (("in.png", "out.png", "--raw", "4x4:yuv42"), "did you mean yuv4"),
        (("in.png", "out.webp", "--size", "17000x1"), "at most 16,383"),
        (("in.png", "out.mp4", "--size", "17000x2"), "at most 16,384"),
    ],
)
def test_bad_arguments(edge, picture, words, cause):
    assert cause in edge("scale", *words, status=2)
    assert files_here() == ["in.png"]


@pytest.mark.parametrize(
    ("option", "size"),
    [
        *((("--scale", text), (128, 96)) for text in ("2", "2x", "200%")),
        *((("--scale", text), (96, 72)) for text in ("1.5", "1,5", "150%")),
        *((("--size", text), (100, 30)) for text in ("100x30", "100X30", "100×30")),
        (("--size", "100x"), (100, 75)),
    ],
)
def test_sizes_and_factors_as_people_type_them(edge, picture, option, size):
    edge("scale", "in.png", "out.bmp", *option)
    assert Image.open("out.bmp").size == size


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "bmp", "webp", "gif", "ppm"])
@pytest.mark.parametrize("kept", [0, 0.01, 0.7])
@pytest.mark.filterwarnings("ignore::UserWarning:PIL.TiffImagePlugin")
def test_truncated_pictures(edge, suffix, kept):
    path = Path(f"in.{suffix}")
    Image.fromarray(noise(48, 64, 3)).save(path)
    os.truncate(path, int(path.stat().st_size * kept))
    Path("out.png").write_text("precious")
    (message,) = edge("scale", path, "out.png", status=2).splitlines()
    assert message.startswith(str(path))
    assert (Path("out.png").read_text(), files_here()) == ("precious", [str(path), "out.png"])


def write_huge_header(name):
    if name == "in.png":
        write_png(name, noise(1, 1), 8, 0, claimed_size=(60000, 60000))
    elif name in ("in.y4m", "in.ppm"):
        Path(name).write_bytes(b"P6 60000 60000 255\n0" if name == "in.ppm" else b"YUV4MPEG2 W60000 H60000\nFRAME\n")
    else:
        make_clip(name, "-c", "rawvideo", frames=1) if name == "in.avi" else Image.new("L", (64, 48)).save(name)
        layout, sides = {"in.jpg": (">2H", (48, 64)), "in.gif": ("<2H", (64, 48))}.get(name, ("<2I", (64, 48)))
        data = Path(name).read_bytes()
        Path(name).write_bytes(data.replace(struct.pack(layout, *sides), struct.pack(layout, 60000, 60000)))


@pytest.mark.parametrize("name", ["in.png", "in.jpg", "in.gif", "in.bmp", "in.ppm", "in.y4m", "in.avi"])
def test_a_huge_header_is_refused_without_allocating(name):
    write_huge_header(name)
    result = run_edge("scale", name, "out.png", status=2, **limited(resource.RLIMIT_AS, 10**9))
    assert "over the limit of 200 megapixels" in result.stderr


@pytest.mark.parametrize("name", ["in.png", "in.mp4"])
def test_a_huge_factor_is_refused_before_decoding(name):
    # The PNG has no pixels to decode, so only its header can have been looked at.
    make_clip(name) if name == "in.mp4" else write_png(name, noise(1, 1), 8, 0, claimed_size=(640, 480))
    result = run_edge("scale", name, "out.mp4", "--scale", 9000, status=2, **limited(resource.RLIMIT_AS, 10**9))
    assert "over the limit of 800 megapixels" in result.stderr


@pytest.mark.parametrize("target", ["out.png", "out.tif", "out.y4m", "out.mp4", "out.mkv", "out/"])
def test_a_full_disk_leaves_the_output_alone(picture, target):
    kept = Path("out/000001.png" if target == "out/" else target)
    kept.parent.mkdir(exist_ok=True)
    kept.write_text("precious")
    source = "sim" if target == "out/" else "in.png"
    before = files_here()
    result = run_edge("scale", source, target, "--frames", 1, status=1, **limited(resource.RLIMIT_FSIZE, 2000))
    assert f"cannot write {kept}: File too large" in result.stderr
    assert (kept.read_text(), files_here()) == ("precious", before)


def test_a_full_device(edge, picture):
    assert edge("scale", "in.png", "/dev/full", status=1) == "cannot write /dev/full: No space left on device"
    assert Path("/dev/full").is_char_device()


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_job_leaves_nothing(how):
    with running_edge("scale", "sim", "out.mkv", "--frames", 10**6, "--size", "64x") as job:
        wait_until(files_here)
        assert job.stop(how) == 128 + how
    assert files_here() == []


def test_replacing_keeps_the_mode_and_follows_links(edge, picture):
    Path("private.png").touch(0o600)
    Path("link.png").symlink_to("private.png")
    edge("scale", "in.png", "link.png")
    assert Path("link.png").is_symlink()
    assert (Path("private.png").stat().st_mode & 0o777, Image.open("private.png").size) == (0o600, (128, 96))


def test_progress_shows_on_a_terminal():
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    command = [*EDGE, "scale", "sim", "/dev/null", "--frames", "1000000", *NEAREST]
    with subprocess.Popen(command, stderr=terminal, env=environment()) as job, os.fdopen(screen, "rb", 0) as display:
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError):
            while b"frames/s" not in shown and len(shown) < 2000:
                shown += display.read(100)
        job.terminate()
    assert b"/1000000 [" in shown


def peak_megabytes(*words):
    script = "import sys; from edge.cli.main import main; main(sys.argv[1:]); print(open('/proc/self/status').read())"
    status = subprocess.check_output([sys.executable, "-c", script, *words], env=environment(), text=True)
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def test_a_video_ten_times_longer_needs_no_more_memory():
    peaks = []
    for frames in (50, 500):
        make_clip("in.mp4", "-preset", "ultrafast", size="256x192", frames=frames, sound=True)
        peaks.append(peak_megabytes("scale", "in.mp4", "out.mp4", "--scale", "1", *NEAREST))
    # Holding the extra frames would take 33 MB.
    assert np.diff(peaks) < 5


def test_a_picture_job_loads_no_video_or_vision_library(picture):
    script = "import sys; from edge.cli.main import main; main(['scale', 'in.png', 'out.jpg']); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], env=environment(), text=True).split()
    assert Path("out.jpg").exists()
    assert not {"av", "cv2", "tqdm", "aiohttp"} & set(loaded)


def test_a_job_needs_no_standard_output(picture):
    run_edge("scale", "in.png", "out.png", preexec_fn=lambda: os.close(1))
    assert Image.open("out.png").size == (128, 96)
