"""Video over RTSP."""

import functools
import itertools

import pytest

from edge.errors import EdgeError
from edge.jobs.inputs import open_input
from edge.options.files import InputOptions
from edge.sources.network import connection
from tests.jobs.peers import UNCHANGED, frame_times
from tests.service.support import serving
from tests.sources.footage import index_of, indices
from tests.sources.network.cameras import (
    LOGIN,
    camera,
    digest,
    ends_frame,
    rtp,
    rtsp,
    rtsp_over_udp,
    self_signed,
    silence,
)
from tests.sources.reading import live, no_signal, picture
from tests.support import free_port, run_edge, wait_until

CODINGS = {
    "h264": ("-c", "libx264", "-g", 1, "-qp", 10, "-flags", "+global_header"),
    "h264 with B-frames": ("-c", "libx264", "-qp", 10, "-x264-params", "b-adapt=0:scenecut=0"),
    "hevc": ("-c", "libx265", "-x265-params", "log-level=none:qp=10:bframes=0"),
    "jpeg": ("-c", "mjpeg", "-pix_fmt", "yuvj420p", "-huffman", "default", "-force_duplicated_matrix", 1, "-q", 3),
}


@functools.cache
def stream(coding="h264"):
    return rtp(*CODINGS[coding])


def test_a_job_gets_each_frame_with_its_time(tmp_path):
    with camera(rtsp(*stream("h264 with B-frames"), digest())) as server:
        url = f"rtsp://{LOGIN}{server.place}/live"
        result = run_edge("scale", url, tmp_path / "out.mp4", "--frames", 12, *UNCHANGED)
    assert indices(tmp_path / "out.mp4") == list(range(12)) and not result.stderr
    assert frame_times(tmp_path / "out.mp4") == pytest.approx([index / 25 for index in range(12)], abs=0.002)


@pytest.mark.parametrize("coding", ["hevc", "jpeg"])
def test_other_codecs(coding):
    with camera(rtsp(*stream(coding))) as server, open_input(f"rtsp://{server.place}/", InputOptions()) as source:
        assert [index_of(frame.to_array("rgb")) for frame in itertools.islice(source, 12)] == list(range(12))


def test_a_live_source_waits_reconnects_and_counts():
    description, packets = stream()
    ends = [index for index, packet in enumerate(packets) if ends_frame(packet)]
    damaged = [packet[:40] if index == ends[20] else packet for index, packet in enumerate(packets)]
    port = free_port()
    with live(f"rtsp://127.0.0.1:{port}/live") as source:
        for count in 1, 2:
            no_signal(source, "refused" if count == 1 else "127.0.0.1")
            with camera(rtsp(description, damaged), port):
                wait_until(lambda: index_of(picture(source).to_array("rgb")) > 30)
                assert (source.status.damaged, source.status.rate) == (count, 25)


@pytest.mark.parametrize(("packets_lost", "damaged"), [(0, 0), (1, 1)])
def test_a_frame_that_an_outage_cuts_short_counts_as_damaged(packets_lost, damaged):
    description, packets = stream()
    assert not ends_frame(packets[-2])
    port = free_port()
    with live(f"rtsp://127.0.0.1:{port}/live") as source:
        with camera(rtsp(description, packets[: len(packets) - packets_lost]), port):
            wait_until(lambda: index_of(picture(source).to_array("rgb")) == 38)
        no_signal(source, "127.0.0.1")
        assert source.status.damaged == damaged


def test_a_wrong_password():
    with camera(rtsp(*stream(), 'Basic realm="x"')) as server, pytest.raises(ValueError, match="refuses this user"):
        open_input(f"rtsp://admin:wrong@{server.place}/", InputOptions())


def scaled(url, folder, status=0):
    """What the command says, once it has read six frames, or failed."""
    log = run_edge("scale", url, folder / "out.mkv", "--frames", 6, *UNCHANGED, status=status).stderr
    assert status or indices(folder / "out.mkv") == list(range(6))
    return log


@pytest.mark.parametrize(
    "challenge",
    [
        digest(", algorithm=SHA-256"),
        digest(', qop="auth", algorithm=SHA-512-256-sess'),
        digest(", algorithm=MD5") + "\n" + digest(", algorithm=SHA-256"),
    ],
    ids=["sha-256", "sha-512-256-sess", "either"],
)
def test_digests_that_ffmpeg_lacks(challenge, tmp_path):
    with camera(rtsp(*stream(), challenge)) as server:
        scaled(f"rtsp://{LOGIN}{server.place}/live?a=1", tmp_path)
        assert all(target.startswith(f"rtsp://{server.place}/live?a=1") for target in server.requests)


def test_such_a_digest_over_tls(tmp_path):
    with camera(rtsp(*stream(), digest(", algorithm=SHA-256")), tls=self_signed(tmp_path)) as server:
        scaled(f"rtsps://{LOGIN}{server.place}/live", tmp_path)


@pytest.mark.parametrize("challenge", [digest(), digest(", algorithm=SHA-256")], ids=["md5", "sha-256"])
def test_a_wrong_password_is_tried_once(challenge, tmp_path):
    with camera(rtsp(*stream(), challenge)) as server:
        assert "refuses this user" in scaled(f"rtsp://admin:wrong@{server.place}/", tmp_path, status=2)
        assert server.wrong_logins == 1


@pytest.mark.parametrize(("challenge", "name"), [("NTLM", "NTLM"), (digest(", algorithm=SM3"), "Digest SM3")])
def test_an_unknown_scheme_is_named(challenge, name, tmp_path):
    with camera(rtsp(*stream(), challenge)) as server:
        assert f"asks for a login by {name}," in scaled(f"rtsp://{LOGIN}{server.place}/", tmp_path, status=1)


@pytest.mark.parametrize(
    ("refusal", "challenge"),
    [
        ("461 Unsupported Transport", None),
        ("400 Bad Request", digest()),
        ("200 OK", digest(", algorithm=SHA-256")),
    ],
    ids=["461", "400", "200"],
)
def test_a_camera_that_offers_only_udp(refusal, challenge, tmp_path):
    with camera(rtsp_over_udp(*stream(), challenge, refusal)) as server:
        assert not scaled(f"rtsp://{LOGIN}{server.place}/live", tmp_path)


def test_udp_goes_only_to_the_camera_itself(tmp_path):
    with camera(rtsp_over_udp(*stream(), more=";source=127.0.0.2")) as server:
        scaled(f"rtsp://{server.place}/live", tmp_path)
        assert server.datagrams


def test_udp_that_never_arrives(monkeypatch):
    monkeypatch.setattr(connection, "SILENCE_SECONDS", 3)
    with camera(rtsp_over_udp(stream()[0], [])) as server, pytest.raises(EdgeError, match="UDP, and none arrives"):
        open_input(f"rtsp://{server.place}/", InputOptions())


def test_an_encrypted_stream_does_not_fall_back_to_udp(tmp_path):
    with camera(rtsp_over_udp(*stream()), tls=self_signed(tmp_path)) as server:
        assert "UDP would not be encrypted" in scaled(f"rtsps://{server.place}/", tmp_path, status=1)


def test_a_redirect_is_not_followed():
    with (
        camera(rtsp(*stream())) as other,
        camera(lambda client: client.reply("302 Moved", Location=f"rtsp://{other.place}/")) as server,
    ):
        with pytest.raises(EdgeError, match="not followed"):
            open_input(f"rtsp://{server.place}/", InputOptions())
        assert not other.requests


def test_nor_is_an_address_in_the_description():
    description, packets = stream()
    with camera(rtsp(description, packets)) as other:
        description = description.replace(b"control:track", f"control:rtsp://{other.place}/track".encode())
        with (
            camera(rtsp(description, packets)) as server,
            open_input(f"rtsp://{server.place}/", InputOptions()) as source,
        ):
            assert len(list(itertools.islice(source, 3))) == 3
        assert not other.requests


def test_a_silent_server_is_given_up(monkeypatch):
    monkeypatch.setattr(connection, "SILENCE_SECONDS", 1)
    with camera(silence) as server, pytest.raises(EdgeError, match="is silent"):
        open_input(f"rtsp://{server.place}/", InputOptions())


@pytest.mark.parametrize("scheme", ["rtsp", "http"])
def test_a_silent_server_holds_up_neither_viewers_nor_the_end(scheme):
    with camera(silence) as server, serving("--source", f"{scheme}://{LOGIN}{server.place}/") as service:
        wait_until(lambda: server.requests)
        assert service.state()["source"]["fault"] == "starting"
        children = service.process.children()
        assert len(children) == (scheme == "rtsp")
        assert all(
            b"s3cr3t" not in (child / name).read_bytes() for child in children for name in ("cmdline", "environ")
        )
        assert service.process.stop() == 0
        # The time limit would have been logged, had anything waited for it.
        assert "silent" not in service.process.log
        wait_until(lambda: not any(child.exists() for child in children))
