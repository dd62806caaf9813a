import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import edge
from edge.core.checks import METHODS
from edge.errors import InputError
from edge.options.control import CONTROL_KEYS
from edge.service.http.control import parse_changes
from edge.service.settings import Settings
from tests.service.support import serving
from tests.support import photograph


def test_method_zoom_centre_size_and_rival_change_the_pixels(tmp_path):
    picture = photograph("camera", grey=True)[100:164, 200:264]
    Image.fromarray(picture).save(tmp_path / "grey.png")
    with serving("--source", tmp_path / "grey.png") as service:

        def shown(**changes):
            assert service.control(**changes).status == 200
            return service.request("/snapshot?format=png").pixels[..., 1]

        corner = shown(method="nearest", zoom=4, center=[1, 0], size="128x")
        np.testing.assert_array_equal(corner, picture[:16, -16:].repeat(8, 0).repeat(8, 1))
        assert service.state()["source"]["shown"] == {"width": 16, "height": 16}
        split = shown(method="dcci", rival="bilinear", zoom=1, scale=2)
        np.testing.assert_array_equal(split[:, :60], edge.resize(picture, 2, method="dcci")[:, :60])
        np.testing.assert_array_equal(split[:, 68:], edge.resize(picture, 2, method="bilinear")[:, 68:])


def test_quality_and_camera_controls_take_effect(service):
    usual = service.request("/snapshot")
    service.control(quality=10)
    assert len(service.request("/snapshot").body) < len(usual.body) / 2
    service.control(exposure="1ms")
    assert service.request("/snapshot").pixels.mean() < usual.pixels.mean() / 2


@pytest.mark.parametrize("size", [(1, 1), (2, 2), (1, 7), (7, 1), (3, 3), (321, 181), (16384, 2)])
def test_awkward_sizes_are_served(service, size):
    assert service.control(size=size).status == 200
    assert service.request("/snapshot").pixels.shape == (size[1], size[0], 3)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"zoom": 33}, "zoom: 33"),
        ({"methd": "dcci"}, "did you mean method"),
        ({"centre": "0,0"}, "did you mean center"),
        ({"method": "lanzcos"}, "did you mean lanczos"),
        ({"size": "8000x8000"}, "16 megapixels"),
        ({"size": "20000x2"}, "16384"),
        ({"size": "64x64", "scale": 2}, "either scale or size"),
        ({"focus": 2}, "no such control"),
        ({"gain": 100}, "1 to 16"),
        ({"record": "folder"}, "when the service starts"),
        ({"QUALITY": 5}, "twice"),
    ],
)
def test_one_bad_value_changes_nothing(service, change, words):
    before = service.state()["controls"]
    reply = service.control(quality=50, exposure=5, **change)
    assert reply.status == 400 and reply.json["ok"] is False and words in reply.json["error"]
    assert service.state()["controls"] == before


def test_a_large_request_is_refused_without_being_read(service):
    with service.connect(b"POST /control HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99999999\r\n\r\n") as client:
        assert client.recv(1000).startswith(b"HTTP/1.1 413")
    reply = service.request("/control", iter([b" " * 5000]))
    assert reply.status == 413 and "4096 bytes" in reply.json["error"]


@pytest.mark.parametrize(
    "data",
    [
        b"\x16\x03\x01\x02\x00\x01\x00\r\n\r\n",
        b"GET /" + b"a" * 20000 + b" HTTP/1.1\r\n\r\n",
        b"POST /control HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\nzz\r\n",
        b"POST /control HTTP/1.1\r\nHost: localhost\r\nContent-Encoding: gzip\r\nContent-Length: 2\r\n\r\nzz",
    ],
    ids=["tls", "long", "chunks", "gzip"],
)
def test_malformed_http_is_refused_quietly(service, data):
    with service.connect(data) as client:
        assert client.recv(1000).split()[1] == b"400"
    service.connect(b"POST /control HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\nzoom").close()
    assert service.request("/healthz").status == 200 and "Traceback" not in service.process.log


def test_nesting_is_refused_at_every_depth():
    for depth in range(2, 2000):
        with pytest.raises(InputError):
            Settings().updated(parse_changes(b'{"zoom":' + b"[" * depth + b"]" * depth + b"}"), CONTROL_KEYS)


_words = st.sampled_from([*METHODS, "auto", "none", "64x", "x9", "1x1", "2x3", "1,5", "150%", "1/0", "1e999", "0,1"])
_numbers = st.integers() | st.floats() | st.floats(0, 1) | st.integers(0, 40)
_values = st.recursive(
    _words | _numbers | st.text(max_size=8) | st.booleans() | st.none(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=4,
)
_objects = st.dictionaries(st.sampled_from(CONTROL_KEYS), _values, max_size=2).map(lambda d: json.dumps(d).encode())
_forms = st.tuples(st.sampled_from(CONTROL_KEYS), _words | st.text("0123456789.,x%-e/&=")).map("=".join).map(str.encode)
_bodies = _objects | _forms | st.binary(max_size=30) | st.text(max_size=20).map(lambda t: f"{{{t}".encode())


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(_bodies)
def test_any_body_parses_or_gets_a_message(body):
    try:
        updated = Settings().updated(parse_changes(body), CONTROL_KEYS)
    except InputError as error:
        assert 0 < len(str(error)) < 300
    else:
        assert updated.network == Settings().network and 1 <= updated.view.zoom <= 32


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(body=_bodies)
def test_the_service_outlives_any_body(shared_service, body):
    service, _ = shared_service
    before, reply = service.state()["controls"], service.request("/control", body)
    if reply.status == 200:
        size = reply.json["result"]["source"]["resolution"]
        assert service.request("/snapshot").pixels.shape == (size["height"], size["width"], 3)
        service.control(scale=2)
    else:
        assert reply.status == 400 and service.state()["controls"] == before
