"""Network cameras on loopback. They share no code with the product, and FFmpeg makes the RTP that they send."""

import base64
import contextlib
import hashlib
import itertools
import re
import socket
import socketserver
import struct
import tempfile
import threading
import time
from pathlib import Path
from urllib.parse import quote
from urllib.request import parse_http_list, parse_keqv_list

from tests.sources.footage import jpeg, video

USER, PASSWORD = "admin", "s3cr3t@:/ä"
LOGIN = f"{USER}:{quote(PASSWORD, '')}@"
MULTIPART = b"HTTP/1.0 200 OK\r\nContent-Type: multipart/x-mixed-replace; boundary=frame\r\n\r\n"


class Client(socketserver.StreamRequestHandler):
    def handle(self):
        with contextlib.suppress(OSError):
            while line := self.rfile.readline():
                self.method, self.target, self.protocol = line.decode("latin-1").split()
                lines = itertools.takewhile(bytes.strip, iter(self.rfile.readline, b""))
                self.headers = {
                    key.lower(): value.strip() for key, _, value in (each.decode().partition(":") for each in lines)
                }
                self.server.requests.append(self.target)
                if not self.server.answer(self):
                    return

    def send(self, data):
        self.wfile.write(data)

    def reply(self, status, body=b"", **headers):
        headers |= {"Content_Length": len(body), "CSeq": self.headers.get("cseq", 0)}
        lines = "".join(f"{key.replace('_', '-')}: {value}\r\n" for key, value in headers.items())
        self.send(f"{self.protocol} {status}\r\n{lines}\r\n".encode() + body)

    def is_admitted(self, challenge):
        """Otherwise it is sent the challenge."""
        scheme, _, given = self.headers.get("authorization", "").partition(" ")
        if not challenge or (scheme == challenge.split()[0] and self._knows_password(scheme, given)):
            return True
        self.reply("401 Unauthorized", WWW_Authenticate=challenge)
        return False

    def _knows_password(self, scheme, given):
        if scheme == "Basic":
            return base64.b64decode(given).decode() == f"{USER}:{PASSWORD}"
        fields = parse_keqv_list(parse_http_list(given))

        def hashed(*parts):
            name = fields.get("algorithm", "MD5").replace("-sess", "").replace("-", "")
            return hashlib.new(name, ":".join(parts).encode()).hexdigest()

        secret = hashed(USER, "a, camera", PASSWORD)
        if fields.get("algorithm", "").endswith("-sess"):
            secret = hashed(secret, "n0nce", fields["cnonce"])
        middle = [fields[key] for key in ("nc", "cnonce", "qop") if "qop" in fields]
        return fields["response"] == hashed(secret, "n0nce", *middle, hashed(self.method, self.target))


def digest(more=""):
    return f'Digest realm="a, camera", nonce="n0nce"{more}'


@contextlib.contextmanager
def camera(answer, port=0, tls=None):
    """`answer(client)` deals with a request, and gives True to wait for another."""

    class Server(socketserver.ThreadingTCPServer):
        daemon_threads = allow_reuse_address = True

        def process_request(self, request, address):
            clients.append(request)
            super().process_request(request, address)

    clients = []
    with Server(("127.0.0.1", port), Client) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.answer, server.requests, server.port = answer, [], server.server_address[1]
        server.place = f"127.0.0.1:{server.port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
            for client in clients:
                with contextlib.suppress(OSError):
                    client.shutdown(socket.SHUT_RDWR)


def part(data):
    return b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%s\r\n" % (len(data), data)


def mjpeg(head=MULTIPART, wrap=part, challenge=None, frames=None):
    def answer(client):
        if client.is_admitted(challenge):
            client.send(head)
            for frame in frames or itertools.cycle(map(jpeg, range(40))):
                client.send(wrap(frame))
                time.sleep(0.01)

    return answer


def silence(client):
    client.rfile.read()


def rtp(*coding):
    """The description and the packets of forty frames."""
    with socket.socket(type=socket.SOCK_DGRAM) as receiver, tempfile.TemporaryDirectory() as folder:
        receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        receiver.bind(("127.0.0.1", 0))
        port, description = receiver.getsockname()[1], Path(folder, "sdp")
        packets = []

        def gather():
            packets.extend(
                each for each in iter(lambda: receiver.recv(2000), b"") if each[1] & 0x7F not in range(72, 77)
            )

        thread = threading.Thread(target=gather, daemon=True)
        thread.start()
        video(f"rtp://127.0.0.1:{port}?rtcpport={port}", *coding, "-sdp_file", description, "-f", "rtp", rate=25)
        receiver.sendto(b"", ("127.0.0.1", port))
        thread.join()
        return re.sub(rb"m=video \d+", b"m=video 0", description.read_bytes()) + b"a=control:track\r\n", packets


def ends_frame(packet):
    return bool(packet[1] & 0x80)


def rtsp(description, packets, challenge=None):
    def answer(client):
        if not client.is_admitted(challenge):
            return True
        if client.method == "DESCRIBE":
            client.reply("200 OK", description, Content_Type="application/sdp")
        else:
            client.reply("200 OK", Session=1, Transport="RTP/AVP/TCP;unicast;interleaved=0-1")
        if client.method != "PLAY":
            return True
        # One write for each frame, or a camera that is switched off might leave half of one, which counts as damage.
        unsent = b""
        for packet in packets:
            unsent += b"$\0" + struct.pack(">H", len(packet)) + packet
            if ends_frame(packet) or packet is packets[-1]:
                client.send(unsent)
                unsent = b""
                time.sleep(0.01)
        return silence(client)

    return answer
