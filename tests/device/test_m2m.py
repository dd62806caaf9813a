"""The memory-to-memory encoder, on a fake of a Pi's driver. tools/check-cameras runs it on a real kernel."""

import contextlib
import runpy
import shutil
import subprocess
from fractions import Fraction

import av
import numpy as np
import pytest

from edge.device import m2m, v4l2
from tests.device.bcm2835 import hang, refusing


def opened(codec="H264", size=(70, 50)):
    rate = Fraction(30000, 1001) if codec == "H264" else None
    controls = {m2m.KEY_FRAME_PERIOD if rate else m2m.JPEG_QUALITY: 100}
    path = v4l2.find_encoder(m2m.YUV420, codec)
    return contextlib.closing(m2m.M2mEncoder(path, codec, size, controls, full_range=not rate, rate=rate))


def flat(level, size=(70, 50)):
    return [np.full((size[1] // pitch, size[0] // pitch), level, np.uint8) for pitch in (1, 2, 2)]


def test_encoders_are_found_by_what_they_do(bcm2835):
    found = [v4l2.find_encoder(m2m.YUV420, codec) for codec in ("H264", "JPEG", "HEVC")]
    assert found == [f"{bcm2835.folder}/video22", f"{bcm2835.folder}/video23", None]


@pytest.mark.parametrize(("separates_headers", "least_buffers"), [(False, 1), (True, 1), (True, 3)])
def test_each_frame_comes_back_before_the_next_is_given(bcm2835, separates_headers, least_buffers):
    bcm2835.seconds, bcm2835.separates_headers, bcm2835.least_buffers = 0.01, separates_headers, least_buffers
    decoder = av.CodecContext.create("h264", "r")
    decoder.thread_count = 1
    with opened() as encoder:
        # Times that stand still, and one that 32 bits of seconds do not hold.
        for level, timestamp_ns in (40, 0), (90, 0), (140, 10**9), (190, 2**32 * 10**9):
            (picture,) = decoder.decode(av.Packet(b"".join(encoder.encode(flat(level), timestamp_ns))))
            assert picture.to_ndarray().mean() == pytest.approx(level, abs=2)
    assert bcm2835.started[0].rate == Fraction(30000, 1001)


def test_the_padding_of_a_macroblock_repeats_the_edges(bcm2835):
    planes = [np.random.default_rng(0).integers(0, 256, plane.shape, np.uint8) for plane in flat(0)]
    with opened("JPEG") as encoder:
        encoder.encode(planes)
    for given, taken, side in zip(planes, bcm2835.started[0].padded, (16, 8, 8), strict=True):
        expected = np.pad(given, [(0, -length % side) for length in given.shape], "edge")
        assert np.array_equal(taken[:, : expected.shape[1]], expected)


@pytest.mark.parametrize("size", [(1922, 64), (64, 1922)])
def test_a_size_that_the_driver_clamps_is_refused(bcm2835, size):
    with pytest.raises(OSError, match=f"does not take {size[0]}x{size[1]}"):
        opened(size=size)


@pytest.mark.parametrize("call", ["s_fmt", "s_parm", "s_ctrl", "reqbufs", "querybuf", "qbuf", "streamon", "dqbuf"])
def test_a_refusal_at_any_step_leaves_nothing_open(bcm2835, call):
    bcm2835.refuse = refusing(call)
    with pytest.raises(OSError, match="Input/output error") as caught, opened() as encoder:
        encoder.encode(flat(90))
    assert caught.traceback and bcm2835.held == 0


def test_a_firmware_that_hangs_is_given_up(bcm2835, monkeypatch):
    hang(bcm2835, monkeypatch)
    with opened() as encoder, pytest.raises(OSError, match="does not answer"):
        encoder.encode(flat(90))


def test_a_frame_that_is_marked_as_spoiled_is_not_passed_on(bcm2835):
    bcm2835.flags_errors = True
    with opened() as encoder, pytest.raises(OSError, match="spoiled"):
        encoder.encode(flat(90))


def test_part_of_a_frame_is_not_passed_on(bcm2835):
    with opened("JPEG") as encoder, pytest.raises(OSError, match="does not fit"):
        bcm2835.started[0].queues[v4l2.CAPTURE_MPLANE].length = 256
        encoder.encode(flat(90))


# For each layout: the kernel's structure, its fields, and the same values as the module packs them.
STRUCTURES = {
    "_FORMAT": (
        "v4l2_format",
        ".type = 1, .fmt.pix_mp = {.width = 2, .height = 3, .pixelformat = V4L2_PIX_FMT_YUV420, .field = 4,"
        " .colorspace = 5, .plane_fmt = {{.sizeimage = 6, .bytesperline = 7}}, .num_planes = 8, .quantization = 9}",
        (1, 2, 3, m2m.YUV420.encode(), 4, 5, 6, 7, 8, 9),
    ),
    "_BUFFER": (
        "v4l2_buffer",
        ".index = 1, .type = 2, .flags = 3, .timestamp = {4, 5}, .memory = 6, .m.planes = (void *)7, .length = 8",
        range(1, 9),
    ),
    "_PLANE": ("v4l2_plane", ".bytesused = 1, .length = 2, .m.mem_offset = 3, .data_offset = 4", range(1, 5)),
    "_SELECTION": ("v4l2_selection", ".type = 1, .target = V4L2_SEL_TGT_CROP, .r = {0, 0, 2, 3}", range(1, 4)),
    "_STREAMPARM": ("v4l2_streamparm", ".type = 1, .parm.output.timeperframe = {2, 3}", range(1, 4)),
}
CONSTANTS = {
    "V4L2_CID_MPEG_VIDEO_BITRATE": m2m.BIT_RATE,
    "V4L2_CID_MPEG_VIDEO_FORCE_KEY_FRAME": m2m.FORCE_KEY_FRAME,
    "V4L2_CID_MPEG_VIDEO_H264_I_PERIOD": m2m.KEY_FRAME_PERIOD,
    "V4L2_CID_JPEG_COMPRESSION_QUALITY": m2m.JPEG_QUALITY,
    "V4L2_BUF_FLAG_ERROR": m2m._FLAG_ERROR,
    "V4L2_COLORSPACE_JPEG": m2m._FULL_RANGE[0],
    "V4L2_QUANTIZATION_FULL_RANGE": m2m._FULL_RANGE[1],
    "V4L2_COLORSPACE_SMPTE170M": m2m._LIMITED_RANGE[0],
    "V4L2_QUANTIZATION_LIM_RANGE": m2m._LIMITED_RANGE[1],
}


@pytest.mark.parametrize(
    ("compiler", "pointer"), [("gcc", v4l2.POINTER), ("aarch64-linux-gnu-gcc", 8), ("arm-linux-gnueabihf-gcc", 4)]
)
def test_the_structures_are_laid_out_as_a_compiler_lays_out_the_kernels(compiler, pointer, monkeypatch, tmp_path):
    if not shutil.which(compiler):
        pytest.skip(f"needs {compiler}")
    monkeypatch.setattr(v4l2, "POINTER", pointer)
    layouts = runpy.run_path(m2m.__file__)
    lines = ["#include <linux/videodev2.h>"]
    lines += [f'_Static_assert({name} == {value}, "");' for name, value in CONSTANTS.items()]
    for name, (kind, fields, _) in STRUCTURES.items():
        lines.append(f'struct {{ struct {kind} it; char end[8]; }} {kind} = {{{{{fields}}}, "the end"}};')
        lines.append(f'_Static_assert(sizeof(struct {kind}) == {layouts[name].size}, "");')
    command = [compiler, "-D_TIME_BITS=64", "-D_FILE_OFFSET_BITS=64", "-c", "-xc", "-", "-o", tmp_path / "layouts.o"]
    subprocess.run(command, input="\n".join(lines), text=True, check=True)
    compiled = (tmp_path / "layouts.o").read_bytes()
    for name, (*_, values) in STRUCTURES.items():
        assert layouts[name].pack(*values) + b"the end" in compiled, name
