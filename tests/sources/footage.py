"""Short streams whose frames can be told apart, made by Pillow and FFmpeg, and ways to damage them."""

import functools
import io
import struct

import numpy as np
from PIL import Image

from tests.jobs.peers import ffmpeg

SIZE = (64, 48)
_STEP = 4


def scene(index, size=SIZE):
    """Grey noise, with a flat corner whose level gives the index."""
    image = np.random.default_rng(index).integers(64, 192, size[::-1], np.uint8)
    image[:16, :16] = 10 + _STEP * index
    return image


def index_of(grey):
    return round((float(np.mean(grey[4:12, 4:12])) - 10) / _STEP)


def indices(path):
    """Of a file's frames, as FFmpeg decodes them."""
    data = ffmpeg("-i", path, "-vsync", "passthrough", "-f", "rawvideo", "-pix_fmt", "gray", "-")
    return [index_of(image) for image in np.frombuffer(data, np.uint8).reshape(-1, *SIZE[::-1])]


def encoded(image, format="JPEG", **options):
    file = io.BytesIO()
    Image.fromarray(image).convert("RGB").save(file, format, **options)
    return file.getvalue()


def jpeg(index, **options):
    return encoded(scene(index), quality=90, **options)


def with_thumbnail(data):
    """As a camera writes it: EXIF comes first, names the maker, and holds a small JPEG."""
    small = encoded(scene(60, (16, 16)))
    first = struct.pack("<HHHI4sI", 1, 0x010F, 2, 4, b"Cam\0", 26)
    second = struct.pack("<HHHIIHHIII", 2, 0x0201, 4, 1, 56, 0x0202, 4, 1, len(small), 0)
    exif = b"Exif\0\0II*\0\x08\0\0\0" + first + second + small
    return data[:2] + b"\xff\xe1" + struct.pack(">H", len(exif) + 2) + exif + data[2:]


@functools.cache
def _grey(count):
    return b"".join(scene(index).tobytes() for index in range(count))


def video(name, *options, count=40, rate=30):
    source = ("-f", "rawvideo", "-pix_fmt", "gray", "-s", "{}x{}".format(*SIZE), "-r", rate, "-i", "-")
    return ffmpeg(*source, "-pix_fmt", "yuv420p", *options, name, stdin=_grey(count))


def without_a_packet(transport, frames):
    """MPEG-TS that has lost the third packet of each of these frames."""
    kept, frame, place = [], -1, 0
    for start in range(0, len(transport), 188):
        packet = transport[start : start + 188]
        is_video = int.from_bytes(packet[1:3]) & 0x1FFF == 0x100
        if is_video:
            frame, place = (frame + 1, 0) if packet[1] & 0x40 else (frame, place + 1)
        if not (is_video and frame in frames and place == 2):
            kept.append(packet)
    return b"".join(kept)
