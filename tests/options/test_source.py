import pytest

from edge.errors import InputError
from edge.options.correction import CorrectionOptions
from edge.options.service import RecordOptions
from edge.options.source import CameraControls, SourceOptions
from edge.options.state import StateOptions
from edge.options.tone import ToneOptions
from edge.options.values import warn_of_comma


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
        (CameraControls, "white_balance", ["1,8;1,5", "1,8; 1,5"], (1.8, 1.5)),
        (CameraControls, "white_balance", ["5600K", "5600 k", "5,600K", "5.600 K", "5\u202f600 K"], "5600K"),
        (CameraControls, "ev", ["-0.5", "−0,5", "-1/2", "-0.5 EV"], -0.5),
        (CameraControls, "exposure", ["16,667", "16,667ms", "16667us"], 16.667),
        (CorrectionOptions, "camera_gamma", ["bt709", "BT.709", "Rec. 709"], "bt709"),
        (RecordOptions, "still_seconds", ["1,5", "1,50", "1.500"], 1.5),
        (StateOptions, "state", ["none", "Off", "false", "no", False], "none"),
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
        (CameraControls, "white_balance", 5000, "write 5000K"),
        (SourceOptions, "capture_size", "60000x60000", "from 2 to 10,000"),
        (ToneOptions, "range", "300,200", "must be below"),
    ],
)
def test_refusals(kind, key, value, words):
    with pytest.raises(InputError, match=f"^{key}: .*{words}"):
        kind().updated({key: value})


@pytest.mark.parametrize(
    ("group", "key", "typed", "read"),
    [
        (CameraControls, "exposure", "3,600 us", 0.0036),
        (CameraControls, "exposure", "1/3,600", 1000 / 3.6),
        (RecordOptions, "still_seconds", "3,600", 3.6),
        (RecordOptions, "segment_seconds", "3,600", 3.6),
    ],
)
def test_a_comma_that_may_set_off_thousands_stays_decimal_with_one_warning(group, key, typed, read, caplog):
    warn_of_comma.cache_clear()
    for _ in range(2):
        assert getattr(group().updated({key: typed}), key) == pytest.approx(read)
    assert caplog.messages == ["3,600 is read as 3.600; if you mean 3600, leave out the comma"]
