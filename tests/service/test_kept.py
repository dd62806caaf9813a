"""The routes for what is kept. tests/kept has the rules themselves."""

import json
import signal
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlencode

import pytest

import edge
from tests.service.support import Client, serving

NAMES = ['"10×" <b>&amp;', "../../x", "100% %s %2F", "/", "state.json", "顕微鏡 🔬 \u202e", "none", "a=b&c"]
POSTS = {"/control": "zoom=2&keep=true", "/restore": "", "/flat": "", "/dark": "", "/presets": "save=a"}


@pytest.fixture
def client(tmp_path):
    with edge.serve(port=0, state=tmp_path) as service:
        yield Client(service.port)


def test_what_was_answered_survives_sigkill(tmp_path):
    flags = "--source", "sim:microscope", "--capture-size", "96x54", "--fps", 200, "--focus", 10
    env = {"XDG_STATE_HOME": tmp_path}
    with serving(*flags, env=env) as service:
        assert service.request("/flat", "keep=true").json["result"]["kept"]["keys"] == ["flat"]
        assert "dark" in service.request("/dark", "").json["error"]
        assert service.request("/presets", "save=10x").status == 200
        with ThreadPoolExecutor() as pool:
            replies = pool.map(lambda body: service.request("/control", f"{body}&keep=1"), ["rotate=180", "zoom=3"])
            assert [reply.status for reply in replies] == [200, 200]
        assert service.control(zoom=5, hflip=True, keep=False).status == 200
        service.process.stop(signal.SIGKILL)
    with serving(*flags, env=env) as service:
        state = service.state()
        assert state["controls"].items() >= {"rotate": 180, "zoom": 3, "hflip": False}.items()
        kept = {"keys": ["flat", "rotate", "zoom"], "presets": ["10x"], "preset": None, "error": None, "notices": []}
        assert state["kept"] == kept and state["correction"]["flat"] and "rotate=180" in service.process.log
        state = service.request("/restore", "").json["result"]
        assert (state["controls"]["rotate"], state["kept"]["keys"], state["kept"]["presets"]) == (0, [], ["10x"])


def test_keep_may_be_in_the_address(client):
    assert client.request("/control?keep=true", "zoom=2").json["result"]["kept"]["keys"] == ["zoom"]


def test_a_presets_name_stays_text(client, tmp_path):
    for name in NAMES:
        assert client.request("/presets", urlencode({"save": name})).json["result"]["kept"]["preset"] == name
    assert client.state()["kept"]["presets"] == NAMES
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] == ["state.json"]
    for name in NAMES:
        assert client.request("/presets", json.dumps({"load": name})).json["result"]["kept"]["preset"] == name
        assert name not in client.request("/presets", json.dumps({"delete": name})).json["result"]["kept"]["presets"]


def test_bad_requests_get_their_reason_and_change_nothing(client, tmp_path):
    refused = [
        ("/control", "flat=a.png", "at the start"),
        ("/control", '{"dark": ["a.png"]}', "at the start"),
        ("/control", "state=elsewhere", "when the service starts"),
        ("/control", "zoom=2&keep=perhaps", "keep:"),
        ("/control", "zoom=2&keep=1&Keep=0", "twice"),
        ("/control?keep=1", "zoom=2&keep=0", "twice"),
        ("/control", "zoom=2&caption=%E9t%E9", "UTF-8"),
        ("/presets", "save=50%c2", "%25"),
        ("/flat", "path=a.png", "no setting but keep"),
        ("/restore", "zoom=2", "no setting but keep"),
        ("/presets", "", "one of save"),
        ("/presets", "save=a&load=a", "one of save"),
        ("/presets", "load=a", "no preset named 'a'"),
        ("/presets", '{"save": {"a": 1}}', "text"),
    ]
    for path, body, words in refused:
        reply = client.request(path, body)
        assert reply.status == 400 and words in reply.json["error"], (path, body)
    assert client.state()["controls"]["zoom"] == 1 and not list(tmp_path.glob("*/*"))


def test_every_route_that_changes_something_has_the_same_guards(tmp_path):
    (tmp_path / "password").write_text("secret")
    with edge.serve(port=0, password_file=tmp_path / "password", allow_origin="*") as service:
        client, login = Client(service.port), {"Authorization": "Basic bWU6c2VjcmV0"}
        for path, body in POSTS.items():
            assert client.request(path, body).status == 401
            assert client.request(path, body, login | {"Origin": "http://other.example"}).status == 403
            assert client.request(path, body, login | {"Host": "other.example"}).status == 403
            assert client.request(path, None, login).status == 405
            assert client.request(path, "x" * 5000, login).status == 413
