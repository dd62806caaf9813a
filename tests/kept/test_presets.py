"""Presets, and the flats and darks that they and the kept values own."""

import numpy as np
import pytest
from PIL import Image

from edge.errors import InputError
from edge.kept.records import MOST_PRESETS
from tests.kept.support import running, state_file

MICROSCOPE = {"source": "sim:microscope", "capture_size": "96x54", "fps": 200, "focus": 10}


@pytest.fixture(autouse=True)
def _few_frames(monkeypatch):
    monkeypatch.setattr("edge.live.flatfield.FRAMES", 8)


def pictures(service, home):
    service.instrument.flush()
    return sorted(path.name[:4] for path in home.glob("*/*") if path.name != "state.json")


def shading(service):
    """A corner's brightness over the middle's, in the next frame."""
    hub = service.service.hub
    luma = hub.exposure_after(hub.latest.timestamp_ns, 30).planes[0]
    return luma[:6, :6].mean() / luma[20:34, 40:56].mean()


def test_each_objective_gets_its_view_light_and_calibration_back():
    low = {"zoom": 2, "center": [0.3, 0.1], "rotate": 90, "exposure": 5, "pixel_size": 1.3}
    high = {"zoom": 1, "center": [0.7, 0.2], "rotate": 180, "exposure": None, "pixel_size": None}
    with running(pixel_size=7) as service:
        for name, values in ("10x", low), ("40x", high):
            service.control(**values)
            service.instrument.save_preset(name)
        assert not service.instrument.kept
    with running(pixel_size=7, quality=33) as service:
        instrument = service.instrument
        assert (instrument.presets, instrument.preset) == (["10x", "40x"], None)
        instrument.load_preset("40x", keep=True)
        assert service.controls.items() >= high.items()
        instrument.load_preset("10x")
        assert service.controls.items() >= (low | {"quality": 33}).items() and instrument.preset == "10x"
        service.control(gain=3)
        assert instrument.preset is None
    with running(pixel_size=7) as service:
        assert service.controls.items() >= high.items() and service.instrument.preset == "40x"
        service.instrument.restore()
        service.instrument.delete_preset("40x")
    with running() as service:
        assert service.instrument.presets == ["10x"]


def test_a_range_is_not_loaded_in_another_unit():
    with running(range="20,30", zoom=2) as service:
        service.instrument.save_preset("a")
    with running(temperature="celsius") as service:
        service.instrument.load_preset("a")
        assert service.controls.items() >= {"range": None, "zoom": 2}.items() and "temperature" in service.notices


def test_names_are_bounded_in_length_and_number():
    with running() as service:
        instrument = service.instrument
        for name in "", " ", "x" * 65, "a\nb", "a\0", "\ud800", 40, None:
            with pytest.raises(InputError, match="a preset's name"):
                instrument.save_preset(name)
        for number in *range(MOST_PRESETS), 0:
            instrument.save_preset(str(number))
        with pytest.raises(InputError, match="delete one first"):
            instrument.save_preset("one more")


def test_a_preset_owns_its_flat_and_unused_files_go(home):
    with running(**MICROSCOPE) as service:
        instrument = service.instrument
        assert shading(service) < 0.85
        instrument.take("flat")
        instrument.save_preset("10x")
        instrument.take("flat")
        instrument.take("flat")
        assert pictures(service, home) == ["flat", "flat"]
        with pytest.raises(InputError):
            instrument.take("dark")  # With the light on.
    with running(**MICROSCOPE) as service:
        instrument = service.instrument
        assert shading(service) == pytest.approx(1, abs=0.05)
        instrument.drop("flat")
        assert pictures(service, home) == ["flat"] and shading(service) < 0.85
        instrument.load_preset("10x")
        instrument.delete_preset("10x")
        assert pictures(service, home) == ["flat"] and shading(service) == pytest.approx(1, abs=0.05)
        instrument.restore()
        assert pictures(service, home) == []


def test_a_dark_that_is_not_kept_is_gone_after_a_restart(home):
    with running(**MICROSCOPE, exposure=0.1, gain=1) as service:
        service.instrument.take("dark", keep=False)
        assert pictures(service, home) == ["dark"]
    with running(**MICROSCOPE) as service:
        assert pictures(service, home) == []


def test_a_preset_copies_the_users_own_flat_which_is_never_touched(home, tmp_path):
    own = tmp_path / "mine.png"
    Image.fromarray(np.full((54, 96), 128, np.uint8)).save(own)
    data = own.read_bytes()
    with running(**MICROSCOPE, flat=str(own)) as service:
        service.instrument.save_preset("a")
        assert service.instrument.preset == "a"
        service.instrument.drop("flat")
        service.instrument.restore()
        assert service.service.hub.shared.params.flat == str(own) and own.read_bytes() == data
    own.unlink()
    with running(**MICROSCOPE) as service:
        service.instrument.load_preset("a", keep=True)
    (copy,) = state_file(home).parent.glob("flat-*")
    assert copy.read_bytes() == data
    copy.write_bytes(b"damaged")
    with running(**MICROSCOPE) as service:
        assert shading(service) < 0.85 and "the kept flat is skipped" in service.notices
