"""Readiness and watchdog messages for systemd. They do nothing in a process that systemd did not start."""

import contextlib
import os
import socket


def ready() -> None:
    _notify(b"READY=1")


def heartbeat() -> None:
    """Call it about once a second, and only while the work is making progress."""
    _notify(b"WATCHDOG=1")


def _notify(message: bytes) -> None:
    address = os.environ.get("NOTIFY_SOCKET")
    if not address:
        return
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.sendto(message, socket.MSG_DONTWAIT, "\0" + address[1:] if address[0] == "@" else address)
