"""Slow clients, a camera that goes away, and systemd."""

import asyncio
import contextlib
import itertools
import os
import re
import signal
import threading
import time
from pathlib import Path

import numpy as np
import pytest

import edge
from edge.service import server
from edge.service.camera import CameraService
from edge.service.http.connections import PATIENCE_SECONDS, SPARE_CONNECTIONS, Connections
from edge.service.settings import Settings
from edge.sources.sim.source import SimSource
from tests.live.support import Collector
from tests.service.support import SMALL, Client, service_manager, serving, serving_pipe
from tests.sources.camera.fake import FakeCamera
from tests.support import run_edge, wait_until


def test_slow_clients_skip_to_the_newest_frame_and_dead_ones_are_dropped():
    with (
        serving("--source", "sim", "--capture-size", "320x180", "--quality", 100) as service,
        service.stream(),
        service.connect(b"GET /state HTT") as half_spoken,
        service.stream() as slow,
        service.stream() as quick,
    ):
        started = time.monotonic()
        for part in itertools.islice(quick, 90):
            newest = part.timestamp
        # What it has missed is not waiting in any buffer.
        assert any(part.timestamp >= newest for part in itertools.islice(slow, 20))
        slow.close()
        wait_until(lambda: service.metric("clients") == 2)
        wait_until(lambda: next(quick) and service.metric("clients") == 1, 60)
        assert time.monotonic() - started > PATIENCE_SECONDS - 1
        assert half_spoken.recv(1) == b""


def test_when_the_camera_dies_and_returns_clients_see_no_signal_and_then_frames(tmp_path):
    def is_no_signal(part):
        return np.abs(part.pixels[:8] - (32, 40, 61)).max() < 8 and part.pixels.max() > 200

    with (
        FakeCamera(tmp_path) as camera,
        serving("--source", "picam", "--capture-size", "160x120", env=camera.environment) as service,
        service.stream() as stream,
    ):
        wait_until(lambda: not is_no_signal(next(stream)))
        assert service.control(exposure="5ms", gain=2).status == 200
        camera.set(state="abort")
        assert next(filter(is_no_signal, itertools.islice(stream, 1000))).pixels.shape == (240, 320, 3)
        source = service.state()["source"]
        assert not source["online"] and "picam" in source["fault"]
        assert [service.request(path).status for path in ("/snapshot", "/snapshot?format=png", "/healthz")] == [503] * 3
        camera.set(state="ok")
        wait_until(lambda: not is_no_signal(next(stream)))
        assert service.request("/healthz").status == service.request("/snapshot").status == 200


def test_a_camera_that_has_just_gone_silent_gives_no_old_snapshot(tmp_path):
    with (
        FakeCamera(tmp_path) as camera,
        serving("--source", "picam", "--capture-size", "160x120", env=camera.environment) as service,
    ):
        wait_until(lambda: service.request("/snapshot").status == 200)
        camera.set(state="silent")
        wait_until(lambda: service.state()["source"]["captured_fps"] == 0)
        assert service.request("/snapshot").status == 503


def test_an_idle_stream_repeats_its_frame_and_the_end_of_a_pipe_ends_the_service():
    with serving_pipe() as (service, show), service.stream() as stream:
        show(200)
        wait_until(lambda: next(stream).pixels.min() >= 198)
        assert next(stream).pixels.min() >= 198
        wait_until(lambda: service.state()["source"]["repeating"])
        show(100)
        service.process.stdin.close()
        assert service.process.wait(30) == 0
        assert "standard input ended after 2 frames" in service.process.log


def test_a_camera_that_turns_out_too_large_is_reported_and_can_be_put_right():
    with serving_pipe("--scale", 500) as (service, show), service.stream() as stream:
        show(200)
        service.process.wait_for_log("over the limit")
        assert "32000x24000" in service.state()["source"]["fault"]
        assert service.control(scale=3).status == 200
        wait_until(lambda: next(stream).pixels.shape == (144, 192, 3))


def test_too_many_streams_or_connections_are_refused_until_there_is_room():
    with serving(*SMALL, "--max-clients", 2) as service:
        with service.stream(), service.stream(), service.stream() as third, contextlib.ExitStack() as stack:
            assert third.status == 503 and service.request("/snapshot").status == 200
            for _ in range(SPARE_CONNECTIONS):
                last = stack.enter_context(service.connect(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n"))
                with contextlib.suppress(ConnectionError):
                    last.recv(1000)
            with service.connect() as extra:
                assert extra.recv(1000).startswith(b"HTTP/1.1 503")

        def has_room():
            with contextlib.suppress(ConnectionError), service.stream() as stream:
                return stream.status == 200

        wait_until(has_room)


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT])
def test_systemd_hears_of_readiness_and_progress_and_a_signal_ends_it(how):
    with service_manager() as (manager, env), serving(*SMALL, env=env) as service, service.stream():
        assert [manager.recv(100), manager.recv(100)] == [b"READY=1", b"WATCHDOG=1"]
        assert service.process.stop(how) == 0


def test_the_watchdog_is_not_fed_while_the_shared_view_hangs():
    beats, released = [], threading.Event()

    async def run():
        with contextlib.ExitStack() as stack:
            service = CameraService(Settings(), SimSource((32, 24)), stack)
            stack.callback(released.set)
            hangs = threading.Event()
            Collector(service.hub.shared.pictures, lambda: hangs.set() or released.wait(60))
            hangs.wait(60)

            def tick():
                beats.append("tick")
                if beats.count("tick") == 3:
                    service.hub.stop()

            await server.supervise(service, tick, on_progress=lambda: beats.append("beat"))

    asyncio.run(run())
    assert beats[:4] == ["tick", "beat", "tick", "tick"]


def test_threads_get_no_heaps_of_their_own(service):
    assert service.request("/snapshot?zoom=2").status == 200
    maps = Path(f"/proc/{service.process.pid}/maps").read_text()
    # For each, glibc reserves 64 MiB, aligned to that.
    reserved = [(int(start, 16), int(end, 16)) for start, end in re.findall(r"(\w+)-(\w+) ---p", maps)]
    assert reserved and not [start for start, end in reserved if end % 2**26 == 0 and end - start > 2**25]


def test_a_busy_port_is_named(service):
    message = run_edge("serve", *SMALL, "--port", service.port, status=1).stderr
    assert f"port {service.port}" in message and "in use" in message


def test_our_own_pause_is_not_held_against_a_client(monkeypatch):
    """As after SIGSTOP, the clock has leapt ahead of the next sweep."""
    clock, sweep, sweeps = time.monotonic, Connections.sweep, []

    def late_sweep(*given):
        with monkeypatch.context() as patch:
            patch.setattr(time, "monotonic", lambda: clock() + 2 * PATIENCE_SECONDS)
            sweep(*given)
        sweeps.append(1)

    monkeypatch.setattr(Connections, "sweep", late_sweep)
    with edge.serve(port=0) as served, Client(served.port).stream() as stream:
        sweeps.clear()
        wait_until(lambda: sweeps)
        served.write(np.full((16, 16), 99, np.uint8))
        wait_until(lambda: next(stream).pixels.shape == (16, 16, 3))


def test_a_named_pipe_outlasts_its_writers(tmp_path):
    def shows(level):
        return wait_until(lambda: abs(next(stream).pixels - level).max() <= 1)

    os.mkfifo(pipe := tmp_path / "pipe")
    with serving("--source", pipe, "--raw", "64x48") as service, service.stream() as stream:
        pipe.write_bytes(bytes([50]) * 64 * 48 * 3)
        wait_until(lambda: "no writer" in (service.state()["source"]["fault"] or ""))
        assert service.request("/healthz").status == 503
        pipe.write_bytes(bytes([120]) * 64 * 48)
        assert shows(120) and service.request("/snapshot").status == 200, "a single frame stays"
        with pipe.open("wb", buffering=0) as writer:
            writer.write(bytes([200]) * 64 * 48)
            assert shows(200)
        assert service.process.stop(signal.SIGHUP) == 0
