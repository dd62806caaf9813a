import pytest

from edge.errors import InputError
from edge.options.source import CameraControls, SourceOptions
from edge.options.tone import ToneOptions


@pytest.mark.parametrize(
    ("kind", "key", "spellings", "expected"),
    [
        (
            CameraControls,
            "exposure",
            [10, "10", "10ms", " 10 MS", "10000us", "10000 µs", "0,01s", "1/100", "1/100s"],
            10,
        ),
        (CameraControls, "exposure", ["auto", "Auto", None], None),
        (CameraControls, "white_balance", ["1.8,1.5", "1.8, 1.5", [1.8, 1.5]], (1.8, 1.5)),
        (CameraControls, "white_balance", ["Daylight"], "daylight"),
        (CameraControls, "focus", [0, "0.0"], 0),
        (CameraControls, "sensor_mode", ["full", " Full", "FULL\xa0"], "full"),
        (CameraControls, "sensor_mode", ["1640x1232", "1640 × 1232", [1640, 1232]], (1640, 1232)),
        (CameraControls, "sensor_mode", ["auto", None], None),
        (SourceOptions, "capture_size", ["640x480", "640 × 480", [640, 480]], (640, 480)),
        (SourceOptions, "fps", ["12.5", "12,5", "25/2"], 12.5),
        (ToneOptions, "range", ["29000,31000", [29000, 31000]], (29000, 31000)),
    ],
)
def test_spellings(kind, key, spellings, expected):
    assert {getattr(kind().updated({key: spelling}), key) for spelling in spellings} == {expected}


@pytest.mark.parametrize(
    ("kind", "key", "value", "words"),
    [
        *[(CameraControls, "exposure", bad, "such as 10ms") for bad in ("fast", "1/0", "-3", "nan", "", True, "1/5ms")],
        *[(CameraControls, "sensor_mode", bad, "640x480, or full .or give auto") for bad in ("ful", "", True, "0x0")],
        (CameraControls, "gain", "0.5", "from 1 to"),
        (CameraControls, "white_balance", "daylite", "did you mean daylight"),
        (SourceOptions, "capture_size", "60000x60000", "from 2 to 10,000"),
        (ToneOptions, "range", "300,200", "must be below"),
    ],
)
def test_refusals(kind, key, value, words):
    with pytest.raises(InputError, match=f"^{key}: .*{words}"):
        kind().updated({key: value})
