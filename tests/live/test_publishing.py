import contextlib
import socket
import subprocess

from tests.service.support import SMALL, decode, probe, serving
from tests.sources.network.cameras import camera, self_signed, silence
from tests.support import free_port, wait_until


@contextlib.contextmanager
def rtsp_listener(url, path):
    """FFmpeg as the media server: it takes twenty frames and hangs up."""
    source = ["-rtsp_flags", "listen", "-probesize", "32", "-i", url]
    with subprocess.Popen(["ffmpeg", "-v", "error", *source, "-c", "copy", "-frames:v", "20", path]) as listener:
        try:
            yield listener
        finally:
            listener.kill()


def test_a_server_receives_the_stream_and_again_after_it_restarts(tmp_path, bars):
    source, error = bars
    url = f"rtsp://127.0.0.1:{free_port()}/camera"
    with serving("--source", source, "--publish", url.replace("//", "//me:secret@")) as service:
        for name in ("first.mp4", "second.mp4"):
            with rtsp_listener(url, tmp_path / name) as listener:
                assert listener.wait(60) == 0
            service.wait_for_output("publishing", "error")
            assert probe(tmp_path / name)["codec_name"] == "h264"
            frames = decode(tmp_path / name, (320, 64))
            assert len(frames) == 20 and error(frames[-1]) <= 5
        assert "publishing resumed" in service.process.log
        assert "secret" not in service.process.log + str(service.state())


def test_a_silent_server_delays_no_viewer():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        with (
            serving(*SMALL, "--publish", f"rtsp://127.0.0.1:{server.getsockname()[1]}/camera") as service,
            server.accept()[0] as waiting,
        ):
            assert waiting.recv(1000).startswith(b"OPTIONS")
            assert service.request("/snapshot").status == 200
            # It is still waiting for the answer, so the snapshot did not have to.
            assert service.state()["outputs"]["publishing"].items() >= {"active": False, "error": None}.items()


def test_a_server_may_sign_its_own_certificate(tmp_path):
    with (
        camera(silence, tls=self_signed(tmp_path)) as server,
        serving(*SMALL, "--publish", f"rtsps://{server.place}/camera"),
    ):
        assert wait_until(lambda: server.requests)[0].endswith("/camera")


def test_the_password_is_in_neither_the_relays_command_line_nor_its_environment():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        url = f"rtsp://me:s3cr3t@127.0.0.1:{server.getsockname()[1]}/camera"
        with serving(*SMALL, "--publish", url) as service, server.accept()[0]:
            (relay,) = service.process.children()
            assert b"s3cr3t" not in (relay / "cmdline").read_bytes() + (relay / "environ").read_bytes()
