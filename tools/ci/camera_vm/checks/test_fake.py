"""The test suite's fake picamera2 answers as this version of the real one does."""

import importlib.metadata
import importlib.util
import json
import os

import picamera2
import pytest


@pytest.fixture
def fake(tmp_path, monkeypatch):
    def load(**settings):
        (tmp_path / "settings").write_text(json.dumps({"version": importlib.metadata.version("picamera2"), **settings}))
        spec = importlib.util.spec_from_file_location("fake", "/host/stack/picamera2.py")
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        return module.Picamera2

    monkeypatch.setenv("FAKE_CAMERA", str(tmp_path))
    monkeypatch.syspath_prepend("/host/stack")
    return load


def failure(action):
    with pytest.raises((RuntimeError, IndexError)) as caught:
        action()
    return caught.value


def test_streams_are_aligned_and_refused_alike(fake):
    def outcomes(camera):
        for create in camera.create_video_configuration, camera.create_still_configuration:
            made = create(main={"size": (641, 483)}, lores={"size": (333, 251)})
            yield made["buffer_count"], [(made[name]["size"], made[name]["format"]) for name in ("main", "lores")]
        for lores in {"size": (642, 100)}, {"size": (100, 482)}, {"size": (320, 240), "format": "RGB888"}:
            made = camera.create_video_configuration(main={"size": (640, 480)}, lores=lores)
            yield str(failure(lambda made=made: camera.configure(made)))
        camera.configure(made := camera.create_video_configuration(main={"size": (640, 480), "format": "YUV420"}))
        camera.start()
        yield str(failure(lambda: camera.configure(made)))

    with picamera2.Picamera2() as real, fake(model="usb")() as imitation:
        assert list(outcomes(imitation)) == list(outcomes(real))


def test_a_missing_camera_and_a_busy_one_fail_alike(fake):
    def chain(error):
        return str(error), error.__cause__ is None, (error.__cause__ or error.__context__) is None

    assert type(failure(lambda: fake()(9))) is type(failure(lambda: picamera2.Picamera2(9)))
    with picamera2.Picamera2():
        assert chain(failure(fake(state="busy"))) == chain(failure(picamera2.Picamera2))


def test_a_tuning_is_handed_to_libcamera_alike(fake, tmp_path, monkeypatch):
    variable, path = "LIBCAMERA_RPI_TUNING_FILE", tmp_path / "tuning.json"
    path.write_text("{}")

    def outcomes(kind):
        yield str(failure(lambda: kind.load_tuning_file("none.json"))), kind.platform.name
        for tuning in None, str(path), {"version": 2.0}:
            monkeypatch.setenv(variable, "the user's")
            with kind(0, tuning=tuning):
                given = os.environ.get(variable)
                yield given and (given == str(path), os.path.exists(given))  # noqa: PTH110

    assert list(outcomes(fake(model="usb"))) == list(outcomes(picamera2.Picamera2))


def test_a_usb_camera_drops_the_raw_stream_alike(fake):
    def outcome(camera):
        made = camera.create_still_configuration(main={}, raw={"size": (640, 480)}, sensor={"output_size": (640, 480)})
        return made["raw"], made["sensor"]

    with picamera2.Picamera2() as real, fake(model="usb")() as imitation:
        assert outcome(imitation) == outcome(real)
