"""Whatever commit 1fb0532 offered is still there. `released.json` was read from that commit: never edit it."""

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

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text())
REQUIRED = repr(inspect.Parameter.empty)


@pytest.mark.parametrize(("name", "then"), RELEASED["signatures"].items(), ids=list(RELEASED["signatures"]))
def test_every_call_means_what_it_did(name, then):
    now = surface.signatures()[name]
    positional = [parameter for parameter in then if parameter[1] != "KEYWORD_ONLY"]
    assert now[: len(positional)] == positional
    assert [parameter for parameter in then if parameter not in now] == []
    assert [parameter for parameter in now if parameter not in then and parameter[2] == REQUIRED] == []


def test_importing_everything_hides_no_built_in_name():
    names = {}
    exec("from edge import *", names)
    assert not names.keys() & names["__builtins__"].keys()


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_every_flag_is_there(command):
    assert set(RELEASED["flags"][command].split()) <= set(surface.flags()[command])


def test_every_setting_is_there():
    assert set(RELEASED["settings"].split()) <= set(Settings().keys)


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    with serving(*SMALL, "--record", folder / "video", "--stills", folder / "stills") as service:
        service.wait_for_output("recording", "active")
        service.wait_for_output("stills", "active")
        yield service, folder


def test_every_route_answers_in_its_type(recording):
    service, _ = recording
    for route, kind in RELEASED["routes"].items():
        reply = service.request(route, method="HEAD")
        assert (reply.status, reply.headers.get_content_type()) == (200, kind)


def test_state_metrics_and_control_keep_their_keys(recording):
    service, _ = recording
    assert set(RELEASED["state"].split()) <= set(surface.key_paths(service.request("/state").json))
    assert set(RELEASED["metrics"].split()) <= set(surface.metric_names(service.request("/metrics").body.decode()))
    for key, value in RELEASED["control"].items():
        assert set(RELEASED["state"].split()) <= {*surface.key_paths(service.control(**{key: value}).json)}, key
    assert service.control(size="320x").json["result"]["controls"]["size"] == "320x"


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
