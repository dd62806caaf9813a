"""A live source's JPEGs are decoded only for those who read them, and can be passed on as they came."""

import contextlib
import io
import os
import pickle
import queue
from dataclasses import replace

import numpy as np
import pytest
import simplejpeg
from PIL import Image, ImageOps

import edge
from edge.correct.stage import CorrectionStage
from edge.formats import mjpeg as lazy
from edge.formats import mjpeg as mjpeg_format
from edge.formats.decoder import Decoder
from edge.frames.deferred import original_jpeg
from edge.geometry.streams import cheapest_stream, finest_stream, pixels_in_view
from edge.live.params import ViewParams
from edge.sources.camera.messages import BufferLayout
from edge.sources.camera.unpack import DeferredUnpacker, unpack
from edge.sources.files.display import DisplayInfo
from edge.view.chain import ViewChain, changes_nothing
from tests.sources.footage import encoded, index_of, jpeg
from tests.sources.network.cameras import camera, mjpeg, rtp, rtsp
from tests.sources.reading import live, picture, shown
from tests.support import photograph, wait_until

PHOTO = photograph()[:256, 96:416]


@contextlib.contextmanager
def receiving(defers=True, **settings):
    """Gives the source, and a function that has its camera send JPEGs and returns the next frame."""
    waiting = queue.SimpleQueue()

    def send(*jpegs):
        for data in jpegs:
            waiting.put(data)
        return wait_until(lambda: not (frame := source.read()).fault and not frame.repeated and frame)

    with camera(mjpeg(frames=iter(waiting.get, None))) as server, live(f"http://{server.place}/", **settings) as source:
        source.defers_decoding = defers
        yield source, send
        waiting.put(None)


@pytest.fixture
def decodes(monkeypatch):
    """The names of the decoders that have run since it was last cleared."""
    calls = []

    def count(owner, name):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *args, **keywords: calls.append(name) or real(*args, **keywords))

    count(Decoder, "decode_still")
    count(simplejpeg, "decode_jpeg")
    monkeypatch.setattr(lazy, "_TRUST_SECONDS", 600)
    return calls


def holed(data):
    """Whole at both ends, so that only counting its blocks shows the loss."""
    return data[:1000] + data[1400:]


def without_tables(data):
    return data[: data.index(b"\xff\xc4")] + data[data.index(b"\xff\xda") :]


def saved(image, **options):
    file = io.BytesIO()
    image.save(file, "JPEG", **options)
    return file.getvalue()


def test_nothing_is_decoded_until_pixels_are_read_and_then_only_once(decodes):
    data, params = encoded(PHOTO), ViewParams().updated({"scale": 1})
    with receiving() as (_, send):
        send(data)
        decodes.clear()
        frame = CorrectionStage()(send(data), params, shown=True)
    small = cheapest_stream(params.updated({"scale": 0.25}), frame)
    ViewChain(live=True).skip(frame)
    assert frame.size == frame.nominal == frame.finest.size == pixels_in_view(params, frame) == (320, 256)
    assert changes_nothing(params, cheapest_stream(params, frame)) and small.size == (80, 64)
    assert original_jpeg(small) is None and not decodes
    assert original_jpeg(frame) == data and decodes == ["decode_jpeg"]
    assert frame.planes[0] is finest_stream(small).planes[0] and decodes == ["decode_jpeg", "decode_still"]
    assert original_jpeg(frame) == data
    assert original_jpeg(replace(frame, planes=frame.copy().planes)) is None
    assert np.array_equal(pickle.loads(pickle.dumps(frame)).planes[0], frame.planes[0])


@pytest.mark.parametrize(
    "data",
    [
        *(encoded(PHOTO, subsampling=each) for each in (0, 1, 2)),
        encoded(PHOTO[:255, :319], progressive=True),
        saved(Image.fromarray(PHOTO).convert("L")),
    ],
    ids=["444", "422", "420", "odd and progressive", "grey"],
)
def test_late_pixels_are_those_that_a_program_gets(data):
    with receiving() as (_, send), receiving(defers=False) as (_, send_to_program):
        send(jpeg(0)), send(data)
        frame, expected = send(data), send_to_program(data)
    assert type(expected) is edge.Frame and (frame.format, frame.size) == (expected.format, expected.size)
    assert all(map(np.array_equal, frame.planes, expected.planes))
    assert original_jpeg(CorrectionStage()(frame, ViewParams(), shown=True)) == data


@pytest.mark.parametrize(("options", "size"), [({"scale": 0.5}, (160, 128)), ({"size": "30x"}, (40, 32))])
def test_a_small_view_is_decoded_small_unless_its_method_is_named(options, size, decodes):
    data, params = encoded(PHOTO, quality=95), ViewParams().updated(options)
    with receiving() as (_, send):
        send(data)
        decodes.clear()
        frame = send(data)
    small = cheapest_stream(params, frame)
    expected = Image.open(io.BytesIO(data)).resize(size, Image.BOX)
    assert np.abs(small.to_array("gray").astype(int) - expected.convert("L")).mean() < 1
    assert np.abs(small.to_array("rgb").astype(int) - expected).mean() < 4
    assert decodes == ["decode_jpeg"] and small.nominal == frame.size
    for change in {"method": "lanczos"}, {"zoom": 8}:
        assert cheapest_stream(params.updated(change), frame) is frame


def test_missing_huffman_tables_are_added():
    data = encoded(PHOTO)
    with receiving() as (_, send):
        assert original_jpeg(send(without_tables(data))) == data


def test_what_a_client_would_show_otherwise_is_not_passed_on():
    image, exif = Image.fromarray(PHOTO), Image.Exif()
    exif[0x0112] = 6
    plain, turned = saved(image), saved(image, exif=exif)
    with receiving() as (_, send), receiving(capture_format="gray") as (_, send_for_luma):
        assert original_jpeg(send_for_luma(plain)) is None
        assert original_jpeg(send(plain)) == plain
        send(turned)
        frame = send(turned)
        assert original_jpeg(frame) is None
        assert (
            np.abs(frame.to_array("rgb").astype(int) - ImageOps.exif_transpose(Image.open(io.BytesIO(turned)))).mean()
            < 3
        )
        assert original_jpeg(send(plain[:2] + b"\xff\xfe\0\x0cCS=ITU601\0" + plain[2:])) is None
        assert original_jpeg(send(plain)) == plain


READERS = {
    "whole": lambda frame: index_of(frame.planes[0]),
    "small": lambda frame: index_of(
        np.kron(cheapest_stream(ViewParams(scale=(0.5, 0.5)), frame).planes[0], np.ones((2, 2)))
    ),
    "passed on": lambda frame: index_of(np.asarray(Image.open(io.BytesIO(original_jpeg(frame))))),
}


@pytest.mark.usefixtures("decodes")
@pytest.mark.parametrize("read", READERS.values(), ids=READERS)
def test_the_last_whole_picture_stands_in_for_damage_that_is_found_late(read):
    with receiving() as (source, send):
        *_, frame = map(send, [jpeg(1), jpeg(2), holed(jpeg(3)), holed(jpeg(4))])
        assert (read(frame), read(frame), source.status.damaged) == (2, 2, 1)
        # From then on frames are checked as they come, so the stand-in does not pass for a live picture.
        assert (read(send(holed(jpeg(5)), jpeg(6))), source.status.damaged) == (6, 2)


def test_a_program_gets_no_stand_in():
    with receiving(defers=False) as (source, send):
        assert [index_of(send(*each).planes[0]) for each in ([jpeg(1)], [holed(jpeg(2)), jpeg(3)])] == [1, 3]
        assert source.status.damaged == 1


def test_damage_is_noticed_with_nobody_reading(monkeypatch):
    monkeypatch.setattr(lazy, "_TRUST_SECONDS", 0)
    with receiving() as (source, send):
        send(jpeg(1)), send(holed(jpeg(2)), jpeg(3))
        assert source.status.damaged == 1


def test_changed_bytes_never_break_a_reader():
    random, whole = np.random.default_rng(0), np.frombuffer(jpeg(1), np.uint8)
    decoder = lazy.MjpegDecoder(lazy.UprightDecoder(DisplayInfo.of), lambda: None)
    for count in range(300):
        data = whole.copy()
        data[random.integers(len(data), size=2)] = random.integers(256, size=2)
        decoder(whole.tobytes())
        if frame := decoder(data.tobytes()):
            small = cheapest_stream(ViewParams(scale=(0.5, 0.5)), frame)
            for each in (small, frame) if count % 2 else (frame,):
                assert each.planes[0].shape[1::-1] == each.size
            if passed_on := original_jpeg(frame):
                assert np.asarray(Image.open(io.BytesIO(passed_on))).shape[1::-1] == frame.size


def test_rtsp_jpegs_are_passed_on():
    coding = ("-c", "mjpeg", "-pix_fmt", "yuvj420p", "-huffman", "default", "-force_duplicated_matrix", 1, "-q", 3)
    with camera(rtsp(*rtp(*coding))) as server, live(f"rtsp://{server.place}/") as source:
        source.defers_decoding = True
        frame = picture(source)
    assert READERS["passed on"](frame) == READERS["whole"](frame)


@pytest.mark.parametrize("luma_only", [False, True])
def test_a_usb_cameras_jpegs(luma_only, decodes):
    whole, layout = encoded(PHOTO, subsampling=1), BufferLayout("mjpeg", (320, 256), 0, luma_only=luma_only)
    deferred = DeferredUnpacker(lambda: None)
    deferred(np.frombuffer(whole, np.uint8), layout)
    for data in whole + bytes(99), without_tables(whole), whole[:-2]:
        decodes.clear()
        frame = deferred(buffer := np.frombuffer(data, np.uint8), layout)
        assert "decode_still" not in decodes
        assert original_jpeg(frame) == (None if luma_only else whole)
        assert all(map(np.array_equal, frame.planes, unpack(buffer, layout).planes))
    assert original_jpeg(deferred(np.frombuffer(holed(whole), np.uint8), layout)) in (None, whole)
    for data in b"", whole[:100], whole[:-900]:
        assert deferred(np.frombuffer(data, np.uint8), layout) is None


@pytest.mark.parametrize("is_pipe", [False, True])
def test_the_jpegs_of_a_played_file_or_a_pipe_are_passed_on(is_pipe, tmp_path):
    path, jpegs = tmp_path / "clip.mjpeg", [jpeg(index) for index in range(3)]
    os.mkfifo(path) if is_pipe else path.write_bytes(b"".join(jpegs))
    with live(path, shown(), fps=200) as source:
        if is_pipe:
            path.write_bytes(b"".join(jpegs))
        assert [original_jpeg(picture(source)) for _ in jpegs] == jpegs


@pytest.mark.parametrize(
    "damaged",
    [
        lambda data: data[:3000] + data[4400:],
        lambda data: data[:3000] + bytes(1400) + data[4400:],
        lambda data: data[:3000] + b"\xff\xc4" + data[3002:],
    ],
    ids=["a lost packet", "a zeroed one", "a stray marker"],
)
def test_a_clean_cameras_blocks_are_seldom_counted_until_damage_shows(damaged, monkeypatch):
    counted, fault_in = [], mjpeg_format.fault_in
    monkeypatch.setattr(mjpeg_format, "fault_in", lambda data: counted.append(data) or fault_in(data))
    whole, layout = encoded(PHOTO), BufferLayout("mjpeg", (320, 256), 0)
    deferred = DeferredUnpacker(lambda: None)

    def passed_on(data, times):
        counted.clear()
        frames = (deferred(np.frombuffer(data, np.uint8), layout) for _ in range(times))
        return {frame and original_jpeg(frame) for frame in frames}

    assert passed_on(whole, 17) == passed_on(whole, 32) == {whole} and len(counted) == 4
    assert passed_on(damaged(whole), 1) <= {whole, None}
    assert passed_on(whole, 32) == {whole} and len(counted) == 32
