"""Makes and reads files without the product: FFmpeg's own commands, and a PNG writer for every colour type."""

import json
import struct
import subprocess
import zlib
from fractions import Fraction
from pathlib import Path

import numpy as np

NEAREST = ("--method", "nearest")
UNCHANGED = ("--scale", "1", *NEAREST)


def ffmpeg(*words, stdin=b""):
    command = ["ffmpeg", "-v", "error", "-y", *map(str, words)]
    return subprocess.run(command, input=stdin, stdout=subprocess.PIPE, check=True).stdout


def make_clip(name, *options, size="64x48", rate="25", frames=5, sound=False):
    inputs = ["-f", "lavfi", "-i", f"testsrc=size={size}:rate={rate},scroll=h=0.03,trim=end_frame={frames}"]
    if sound:
        inputs += ["-f", "lavfi", "-i", f"sine=duration={frames / float(rate)}"]
    return ffmpeg(*inputs, "-pix_fmt", "yuv420p", *options, name)


def _ffprobe(path, *options):
    command = ["ffprobe", "-v", "error", "-of", "json", *options, f"file:{path}"]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def tracks(path):
    streams = _ffprobe(path, "-count_frames", "-show_streams")["streams"]
    if str(path).endswith(".h264"):  # For a bare stream, FFmpeg 7 gives the rate of fields.
        ticks = _ffprobe(path, "-show_packets")["packets"][0]["duration"]
        rate = 1 / (ticks * Fraction(streams[0]["time_base"]))
        streams[0]["r_frame_rate"] = f"{rate.numerator}/{rate.denominator}"
    return streams


def container(path):
    """Its `duration`, `tags` and `chapters`."""
    found = _ffprobe(path, "-show_format", "-show_chapters")
    return found["format"] | {"duration": float(found["format"]["duration"]), "chapters": found["chapters"]}


def exiftool(*words):
    return subprocess.run(["exiftool", "-q", "-m", *map(str, words)], stdout=subprocess.PIPE, check=True).stdout


def frame_times(path):
    frames = _ffprobe(path, "-select_streams", "v", "-show_frames")["frames"]
    return [float(frame["best_effort_timestamp_time"]) for frame in frames]


def decoded(path, pixel_format, *options):
    return ffmpeg(
        "-i", f"file:{path}", *options, "-vsync", "passthrough", "-f", "rawvideo", "-pix_fmt", pixel_format, "-"
    )


def rgb_frames(path, size, *options):
    return np.frombuffer(decoded(path, "rgb24", *options), np.uint8).reshape(-1, size[1], size[0], 3)


def noise(*shape, dtype=np.uint8):
    return np.random.default_rng(7).integers(0, np.iinfo(dtype).max, shape, dtype, endpoint=True)


def doubled(image):
    return image.repeat(2, 0).repeat(2, 1)


def difference(first, second):
    assert first.shape == second.shape
    return np.abs(first.astype(int) - second)


def files_here():
    return sorted(str(path) for path in Path().rglob("*"))


def png_chunk(kind, content):
    return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content))


_ADAM7 = [(0, 0, 8, 8), (4, 0, 8, 8), (0, 4, 4, 8), (2, 0, 4, 4), (0, 2, 2, 4), (1, 0, 2, 2), (0, 1, 1, 2)]


def write_png(path, samples, bits, color_type, *, interlaced=False, before=(), after=(), claimed_size=None):
    """`before` and `after` are chunks, as (kind, content), on either side of the pixels."""
    data = b""
    for x, y, across, down in _ADAM7 if interlaced else [(0, 0, 1, 1)]:
        for row in samples[y::down, x::across]:
            digits = row.reshape(-1, 1) >> np.arange(bits - 1, -1, -1) & 1
            data += b"\0" + np.packbits(digits.astype(np.uint8)).tobytes() if row.size else b""
    header = struct.pack(">IIBBBBB", *(claimed_size or samples.shape[1::-1]), bits, color_type, 0, 0, interlaced)
    chunks = [(b"IHDR", header), *before, (b"IDAT", zlib.compress(data)), *after, (b"IEND", b"")]
    Path(path).write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(png_chunk(*chunk) for chunk in chunks))
