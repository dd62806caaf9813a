"""What can be checked of V4L2 without a device. tools/check-cameras has two."""

import numpy as np
import pytest
import simplejpeg

from edge.device import v4l2
from edge.frames.color import to_rgb
from edge.options.source import SourceOptions
from edge.sources.camera.faults import CameraFault
from edge.sources.camera.messages import BufferLayout
from edge.sources.camera.source import CameraSource
from edge.sources.camera.unpack import unpack
from edge.sources.camera.webcam_formats import candidate_formats
from tests.sources.reading import no_signal
from tests.support import photograph


@pytest.mark.parametrize(
    ("offered", "wanted", "expected"),
    [
        (["UYVY", "Y16 ", "GREY", "BGR3", "MJPG"], None, ["Y16 "]),
        (["MJPG", "YUYV", "H264"], None, ["YUYV", "MJPG"]),
        (["MJPG", "YUYV"], "mjpeg", ["MJPG"]),
        (["YUYV"], "gray16", ["YUYV"]),
        (["MJPG", "YUYV"], "gray", ["YUYV", "MJPG"]),
        (["YUYV", "GREY"], "gray", ["GREY"]),
        (["YUYV", "Y16 "], "gray16", ["Y16 "]),
    ],
)
def test_16_bit_data_is_preferred_and_mjpeg_is_the_fallback(offered, wanted, expected):
    assert candidate_formats(v4l2.DeviceInfo("webcam", True, offered), wanted) == expected


def test_devices_that_cannot_serve_say_so(tmp_path):
    with pytest.raises(CameraFault, match="has no nv12 format: it has yuyv, mjpeg"):
        candidate_formats(v4l2.DeviceInfo("webcam", True, ["MJPG", "YUYV"]), "nv12")
    with pytest.raises(CameraFault, match="use --source picam"):
        candidate_formats(v4l2.DeviceInfo("unicam", False, []), None)
    (tmp_path / "video0").touch()
    with CameraSource(str(tmp_path / "video0"), SourceOptions()) as source:
        no_signal(source, "not a usable V4L2 device")


@pytest.mark.parametrize(("packing", "pair"), [("yuyv", [1, 100, 2, 200]), ("uyvy", [100, 1, 200, 2])])
def test_padded_pairs(packing, pair):
    rows = np.array([[*pair, *pair, 255, 255, 255, 255]] * 2, np.uint8)
    frame = unpack(rows.ravel(), BufferLayout(packing, (4, 2), 12))
    assert [plane.tolist() for plane in frame.planes] == [[[1, 2, 1, 2]] * 2, [[100, 100]], [[200, 200]]]


@pytest.mark.parametrize(
    ("packing", "row", "luma"),
    [
        ("yuyv", [1, 100, 2, 200], [1, 2]),
        ("rgb", [255, 0, 0, 9, 9, 9], [76, 9]),
        ("gray16", [0, 0, 255, 255], [0, 255]),
    ],
)
def test_any_format_gives_its_luma(packing, row, luma):
    frame = unpack(np.array(row * 2, np.uint8), BufferLayout(packing, (2, 2), len(row), luma_only=True))
    assert [plane.tolist() for plane in frame.planes] == [[luma] * 2]


def test_padded_16_bit_grey():
    rows = np.array([[29000, 31000, 0], [1, 65535, 0]], "<u2")
    frame = unpack(rows.view(np.uint8).ravel(), BufferLayout("gray16", (2, 2), 6))
    assert np.array_equal(frame.planes[0], rows[:, :2])


def test_mjpeg_is_decoded_and_a_damaged_frame_is_skipped():
    jpeg = np.frombuffer(simplejpeg.encode_jpeg(photograph("astronaut"), 90, colorsubsampling="422"), np.uint8)
    layout = BufferLayout("mjpeg", (512, 512), 0)
    assert np.abs(to_rgb(unpack(jpeg, layout)).astype(int) - simplejpeg.decode_jpeg(jpeg)).mean() < 1.5
    assert unpack(jpeg[:5000], layout) is None
    assert unpack(jpeg[100:], layout) is None


@pytest.mark.parametrize("luma_only", [False, True])
def test_mjpeg_as_webcams_send_it(luma_only):
    whole = simplejpeg.encode_jpeg(photograph("astronaut"), 90, colorsubsampling="422")
    layout = BufferLayout("mjpeg", (512, 512), 0, luma_only=luma_only)
    luma = simplejpeg.decode_jpeg(whole, "GRAY")[..., 0]
    without_huffman_tables = whole[: whole.index(b"\xff\xc4")] + whole[whole.index(b"\xff\xda") :]
    spare_header_bytes = whole[:20] + bytes(2) + whole[20:]
    for data in whole + bytes(99), whole[:-2] + bytes(50), without_huffman_tables, spare_header_bytes:
        frame = unpack(np.frombuffer(data, np.uint8), layout)
        assert len(frame.planes) == (1 if luma_only else 3)
        assert np.abs(frame.planes[0].astype(int) - luma).max() <= 1
    for data in b"", whole[:100], whole[:-900], whole[2:], whole[:300] + whole[1200:], whole[:5000] + whole:
        assert unpack(np.frombuffer(data, np.uint8), layout) is None


@pytest.mark.parametrize("packing", ["yuv420", "nv12", "yuyv", "gray16", "bgr"])
def test_a_short_frame_is_skipped(packing):
    assert unpack(np.zeros(32, np.uint8), BufferLayout(packing, (4, 4), 12)) is None
