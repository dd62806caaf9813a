"""What is read and saved of a 32×24 sensor with two objects of one pixel and a stuck pixel."""

import io
import subprocess
import threading
from functools import partial

import numpy as np
import PIL.Image
import pytest
import tifffile

import edge
from edge.core.coding import Coding
from edge.frames.frame import Frame
from edge.frames.still import Still
from edge.jobs.runner import FileJob
from edge.jobs.scaling import plan_scaling
from edge.options.files import InputOptions, OutputOptions
from edge.options.view import ViewOptions
from edge.sinks.files.capture import encode_still
from edge.view.overlays.marks import Canvas
from tests.service.support import serving
from tests.support import run_edge, wait_until
from tests.view.thermal import COLD, HOT, centikelvin, filmed, room

UNIT = "unit: centikelvin; Celsius = -273.15 + 0.01 * sample"
_DEGREES = filmed(room(), 200)
_DEGREES[:, 3, 3] = 150
PLANES = centikelvin(_DEGREES[(abs(_DEGREES - room())[:, [8, 15], [20, 6]] < 0.29).all(axis=1)])


def extremes(found):
    return found["min"], found["max"]


def scale(source, target, **options):
    """`edge scale` of one frame, in this process."""
    operation = partial(plan_scaling, ViewOptions().given(options))
    FileJob(operation, InputOptions(frames=1), OutputOptions()).run(str(source), str(target))


def stated_extremes(path):
    """In degrees, by the file's own unit. None if it states none."""
    with edge.open(path) as source:
        unit, plane = source.origin.tags.temperature, next(iter(source)).planes[0]
    return unit and (unit.value(float(plane.min())), unit.value(float(plane.max())))


def test_the_service_reads_records_and_captures_what_is_there(tmp_path):
    flags = "--source", "-", "--raw", "32x24:gray16le", "--temperature", "centikelvin", "--record-raw", tmp_path
    done = threading.Event()
    with serving(*flags, stdin=subprocess.PIPE, bufsize=0) as service:

        def film():
            for plane in np.tile(PLANES, (50, 1, 1)):
                if done.wait(0.02):
                    return
                service.process.stdin.write(plane.tobytes())

        (camera := threading.Thread(target=film)).start()
        try:
            wait_until(lambda: service.state()["correction"]["mended"] == 1)
            assert extremes(service.state()["temperature"]) == pytest.approx((COLD, HOT), abs=0.3)
            with service.stream("/stream?key=a&merge=on") as stream:
                next(stream)
                watched = service.request("/state?key=a").json["result"]["viewer"]["temperature"]
            assert extremes(watched) == pytest.approx((COLD, HOT), abs=0.3)
            service.control(mend=False)
            wait_until(lambda: service.state()["temperature"]["max"] == 150)
            assert not service.state()["correction"]["mending"]
            png = PIL.Image.open(io.BytesIO(service.request("/capture?format=lossless").body))
            assert png.text["Description"] == UNIT and (np.asarray(png) == PLANES).all(axis=(1, 2)).any()
            with tifffile.TiffFile(io.BytesIO(service.request("/capture?format=tiff").body)) as tiff:
                assert tiff.pages[0].description == UNIT and (tiff.asarray() == PLANES).all(axis=(1, 2)).any()
            assert service.wait_for_output("raw", "active")
            wait_until(lambda: min(tmp_path.glob("*.tif")).stat().st_size > 12 * PLANES[0].nbytes)
        finally:
            done.set()
            camera.join()
        service.process.kill()
        service.process.wait()
    with edge.open(min(tmp_path.glob("*.tif"))) as source:
        recorded = np.stack([frame.planes[0] for frame in source])
    assert len(recorded) > 6 and np.array_equal(recorded[:6], PLANES[:6])


@pytest.mark.parametrize("blur", [0, 0.5])
@pytest.mark.parametrize("unit", ["celsius", "centikelvin"])
def test_merged_and_stacked_pictures_keep_the_objects_in_their_legends_and_values(unit, blur, monkeypatch):
    drawn, draw = [], Canvas.extremes
    monkeypatch.setattr(Canvas, "extremes", lambda canvas, found: drawn.append(found) or draw(canvas, found))
    planes = filmed(room((0, 31), blur=blur), 16)
    planes = planes if unit == "celsius" else centikelvin(planes)
    legend = {"temperature": unit, "legend": True, "scale": 8}
    saved = [edge.stack(list(planes), temperature=unit)]
    for merge in ("off", "on"):
        shown, raw = edge.View(merge=merge, **legend), edge.View(merge=merge, scale=3, temperature=unit)
        saved.append([(shown(plane), raw(plane)) for plane in planes][-1][1])
    for values in saved:
        degrees = values if unit == "celsius" else values / 100 - 273.15
        assert (degrees.min(), degrees.max()) == pytest.approx((COLD, HOT), abs=0.3)
    edge.stack(list(planes), **legend)
    assert len(drawn) == 33
    assert np.abs(np.array([(found.min, found.max) for found in drawn]) - (COLD, HOT)).max() < 0.3


@pytest.mark.parametrize(
    ("format", "plane", "bits", "unit"),
    [
        ("png", PLANES[0], 16, "centikelvin"),
        ("tiff", PLANES[0] >> 2, 14, "0.04,-273.15"),
        ("png", _DEGREES[0] * 1.8 + 32, 32, "fahrenheit"),
        ("tiff", _DEGREES[0], 32, "celsius"),
    ],
)
def test_a_capture_states_its_unit(tmp_path, format, plane, bits, unit):
    frame = Frame((plane,), Frame.from_array(plane).format, bits)
    coding = ViewOptions().given({"temperature": unit}).temperature
    (path := tmp_path / f"raw.{format}").write_bytes(encode_still(Still(frame), format, temperature=coding))
    with edge.open(path) as source:
        degrees = source.origin.tags.temperature.value(next(iter(source)).planes[0].astype(float))
    assert np.abs(degrees - _DEGREES[0]).max() < 0.04


def test_scale_keeps_a_stated_unit_with_the_values_and_uses_it_for_a_legend(tmp_path):
    raw, again, shown = (tmp_path / name for name in ("raw.tif", "again.png", "shown.png"))
    scale("sim:thermal", raw, scale=1, temperature="centikelvin")
    scale(raw, again, scale=1)
    assert PIL.Image.open(again).text == {"Description": UNIT}
    scale(again, shown, legend=True, range="10,40")
    view = edge.View(legend=True, range="10,40", temperature="centikelvin")
    assert np.array_equal(PIL.Image.open(shown), view(tifffile.imread(raw))) and not PIL.Image.open(shown).text


@pytest.mark.parametrize("format", ["png", "tiff"])
def test_a_unit_does_not_change_how_12_or_14_bits_are_stored(tmp_path, format):
    frame = Frame((PLANES[0] >> 2,), Frame.from_array(PLANES[0]).format, 14)
    (source := tmp_path / "in.y4m").write_bytes(
        b"YUV4MPEG2 W32 H24 F9:1 Cmono12\nFRAME\n" + (PLANES[0] >> 4).astype("<u2").tobytes()
    )
    scale(source, plain := tmp_path / f"plain.{format}", method="nearest")
    scale(source, stated := tmp_path / f"stated.{format}", method="nearest", temperature="0.16,-273.15")
    assert np.array_equal(PIL.Image.open(plain), PIL.Image.open(stated))
    assert stated_extremes(stated) == pytest.approx((COLD, 150), abs=0.5)
    captures = (encode_still(Still(frame), format, temperature=unit) for unit in (None, Coding(-273.15, 0.04)))
    assert np.array_equal(*(PIL.Image.open(io.BytesIO(each)) for each in captures))


def test_a_deep_stack_states_a_unit_only_while_it_holds_temperatures(tmp_path):
    (source := tmp_path / "room.raw").write_bytes((centikelvin(filmed(room(), 20)) >> 4).astype("<u2").tobytes())
    flags, path = ("--raw", "32x24:gray12", "--temperature", "0.16,-273.15"), tmp_path / "stack.tif"
    run_edge("stack", source, path, *flags, "--depth", 16)
    assert stated_extremes(path) == pytest.approx((COLD, HOT), abs=0.3)
    with serving("--source", "sim:thermal", "--temperature", "centikelvin") as service:
        path.write_bytes(service.request("/stack?frames=2&depth=16&format=tiff").body)
        assert tifffile.tiffcomment(path) == UNIT
        path.write_bytes(service.request("/stack?frames=2&depth=16&format=tiff&range=20,40").body)
        assert stated_extremes(path) is None
    run_edge("stack", "sim:thermal", path, "--temperature", "centikelvin", "--frames", 2, "--depth", 16)
    assert tifffile.tiffcomment(path) == UNIT
