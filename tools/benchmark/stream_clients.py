"""Readers of the service's two streams on loopback, for the benchmarks. Each asks at once, and reads on demand."""

import http.client
import socket
import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

TICKS_A_SECOND = 90_000


class Arrival(NamedTuple):
    data: bytes
    captured: float
    """In seconds since 1970."""
    is_repeat: bool = False


def request(port: int, path: str) -> socket.socket:
    connection = socket.create_connection(("127.0.0.1", port), timeout=30)
    connection.sendall(f"GET {path} HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n".encode())
    return connection


def jpeg_frames(port: int, path: str) -> Iterator[Arrival]:
    return _parts(request(port, path))


def mp4_frames(port: int, path: str) -> Iterator[Arrival]:
    """An initialisation segment comes with the frame that follows it."""
    return _fragments(request(port, path))


def _parts(connection: socket.socket) -> Iterator[Arrival]:
    with connection, connection.makefile("rb") as stream:
        for line in stream:
            name, _, value = line.partition(b": ")
            if name == b"Content-Length":
                length = int(value)
            elif name == b"X-Timestamp":
                stream.readline()
                yield Arrival(stream.read(length), float(value))


def _fragments(connection: socket.socket) -> Iterator[Arrival]:
    with connection, connection.makefile("rb") as stream:
        stream.readline()
        origin = float(http.client.parse_headers(stream)["X-Timestamp"])
        start = b""
        while head := _box(stream):
            if head[4:8] != b"moof":
                start += head
                continue
            (time,) = struct.unpack_from(">Q", head, head.index(b"tfdt") + 8)
            (duration,) = struct.unpack_from(">I", head, head.index(b"trun") + 16)
            yield Arrival(start + head + _box(stream), origin + (time + duration) / TICKS_A_SECOND)
            start = b""


def _box(stream: BinaryIO) -> bytes:
    length = stream.read(4)
    return length and length + stream.read(int.from_bytes(length) - 4)
