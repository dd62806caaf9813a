"""Damaged files and odd text give a result or a message, and nothing else."""

import contextlib
import math
import random
from pathlib import Path

import av
import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from edge.cli.main import main
from edge.errors import InputError
from edge.formats import y4m
from edge.frames.frame import Frame
from edge.frames.layouts import LAYOUTS, RawFormat
from edge.frames.packing import pack, unpack
from edge.geometry.sizes import output_size
from edge.options import values
from edge.options.files import InputOptions, OutputOptions
from edge.options.filters import DecimateOptions, SwirlOptions, parse_kernel
from edge.options.raw import raw_format
from edge.options.scaling import ScaleOptions
from edge.sources.files.raw import fitting_formats
from tests.jobs.peers import files_here, make_clip, noise, write_png

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:PIL.TiffImagePlugin")
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=100)
PIECES = [*"0123456789xX×*,.:/%-+e[]; \n\0²٣\uff12", "9" * 30, "1e308", "1e-320", "nan", "inf", "yuv420", "true"]
typed = st.lists(st.sampled_from(PIECES), max_size=9).map("".join) | st.text(max_size=9)
anything = st.recursive(typed | st.integers() | st.floats() | st.booleans() | st.none(), st.lists, max_leaves=5)
KEYS = [
    (kind, key)
    for kind in (ScaleOptions, InputOptions, OutputOptions, DecimateOptions, SwirlOptions)
    for key in kind.specs()
]


@seeded
@given(anything)
def test_options(value):
    for kind, key in KEYS:
        try:
            options = kind().updated({key: value})
        except InputError as error:
            assert str(error).startswith(key)
            assert "\n" not in str(error)
            continue
        if kind is ScaleOptions:
            with contextlib.suppress(ValueError):
                assert min(output_size(options, (640, 480))) >= 1


@seeded
@given(st.integers(1, 10**6), st.integers(1, 10**6), st.sampled_from(["x", "X", "×", " x "]))
def test_sizes_and_factors_read_back(first, second, times):
    assert values.size(f"{first}{times}{second}") == values.open_size(f"{first}{times}{second}") == (first, second)
    assert values.factors(f"{first},{second}") == (float(f"{first}.{second}"),) * 2
    assert values.factors(f"{first}%{times}{second}") == (first / 100, second)


@seeded
@given(st.lists(typed, max_size=5).map("\n".join))
def test_kernels(text):
    with contextlib.suppress(ValueError):
        assert math.isclose(np.sum(parse_kernel(text)), 1)


@seeded
@given(
    st.lists(st.tuples(st.sampled_from([*"WHFAICX", "XMATRIX=", "C420p1", "Cmono"]), typed).map("".join), max_size=3)
)
def test_y4m_headers(fields):
    try:
        header = y4m.Header.parse(" ".join(["YUV4MPEG2 W6 H4", *fields]).encode())
    except ValueError as error:
        assert "Y4M" in str(error) or "interlaced" in str(error)
    else:
        assert y4m.Header.parse(bytes(header)) == header


@seeded
@given(st.integers(1, 9), st.integers(1, 9), st.sampled_from(list(LAYOUTS.values())), st.integers(1, 10**7))
def test_raw_frames(width, height, layout, length):
    raw = RawFormat((width, height), layout)
    frame = Frame(unpack(noise(raw.frame_bytes), raw), layout.format, layout.bits)
    packed = np.frombuffer(b"".join(part.tobytes() for part in pack(frame, layout.packing)), np.uint8)
    assert [plane.tobytes() for plane in unpack(packed, raw)] == [plane.tobytes() for plane in frame.planes]
    for suggested in filter(None, fitting_formats(length, raw).partition("fit: ")[2].split(", ")):
        assert length % raw_format(suggested).frame_bytes == 0


def write_sample(name):
    if name == "deep.png":
        write_png(name, noise(6, 8, 4, dtype=np.uint16), 16, 6)
    elif name.startswith("clip"):
        make_clip(name, size="16x16", frames=3, sound=name != "clip.y4m")
    else:
        first, *others = map(Image.fromarray, noise(2, 6, 8, 3))
        many = {"save_all": True, "append_images": others} if name.startswith("pages") else {}
        exif = Image.Exif()
        exif[274] = 6
        first.save(name, exif=exif.tobytes(), **many)


SAMPLES = [
    "deep.png",
    "one.jpg",
    "one.bmp",
    "one.ppm",
    *(f"pages.{suffix}" for suffix in ("png", "gif", "tif", "webp")),
]
SAMPLES += [f"clip.{suffix}" for suffix in ("y4m", "mp4", "mkv", "avi", "ts")]


def damaged(data, chance):
    data = bytearray(data)
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(min(len(data), chance.choice([32, 256, len(data)])))
        data[at : at + chance.choice([0, 1, 1, 1])] = [chance.choice([0, 1, 255, chance.randrange(256)])]
    return data[: chance.randrange(len(data))] if chance.random() < 0.15 else data


def size_of(path):
    if path.suffix == ".tif":
        with tifffile.TiffFile(path) as tiff:
            return tiff.pages[0].imagewidth, tiff.pages[0].imagelength
    with av.open(str(path)) as video:
        picture = next(video.decode(video=0))
        return picture.width, picture.height


@pytest.mark.usefixtures("edge")  # For its clearing up after main.
@pytest.mark.parametrize("name", SAMPLES)
def test_damaged_files(caplog, name):
    write_sample(name)
    original, chance = Path(name).read_bytes(), random.Random(name)
    target = Path("out.mkv" if name.startswith("clip") else "out.tif")
    for _ in range(25):
        Path(name).write_bytes(damaged(original, chance))
        target.write_bytes(b"precious")
        caplog.clear()
        status = main(["scale", name, str(target), "--size", "8x8"])
        if status == 0:
            assert size_of(target) == (8, 8)
        else:
            assert (status, target.read_bytes()) == (2, b"precious")
            assert caplog.messages[-1].startswith((name, str(target)))
        assert files_here() == sorted([name, str(target)])
