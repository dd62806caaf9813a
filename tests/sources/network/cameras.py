"""Network cameras on loopback. They share no code with the product, and FFmpeg makes the RTP that they send."""

import base64
import contextlib
import hashlib
import itertools
import re
import socket
import socketserver
import ssl
import struct
import subprocess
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
        """Otherwise it is sent the challenge, or each of several that are on lines of their own."""
        scheme, _, given = self.headers.get("authorization", "").partition(" ")
        if not challenge or (scheme == challenge.split()[0] and self._knows_password(scheme, given, challenge)):
            return True
        self.server.wrong_logins += bool(given)
        self.reply("401 Unauthorized", WWW_Authenticate=challenge.replace("\n", "\r\nWWW-Authenticate: "))
        return False

    def _knows_password(self, scheme, given, challenge):
        if scheme == "Basic":
            return base64.b64decode(given).decode() == f"{USER}:{PASSWORD}"
        fields = parse_keqv_list(parse_http_list(given))

        def hashed(*parts):
            name = fields.get("algorithm", "MD5").replace("-sess", "").replace("SHA-", "SHA")
            return hashlib.new(name.replace("-", "_"), ":".join(parts).encode()).hexdigest()

        if (
            fields["username"] != (hashed(USER, "a, camera") if "userhash=true" in challenge else USER)
            or fields.get("qop", "") not in re.findall(r"auth[\w-]*|$", challenge)
            or ("algorithm" in challenge and f"algorithm={fields.get('algorithm')}" not in challenge)
        ):
            return False
        secret = hashed(USER, "a, camera", PASSWORD)
        if fields.get("algorithm", "").endswith("-sess"):
            secret = hashed(secret, "n0nce", fields["cnonce"])
        middle = [fields[key] for key in ("nc", "cnonce", "qop") if "qop" in fields]
        body = [hashed("")] * (fields.get("qop") == "auth-int")
        return fields["response"] == hashed(secret, "n0nce", *middle, hashed(self.method, self.target, *body))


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
        server.wrong_logins = 0
        server.place = f"127.0.0.1:{server.port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
            for client in clients:
                with contextlib.suppress(OSError):
                    client.shutdown(socket.SHUT_RDWR)


def self_signed(folder):
    """For `camera`. The file to trust is `certificate` in the folder."""
    key, certificate = folder / "key", folder / "certificate"
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=camera -addext"
    subprocess.run([*request.split(), "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate], check=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    return tls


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


def rtsp_over_udp(description, packets, challenge=None, refusal="461 Unsupported Transport", more=""):
    """It refuses TCP, and adds `more` to its Transport header. Its server's `datagrams` are those it was sent."""

    def answer(client):
        if not client.is_admitted(challenge):
            return True
        if client.method == "DESCRIBE":
            client.reply("200 OK", description, Content_Type="application/sdp")
        elif client.method != "SETUP":
            client.reply("200 OK", Session=1)
        elif ports := re.search(r"client_port=(\d+)-\d+", client.headers["transport"]):
            client.rtp, client.rtp_port = socket.socket(type=socket.SOCK_DGRAM), int(ports[1])
            client.rtp.bind(("127.0.0.1", 0))
            ours = client.rtp.getsockname()[1]
            transport = f"RTP/AVP;unicast;{ports[0]};server_port={ours}-{ours + 1}{more}"
            client.reply("200 OK", Session=1, Transport=transport)
        else:
            client.reply(refusal, Transport="RTP/AVP;unicast")
        if client.method != "PLAY":
            return True
        with client.rtp:
            client.rtp.settimeout(5)
            client.server.datagrams = [client.rtp.recv(2000)]  # A client opens its firewall with one.
            for packet in packets:
                client.rtp.sendto(packet, ("127.0.0.1", client.rtp_port))
                time.sleep(0.01 * ends_frame(packet))
            return silence(client)

    return answer
