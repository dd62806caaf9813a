"""Taking a flat and a dark from a running source."""

import contextlib
from dataclasses import replace

import numpy as np
import pytest

from edge.correct.flatfiles import Reference
from edge.errors import InputError
from edge.live import flatfield
from edge.live.hub import Hub
from edge.live.params import ViewParams
from edge.options.source import CameraControls, SourceOptions
from edge.sources.live import open_live
from edge.sources.sim.filming import HarbourFilm
from tests.core.images import noise
from tests.correct.microscope import corrected, saved, unevenness
from tests.support import wait_until

SIZE = 96, 64
EMPTY, DARK = CameraControls(focus=10, gain=1), CameraControls(exposure=0.1, gain=1)


@pytest.fixture(autouse=True)
def few_frames(monkeypatch):
    monkeypatch.setattr(flatfield, "FRAMES", 8)


@contextlib.contextmanager
def running(controls, name="sim:microscope", **params):
    options = SourceOptions(source=name, capture_size=SIZE, fps=100)
    with open_live(options, controls) as source, Hub(source, ViewParams().updated(params)) as hub:
        yield hub, source


def test_they_are_taken_without_the_present_corrections_and_even_the_field(tmp_path):
    files = {kind: tmp_path / f"{kind}{flatfield.SUFFIX}" for kind in ("flat", "dark", "again")}
    for kind, controls in ("dark", DARK), ("flat", EMPTY):
        with running(controls) as (hub, source):
            flatfield.take(hub, source, kind, files[kind])
    with running(replace(EMPTY, white_balance=(1.0, 2.0)), flat=str(files["flat"])) as (hub, source):
        wait_until(lambda: hub.corrected() and hub.correction.applied)
        flatfield.take(hub, source, "flat", files["again"])
        assert hub.correction.memory > 6 * SIZE[0] * SIZE[1]
    frame = HarbourFilm("sim:microscope", SIZE).frame(1000, EMPTY)
    after = corrected(frame, flat=files["again"], dark=files["dark"])
    assert unevenness(frame.to_array(), 9) > 0.25 and unevenness(after.to_array(), 9) < 0.02 and after.defects.mended


@pytest.mark.parametrize(
    ("kind", "controls", "message"),
    [
        ("flat", DARK, "the flat is nearly black"),
        ("flat", CameraControls(focus=10, exposure=80, gain=8), "the flat is clipped"),
        ("dark", EMPTY, "the dark has light in it"),
    ],
)
def test_a_useless_one_is_refused_and_nothing_is_written(tmp_path, kind, controls, message):
    with running(controls) as (hub, source), pytest.raises(InputError, match=message):
        flatfield.take(hub, source, kind, tmp_path / "new.tif")
    assert not list(tmp_path.iterdir())


def test_it_can_be_cancelled(tmp_path):
    with running(EMPTY) as (hub, source), pytest.raises(InputError, match="cancelled"):
        flatfield.take(hub, source, "flat", tmp_path / "new.tif", cancelled=lambda: True)


def test_the_sensor_mode_and_a_thermal_sensors_values_are_kept(tmp_path):
    wall = 29500 + noise(SIZE[::-1]).astype(np.uint16)
    with running(CameraControls(), saved(tmp_path / "wall.png", wall), temperature="centikelvin") as (hub, source):
        source._update_status(sensor_mode="96x64")
        wait_until(lambda: hub.latest.sensor_mode)
        flatfield.take(hub, source, "dark", tmp_path / "dark.tif")
    dark = Reference.read("dark", str(tmp_path / "dark.tif"))
    assert dark.sensor_mode == "96x64" and (dark.picture.planes[0] == wall).all()
