"""Whatever a release offered is still there. Each file in `released/` was read from its commit: never edit one."""

import inspect
import json
import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from PIL import Image

from edge.service.settings import Settings
from tests.project import surface
from tests.service.support import SMALL, probe, serving

RELEASES = {path.stem: json.loads(path.read_text()) for path in sorted(Path(__file__).parent.glob("released/*.json"))}
REQUIRED = repr(inspect.Parameter.empty)


@pytest.fixture(params=RELEASES)
def released(request):
    return RELEASES[request.param]


def test_every_call_means_what_it_did(released):
    for name, then in released["signatures"].items():
        now = surface.signatures()[name]
        positional = [parameter for parameter in then if parameter[1].startswith("POSITIONAL")]
        assert now[: len(positional)] == positional, name
        assert [parameter for parameter in then if parameter not in now] == [], name
        assert [parameter for parameter in now if parameter not in then and parameter[2] == REQUIRED] == [], name


def test_every_attribute_is_there():
    now = surface.attributes()
    for name, then in RELEASES["a2bf8d4"]["attributes"].items():
        assert set(then.split()) <= set(now[name]), name


def test_importing_everything_hides_no_built_in_name():
    names = {}
    exec("from edge import *", names)
    assert not names.keys() & names["__builtins__"].keys()


def test_every_flag_is_there(released):
    for command, flags in released["flags"].items():
        assert set(flags.split()) <= set(surface.arguments(command)), command


def test_every_setting_is_there(released):
    assert set(released["settings"].split()) <= set(Settings().keys)


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    with serving(*SMALL, "--record", folder / "video", "--stills", folder / "stills") as service:
        service.wait_for_output("recording", "active")
        service.wait_for_output("stills", "active")
        yield service, folder


def test_every_route_answers_in_its_type(recording, released):
    service, _ = recording
    for route, kind in released["routes"].items():
        reply = service.request(route, method="HEAD")
        assert (reply.status, reply.headers.get_content_type()) == (200, kind)


def test_state_metrics_and_control_keep_their_keys(recording, released):
    service, _ = recording
    assert set(released["state"].split()) <= set(surface.key_paths(service.request("/state").json))
    assert set(released["metrics"].split()) <= set(surface.metric_names(service.request("/metrics").body.decode()))
    for key, value in released["control"].items():
        assert set(released["state"].split()) <= {*surface.key_paths(service.control(**{key: value}).json)}, key
    assert service.control(size="320x").json["result"]["controls"]["size"] == "320x"
    service.control(scale=2)


def test_a_viewers_state_keeps_its_keys(recording):
    service, _ = recording
    with service.stream("/stream?key=k&zoom=2"):
        viewer = service.request("/state?key=k").json["result"]["viewer"]
    assert set(RELEASES["a2bf8d4"]["viewer"].split()) <= set(surface.key_paths(viewer))


def test_recordings_and_stills_keep_their_names_and_tags(recording):
    _, folder = recording
    video, still = min((folder / "video").glob("*.mp4")), min((folder / "stills").glob("*.jpg"))
    for path in video, still:
        stamp = re.fullmatch(r"edge-00000001-(\d{8}T\d{6}Z)", path.stem)[1]
        assert abs(datetime.now(UTC) - datetime.fromisoformat(stamp)) < timedelta(minutes=10)
    found = probe(video)
    expected = {"codec_name": "h264", "pix_fmt": "yuv420p", "color_range": "tv", "color_space": "smpte170m"}
    assert found.items() >= {**expected, "comment": "written by edge serve"}.items()
    assert f"{datetime.fromisoformat(found['date']):%Y%m%dT%H%M%SZ}" in video.name and "creation_time" in found
    with Image.open(still) as picture:
        assert picture.info["comment"] == b"written by edge serve"
