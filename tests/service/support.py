"""A running service, and plain clients for it that share no code with it."""

import contextlib
import http.client
import io
import json
import re
import socket
import struct
import subprocess
from typing import NamedTuple

import av
import numpy as np
from PIL import Image

from tests.support import running_edge, wait_until

SMALL = ("--source", "sim", "--capture-size", "160x90")


class Reply(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)

    @property
    def pixels(self):
        return np.asarray(Image.open(io.BytesIO(self.body)).convert("RGB")).astype(int)

    @property
    def timestamp(self):
        return float(self.headers["X-Timestamp"])


class Stream:
    """Reads /stream from the bare socket, as small clients do, and checks each byte of the framing."""

    def __init__(self, connection):
        self.socket, self._file = connection, connection.makefile("rb")
        self.status = int(self._file.readline().split()[1])
        self.headers = http.client.parse_headers(self._file)
        if self.status == 200:
            self._boundary = f"--{self.headers.get_param('boundary')}\r\n".encode()
            assert self._file.readline() == self._boundary

    def __iter__(self):
        return self

    def __next__(self):
        headers = http.client.parse_headers(self._file)
        body = self._file.read(int(headers["Content-Length"]))
        assert self._file.read(2 + len(self._boundary)) == b"\r\n" + self._boundary
        return Reply(200, headers, body)

    def close(self):
        self._file.close()
        self.socket.close()


class Fragment(NamedTuple):
    data: bytes
    start: float
    end: float
    is_key: bool


class Video:
    """Reads /stream.mp4 from the bare socket, a fragment at a time, until it ends."""

    def __init__(self, connection):
        self.socket, self._file = connection, connection.makefile("rb")
        self.status = int(self._file.readline().split()[1])
        self.headers = http.client.parse_headers(self._file)
        self.received = self._box(b"ftyp") + self._box(b"moov") if self.status == 200 else self._file.read1()

    def __iter__(self):
        return self

    def __next__(self):
        if not self._file.peek(1):
            raise StopIteration
        head = self._box(b"ftyp", b"moof")
        if head[4:8] == b"ftyp":
            self.received += head + self._box(b"moov")
            head = self._box(b"moof")
        media = self._box(b"mdat")
        (start,) = struct.unpack_from(">Q", head, head.index(b"tfdt") + 8)
        count, _, duration, size, flags = struct.unpack_from(">5I", head, head.index(b"trun") + 8)
        assert (count, size) == (1, len(media) - 8)
        self.received += head + media
        return Fragment(head + media, start / 90000, (start + duration) / 90000, not flags & 0x10000)

    def captured(self, fragment):
        return float(self.headers["X-Timestamp"]) + fragment.end

    def pictures(self):
        """All that has been read, as RGB."""
        with av.open(io.BytesIO(self.received), "r") as video:
            return [picture.to_ndarray(format="rgb24").astype(int) for picture in video.decode(video=0)]

    def close(self):
        self._file.close()
        self.socket.close()

    def _box(self, *kinds):
        head = self._file.read(8)
        assert head[4:] in kinds
        box = head + self._file.read(int.from_bytes(head[:4]) - 8)
        assert len(box) == int.from_bytes(head[:4])
        return box


class Client:
    def __init__(self, port):
        self.port, self.url = port, f"http://127.0.0.1:{port}"

    def request(self, path, body=None, headers=None, method=None):
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=30)) as connection:
            connection.request(method or ("GET" if body is None else "POST"), path, body, headers or {})
            response = connection.getresponse()
            return Reply(response.status, response.headers, response.read())

    def connect(self, data=b""):
        connection = socket.create_connection(("127.0.0.1", self.port), timeout=30)
        connection.sendall(data)
        return connection

    def stream(self, path="/stream"):
        return contextlib.closing(Stream(self.connect(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())))

    def video(self, query=""):
        request = f"GET /stream.mp4?{query} HTTP/1.1\r\nHost: localhost\r\n\r\n"
        return contextlib.closing(Video(self.connect(request.encode())))

    def control(self, **changes):
        return self.request("/control", json.dumps(changes), {"Content-Type": "application/json"})

    def state(self):
        return self.request("/state").json["result"]

    def metric(self, name):
        return float(re.search(rf"^edge_{re.escape(name)} (\S+)$", self.request("/metrics").body.decode(), re.M)[1])


class Service(Client):
    def __init__(self, process):
        process.wait_for_log("http://")
        super().__init__(int(re.search(r"http://127\.0\.0\.1:(\d+)/", process.log)[1]))
        self.process = process

    def wait_for_output(self, name, key):
        """Wait until `active` or `error` is set for recording, stills or publishing, and return it."""
        return wait_until(lambda: self.state()["outputs"][name][key], 60, lambda: f"{name} {key}: {self.process.log}")


@contextlib.contextmanager
def serving(*flags, env=None, **options):
    with running_edge("serve", "--port", 0, *flags, env={"EDGE_PASSWORD": None, **(env or {})}, **options) as process:
        yield Service(process)


@contextlib.contextmanager
def serving_pipe(*flags):
    """A service whose camera is the test: `show(level)` gives it one flat 64x48 frame."""
    with serving("--source", "-", "--raw", "64x48:gray", *flags, stdin=subprocess.PIPE, bufsize=0) as service:
        yield service, lambda level: service.process.stdin.write(bytes([level]) * (64 * 48))


@contextlib.contextmanager
def service_manager():
    """A socket that hears what a command tells systemd, and the environment that names it."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("")
        manager.settimeout(30)
        yield manager, {"NOTIFY_SOCKET": "@" + manager.getsockname()[1:].decode()}


def probe(path):
    """What ffprobe finds in a video, which must decode without a complaint."""
    entries = "format_tags:stream:frame=pts_time"
    command = ["ffprobe", "-v", "error", "-of", "json", "-show_entries", entries, path]
    result = subprocess.run(command, capture_output=True, check=True)
    assert not result.stderr
    found = json.loads(result.stdout)
    times = [float(frame["pts_time"]) for frame in found["frames"]]
    return {**found["streams"][0], **found["format"]["tags"], "times": times}


def decode(path, size):
    """Every frame as RGB, by FFmpeg."""
    command = ["ffmpeg", "-v", "error", "-i", path, "-fps_mode", "passthrough", "-f", "rawvideo", "-pix_fmt", "rgb24"]
    data = subprocess.run([*command, "-"], capture_output=True, check=True).stdout
    return np.frombuffer(data, np.uint8).reshape(-1, size[1], size[0], 3).astype(int)
