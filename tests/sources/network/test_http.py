"""MJPEG and snapshots over HTTP."""

import itertools
import signal
import subprocess
import time

import pytest

from edge.errors import EdgeError
from edge.jobs.inputs import open_input
from edge.options.files import InputOptions
from edge.sources.network import connection
from tests.jobs.peers import UNCHANGED
from tests.service.support import SMALL, serving, serving_pipe
from tests.sources.footage import index_of, indices, jpeg, with_thumbnail
from tests.sources.network.cameras import LOGIN, MULTIPART, camera, digest, mjpeg, part, self_signed, silence
from tests.sources.reading import live, no_signal, picture
from tests.support import free_port, run_edge, wait_until


def take(url, count=4, **options):
    with open_input(url, InputOptions(frames=count, **options)) as source:
        return [index_of(frame.to_array("rgb")) for frame in itertools.islice(source, count)]


def chunk(data):
    return b"%x\r\n%s\r\n" % (len(data), data)


STYLES = {
    "tidy": (MULTIPART, part),
    "no lengths": (MULTIPART, lambda data: b"--frame\r\n\r\n" + data),
    "wrong lengths": (MULTIPART, lambda data: part(data).replace(b"Length: ", b"Length: 1")),
    "another boundary": (MULTIPART, lambda data: part(data).replace(b"--frame", b"other")),
    "bare line feeds": (MULTIPART.replace(b"\r", b""), lambda data: b"--frame\nContent-type: image/jpeg\n\n" + data),
    "a length on the whole": (MULTIPART.replace(b"OK", b"OK\r\nContent-Length: 0"), part),
    "no parts": (b"HTTP/1.0 200 OK\r\n\r\n", lambda data: with_thumbnail(data) + bytes(7)),
    "chunked": (
        MULTIPART.replace(b"1.0 200 OK", b"1.1 200 OK\r\nTransfer-Encoding: chunked"),
        lambda data: chunk(part(data)[:999]) + chunk(part(data)[999:]),
    ),
}


@pytest.mark.parametrize("style", STYLES)
def test_multipart_as_cameras_write_it(style):
    with camera(mjpeg(*STYLES[style])) as server:
        assert take(f"http://{server.place}/?action=stream") == [0, 1, 2, 3]
        assert server.requests == ["/?action=stream"]


@pytest.mark.parametrize(
    "challenge",
    [
        'Basic realm="x"',
        digest(),
        digest(', qop="auth,auth-int", opaque="o"'),
        digest(", qop=auth, algorithm=SHA-256"),
        digest(", qop=auth, algorithm=MD5-sess"),
        digest(', qop="auth-int"'),
        digest(", qop=auth, algorithm=SHA-256, userhash=true"),
    ],
)
def test_passwords(challenge):
    with camera(mjpeg(challenge=challenge)) as server:
        url = f"http://{LOGIN}{server.place}/video?x=1"
        # curl shows that the camera checks as real ones do.
        assert subprocess.check_output(["curl", "-sI", "--noproxy", "*", "--anyauth", url]).count(b"200 OK") == 1
        assert take(url) == [0, 1, 2, 3]
        with pytest.raises(ValueError, match="refuses this user name and password"):
            take(f"http://admin:wrong@{server.place}/")
        with pytest.raises(ValueError, match="needs a user name and password"):
            take(f"http://{server.place}/")


@pytest.mark.parametrize(
    "challenge",
    [
        digest(", algorithm=SHA256"),
        digest(", algorithm=MD5-sess"),
        'Digest qop=auth,auth-int, realm="a, camera", nonce=n0nce',
    ],
)
def test_digests_that_bend_the_rules(challenge):
    with camera(mjpeg(challenge=challenge)) as server:
        assert take(f"http://{LOGIN}{server.place}/") == [0, 1, 2, 3]


def test_a_stale_nonce_is_no_wrong_password():
    challenges = iter([digest().replace("n0nce", "old"), digest(", stale=TRUE")])

    def answer(client):
        if challenge := next(challenges, None):
            return client.reply("401 Unauthorized", WWW_Authenticate=challenge)
        return mjpeg(challenge=digest())(client)

    with camera(answer) as server:
        assert take(f"http://{LOGIN}{server.place}/") == [0, 1, 2, 3]


@pytest.mark.parametrize("login", [LOGIN, ""])
@pytest.mark.parametrize(
    ("challenge", "name"),
    [
        ("Negotiate YII=\nNTLM", "Negotiate or NTLM"),
        (digest(', algorithm="<b>"'), "Digest"),
        (digest(", algorithm=SM3"), "Digest SM3"),
    ],
)
def test_an_unknown_scheme_is_named(challenge, name, login):
    with camera(mjpeg(challenge=challenge)) as server, pytest.raises(EdgeError, match=f"asks for a login by {name},"):
        take(f"http://{login}{server.place}/")


def test_one_jpeg_for_each_request():
    counter = itertools.count()

    def answer(client):
        if client.is_admitted(digest(", qop=auth")):
            index = next(counter)
            client.reply("200 OK", jpeg(index)[: 1500 if index == 2 else None], Content_Type="image/jpeg")
        return True

    with camera(answer) as server:
        started = time.monotonic()
        assert take(f"http://{LOGIN}{server.place}/snap.jpg", fps=20) == [0, 1, 3, 4]
        assert time.monotonic() - started >= 4 / 20


def test_ffmpeg_as_the_camera(tmp_path):
    (tmp_path / "in.mjpeg").write_bytes(b"".join(map(jpeg, range(10))))
    url = f"http://127.0.0.1:{free_port()}/"
    command = ["ffmpeg", "-v", "quiet", "-re", "-stream_loop", "-1", "-i", tmp_path / "in.mjpeg", "-c", "copy"]
    with subprocess.Popen([*command, "-f", "mpjpeg", "-listen", "1", url], stdin=subprocess.DEVNULL) as ffmpeg:
        try:
            with live(url, capture_format="gray") as source:
                (luma,) = picture(source).planes
                assert index_of(luma) in range(10)
        finally:
            ffmpeg.kill()


def test_the_service_as_the_camera():
    with serving(*SMALL) as service:
        for route in "stream", "snapshot":
            with open_input(f"{service.url}/{route}", InputOptions(fps=10)) as source:
                frames = [(frame.size, frame.timestamp_ns) for frame in itertools.islice(source, 3)]
            assert frames == [((320, 180), index * 10**8) for index in range(3)]


def test_https_checks_the_certificate(tmp_path, monkeypatch):
    with camera(mjpeg(), tls=self_signed(tmp_path)) as server:
        with pytest.raises(EdgeError, match="certificate that is not trusted"):
            take(f"https://{server.place}/")
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "certificate"))
        assert take(f"https://{server.place}/") == [0, 1, 2, 3]


def test_the_service_waits_reconnects_counts_and_keeps_the_password(tmp_path):
    port, states = free_port(), []
    frames = itertools.chain([jpeg(0)[:1500]] * 3, itertools.repeat(jpeg(7)))

    def source():
        states.append(service.state())
        return states[-1]["source"]

    with serving("--source", f"http://{LOGIN}127.0.0.1:{port}/video?pwd=s3cr3t", "--raw", "8x8") as service:
        for _ in range(2):
            wait_until(lambda: "cannot be reached" in (source()["fault"] or ""))
            with camera(mjpeg(challenge=digest(), frames=frames), port):
                wait_until(lambda: source()["online"])
                wait_until(lambda: index_of(service.request("/snapshot").pixels[::2, ::2]) == 7)
        assert source()["damaged"] == 3 and source()["description"] == f"127.0.0.1:{port}/video"
        pages = service.request("/").body + service.request("/metrics").body
        assert "s3cr3t" not in f"{service.process.log}{states}{pages}"


def test_a_job_takes_its_frames_across_a_reconnection(tmp_path):
    with camera(mjpeg(frames=[jpeg(1), jpeg(2), jpeg(3)[:1500]])) as server:
        url = f"http://{LOGIN}{server.place}/"
        assert "--frames" in run_edge("scale", url, tmp_path / "out.mkv", status=2).stderr
        log = run_edge("scale", url, tmp_path / "out.mkv", "--frames", 5, *UNCHANGED).stderr
    assert indices(tmp_path / "out.mkv") == [1, 2, 1, 2, 1]
    assert "connecting again" in log and "damaged frames and kept 5" in log and "s3cr3t" not in log


def trickle(client):
    client.send(MULTIPART)
    while True:
        client.send(b" ")
        time.sleep(0.05)


@pytest.mark.parametrize("answer", [silence, trickle])
def test_a_server_that_sends_no_picture_is_given_up(answer, monkeypatch):
    monkeypatch.setattr(connection, "SILENCE_SECONDS", 0.2)
    with camera(answer) as server:
        with live(f"http://{server.place}/") as source:
            no_signal(source, "is silent")
            wait_until(lambda: len(server.requests) > 1)
        with pytest.raises(EdgeError, match="is silent"):
            take(f"http://{server.place}/")


def test_our_own_pause_is_not_held_against_the_camera():
    is_paused = False

    def answer(client):
        client.send(MULTIPART)
        while True:  # Like many a camera, it leaves out what a client would not read.
            client.send(b" " if is_paused else part(jpeg(1)))
            time.sleep(0.05)

    with camera(answer) as server, serving("--source", f"http://{server.place}/") as service:
        wait_until(lambda: service.state()["source"]["online"])
        is_paused = True
        time.sleep(0.2)
        service.process.send_signal(signal.SIGSTOP)
        time.sleep(11)
        service.process.send_signal(signal.SIGCONT)
        time.sleep(0.5)
        is_paused = False
        assert service.request("/snapshot").status == 200
        assert len(server.requests) == 1 and "silent" not in service.process.log


def test_a_job_whose_camera_does_not_return(monkeypatch):
    for keep in False, True:
        with camera(mjpeg(frames=[jpeg(1), jpeg(2)])) as server:
            source = open_input(f"http://{server.place}/", InputOptions(fps=10, skip_damaged=keep))
        with source, monkeypatch.context() as patch:
            patch.setattr(connection, "SILENCE_SECONDS", 0.1)
            if keep:
                assert len(list(source)) >= 1
            else:
                with pytest.raises(EdgeError, match="--skip-damaged keeps the frames that came"):
                    list(source)


def test_a_server_cannot_send_us_elsewhere(tmp_path):
    (tmp_path / "private.jpg").write_bytes(jpeg(1))

    def answer(client):
        if client.target == "/stream":
            mjpeg()(client)
        elif client.target == "/list":
            playlist = f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nhttp://{other.place}/a.ts\n#EXT-X-ENDLIST\n"
            client.reply("200 OK", playlist.encode(), Content_Type="application/vnd.apple.mpegurl")
        else:
            client.reply("302 Found", Location=places[client.target])

    with camera(mjpeg()) as other, camera(answer) as server:
        places = {"/here": "stream", "/away": f"http://{other.place}/", "/file": (tmp_path / "private.jpg").as_uri()}
        assert take(f"http://{server.place}/here") == [0, 1, 2, 3]
        for path, cause in ("away", "not followed"), ("file", "not followed"), ("list", "no JPEG, but a playlist"):
            with pytest.raises(EdgeError, match=cause):
                take(f"http://{server.place}/{path}")
        assert not other.requests


def test_another_edges_no_signal_picture_is_no_signal_here_too():
    with serving_pipe() as (upstream, show), live(f"{upstream.url}/stream") as source:
        no_signal(source, "its own camera gives no signal")
        frame = wait_until(lambda: show(99) and not (frame := source.read()).fault and frame)
    assert abs(frame.planes[0].astype(int) - 99).max() <= 1


@pytest.mark.parametrize("route", ["stream", "snapshot"])
def test_ustreamers_no_signal_picture_is_no_signal_here_too(route):
    def answer(client):
        if route == "snapshot":
            return client.reply("200 OK", jpeg(1), Content_Type="image/jpeg", X_UStreamer_Online=online)
        header = f"X-UStreamer-Online: {online}\r\nContent-Type".encode()
        return mjpeg(wrap=lambda data: part(data).replace(b"Content-Type", header, 1))(client)

    online = "false"
    with camera(answer) as server, live(f"http://{server.place}/{route}") as source:
        no_signal(source, "its own camera gives no signal")
        online = "true"
        assert picture(source).fault is None
