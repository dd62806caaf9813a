import asyncio
import base64
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from aiohttp import web
from aiohttp.test_utils import make_mocked_request

from edge.errors import InputError
from edge.options.service import NetworkOptions
from edge.service.http.guards import Guard
from edge.service.http.passwords import FailedLogins
from tests.service.support import SMALL, serving
from tests.support import run_edge

GUARDED = [
    "/",
    "/stream",
    "/snapshot",
    "/capture",
    "/state",
    "/metrics",
    "/?action=stream",
    "/?action=snapshot",
    "/control",
]


def basic(credentials):
    return {"Authorization": "Basic " + base64.b64encode(credentials.encode()).decode()}


@pytest.mark.parametrize("where", ["file", "environment"])
def test_the_password_guards_every_route_but_the_health_check(tmp_path, where):
    password = "pä ss:word"
    (tmp_path / "password").write_bytes(f"{password}\r\n".encode("utf-8-sig"))
    flags, env = (
        (["--password-file", tmp_path / "password"], {}) if where == "file" else ([], {"EDGE_PASSWORD": password})
    )
    wrong = [{}, basic("me:"), basic(f"me:{password}x"), basic(f"{password}:"), {"Authorization": "Basic é="}]
    with serving(*SMALL, *flags, env=env) as service:
        for path in GUARDED:
            body = "zoom=2" if path == "/control" else None
            for headers in wrong if path == "/" else wrong[:1]:  # Wrong ones soon become slow.
                reply = service.request(path, body, headers)
                assert reply.status == 401 and reply.headers["WWW-Authenticate"].startswith("Basic")
            assert service.request(path, body, basic(f"anyone:{password}"), "POST" if body else "HEAD").status == 200
        assert service.request("/healthz").body == b"ok\n"
        assert password not in service.process.log


def test_an_open_address_needs_a_password():
    message = run_edge("serve", *SMALL, "--host", "0.0.0.0", env={"EDGE_PASSWORD": ""}, status=2).stderr
    assert "--password-file" in message and "--no-auth" in message


def test_an_empty_password_file_is_refused(tmp_path):
    (tmp_path / "password").write_text("\n")
    with pytest.raises(InputError, match="must hold the password"):
        Guard(NetworkOptions(password_file=tmp_path / "password"), "127.0.0.1")


def test_on_an_open_address_only_a_password_admits_unknown_names(monkeypatch):
    def check(options, host):
        request = make_mocked_request("GET", "/state", {"Host": host, **basic("me:secret")})
        asyncio.run(Guard(options, "0.0.0.0").check(request))

    monkeypatch.delenv("EDGE_PASSWORD", raising=False)
    options = NetworkOptions().updated({"no_auth": True, "allowed_hosts": "Cam.Example, proxy.example"})
    check(options, "cam.example:8080")
    with pytest.raises(web.HTTPForbidden):
        check(options, "other.example")
    monkeypatch.setenv("EDGE_PASSWORD", "secret")
    check(NetworkOptions(), "other.example")


@pytest.mark.parametrize(
    "host", ["localhost:1", "LOCALHOST.", "[::1]:8080", "127.0.0.1", f"{socket.gethostname()}.local"]
)
def test_this_machines_names_are_accepted(service, host):
    assert service.request("/state", headers={"Host": host, "Origin": f"http://{host}"}).status == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example:8080", "Origin": "http://rebound.example:8080", "Sec-Fetch-Site": "same-origin"},
        {"Host": "127.0.0.1.rebound.example"},
        {"Host": "localhost.rebound.example"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1", "Sec-Fetch-Site": "same-site"},
        {"Origin": "null"},
    ],
)
def test_other_sites_can_neither_read_nor_control(service, headers):
    for path in GUARDED:
        reply = service.request(path, "zoom=2" if path == "/control" else None, headers)
        assert reply.status == 403 and "Access-Control-Allow-Origin" not in reply.headers
    assert service.state()["controls"]["zoom"] == 1


def test_a_dashboard_may_show_the_picture_but_not_control_it(service):
    image_tag = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"}
    assert service.request("/snapshot", headers=image_tag).status == 200
    assert service.request("/control", "zoom=2", image_tag).status == 403
    assert service.request("/control?zoom=2", headers=image_tag).status == 405


def test_the_page_works_behind_a_proxy_that_rewrites_the_host(service):
    headers = {"Origin": "https://proxy.example", "Sec-Fetch-Site": "same-origin"}
    assert service.request("/control", "zoom=2", headers).status == 200


def test_a_proxys_upstream_name_is_accepted_and_a_rebinding_name_is_named_once(service):
    assert [service.request("/state", headers={"Host": host}).status for host in ("mjpgstreamer1", "my_cam")] == [
        200
    ] * 2
    for host in "lure.example", "lure.example", "lure.", f"lure:{service.port}":
        reply = service.request("/state", headers={"Host": host})
        assert reply.status == 403 and b"unknown host name 'lure" in reply.body
    assert service.process.log.count("unknown host name 'lure.example'") == 1


def test_an_allowed_origin_reads_but_does_not_control():
    dashboard, origin = {"Origin": "http://printer.test:4408"}, "http://printer.test:4408"
    flags = "--allow-origin", "HTTP://Printer.test:4408/#/camera", "--allow-origin", "https://b.test:443, http://[::1]"
    with serving(*SMALL, *flags, env={"EDGE_PASSWORD": "secret"}) as service:

        def ask_first(method, headers):
            asking = {"Access-Control-Request-Method": method, "Access-Control-Request-Headers": headers}
            return service.request("/control", None, dashboard | asking, "OPTIONS")

        for allowed in origin, "https://b.test", "http://[::1]":
            reply = service.request("/snapshot", headers={"Origin": allowed} | basic("me:secret"))
            assert (reply.status, reply.headers["Access-Control-Allow-Origin"]) == (200, allowed)
        assert service.request("/state", headers=dashboard).status == 401
        assert ask_first("GET", "authorization,x-edge-page").headers["Access-Control-Allow-Headers"] == "authorization"
        refused = [
            ask_first("POST", "x-edge-page"),
            service.request("/control", "zoom=2", dashboard | basic("me:secret")),
            service.request("/state", headers={"Origin": "http://printer.test"} | basic("me:secret")),
        ]
    assert [(reply.status, reply.headers["Access-Control-Allow-Origin"]) for reply in refused] == [(403, None)] * 3


def test_any_origin_is_not_trusted_with_a_remembered_password():
    guard = Guard(NetworkOptions().updated({"allow_origin": "*"}), "127.0.0.1")
    headers = guard.sharing_headers(make_mocked_request("GET", "/state", {"Origin": "http://other.test"}))
    assert headers["Access-Control-Allow-Origin"] == "*" and "Access-Control-Allow-Credentials" not in headers


@pytest.mark.parametrize(
    "text", ["printer.local", "printer.local:80", "http://", "http://a:b", "http://*.test", "null"]
)
def test_what_is_no_origin_is_refused(text):
    with pytest.raises(InputError, match="is not an origin such as"):
        NetworkOptions().updated({"allow_origin": text})


def test_guessing_becomes_slow_and_the_right_password_still_gets_in():
    with serving(*SMALL, env={"EDGE_PASSWORD": "secret"}) as service, ThreadPoolExecutor(8) as guessers:
        started = time.monotonic()
        assert {service.request("/state", headers=basic(f"me:{guess}")).status for guess in range(8)} == {401}
        assert time.monotonic() - started >= 1.8
        guesses = [guessers.submit(service.request, "/state", None, basic(f"me:{guess}")) for guess in range(8)]
        assert service.request("/state", headers=basic("me:secret")).status == 200
        assert {guess.result().status for guess in guesses} == {401}


def test_the_delay_does_not_tell_a_right_guess_and_is_forgotten():
    def delays(*attempts, pause=0):
        logins = FailedLogins(guesses=20, last_guess_at=1000)
        return [logins.answer_delay(right, 1000 + pause) for right in attempts]

    assert delays(False, True, True, False, True) == [1, 1, 0, 1, 1]
    assert delays(False, True, pause=301) == [0, 0]
