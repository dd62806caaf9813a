"""A USB Video Class 1.0 camera with one bulk endpoint, speaking usbredir to QEMU on the Unix socket that is named."""

import collections
import contextlib
import itertools
import os
import select
import socket
import sys
import time
from collections.abc import Iterator
from enum import IntEnum
from pathlib import Path
from struct import pack, unpack, unpack_from

_FOURCC_GUID = bytes.fromhex("00001000800000aa00389b71")
_RGB_GUID = bytes.fromhex("eb36e44f52ce119f530020af0ba770")
FORMATS = [  # libcamera's name, GUID, and the most bits that a pixel takes.
    ("YUYV", b"YUY2" + _FOURCC_GUID, 16),
    ("YUV420", b"I420" + _FOURCC_GUID, 12),
    ("NV12", b"NV12" + _FOURCC_GUID, 12),
    ("RGB888", b"\x7d" + _RGB_GUID, 24),
    ("XRGB8888", b"\x7e" + _RGB_GUID, 32),
    ("MJPEG", None, 16),
]
SIZES = [(640, 480), (320, 240), (640, 360), (960, 540), (1280, 720), (1280, 960), (1920, 1080)]
INTERVAL = 10**7 // int(os.environ.get("CAMERA_VM_FPS", "30"))  # In units of 100 ns.
PAYLOAD = 16384
ENDPOINT = 0x81
VENDOR, PRODUCT = 0x1209, 1
CAMERA_UNIT, PROCESSING_UNIT = 1, 2
CONTROLS = {  # By unit and selector: its bit in the unit's descriptor, its bytes, and its lowest, highest and default.
    (CAMERA_UNIT, 2): (1, 1, 1, 8, 8),  # Exposure mode: 1 is manual, and 8 is automatic.
    (CAMERA_UNIT, 4): (3, 4, 3, 2047, 250),  # Exposure, in units of 100 µs.
    (CAMERA_UNIT, 6): (5, 2, 0, 250, 0),  # Focus.
    (CAMERA_UNIT, 8): (17, 1, 0, 1, 1),  # Automatic focus.
    (PROCESSING_UNIT, 4): (9, 2, 0, 255, 0),  # Gain.
    (PROCESSING_UNIT, 8): (4, 2, 0, 255, 128),  # Sharpness.
    (PROCESSING_UNIT, 10): (6, 2, 2000, 6500, 4000),  # Colour temperature.
    (PROCESSING_UNIT, 11): (12, 1, 0, 1, 1),  # Automatic colour temperature.
}
# As on a real webcam, these are refused until the other control has this value.
NEEDS = {
    (CAMERA_UNIT, 4): ((CAMERA_UNIT, 2), 1),
    (CAMERA_UNIT, 6): ((CAMERA_UNIT, 8), 0),
    (PROCESSING_UNIT, 10): ((PROCESSING_UNIT, 11), 0),
}


class Packet(IntEnum):
    HELLO = 0
    DEVICE_CONNECT = 1
    INTERFACE_INFO = 4
    ENDPOINT_INFO = 5
    SET_CONFIGURATION = 6
    GET_CONFIGURATION = 7
    CONFIGURATION_STATUS = 8
    SET_ALTERNATE = 9
    GET_ALTERNATE = 10
    ALTERNATE_STATUS = 11
    CANCEL = 21
    CONTROL = 100
    BULK = 101


def frames(format_number: int, size_number: int) -> Iterator[bytes]:
    """Loop over the file WIDTHxHEIGHT.FORMAT in the folder CAMERA_VM_FRAMES, or give zeros."""
    (name, _, bits), (width, height) = FORMATS[format_number - 1], SIZES[size_number - 1]
    length = width * height * bits // 8
    path = Path(os.environ.get("CAMERA_VM_FRAMES", os.devnull), f"{width}x{height}.{name}")
    data = path.read_bytes() if path.exists() else bytes(length)
    return itertools.cycle(data[start : start + length] for start in range(0, len(data), length))


def descriptor(kind: int, layout: str, *values: object) -> bytes:
    body = pack("<" + layout, *values)
    return bytes([len(body) + 2, kind]) + body


def format_descriptors() -> bytes:
    result = b""
    for number, (_, guid, bits) in enumerate(FORMATS, 1):
        if guid:
            result += descriptor(0x24, "BBB16sBB4x", 4, number, len(SIZES), guid, bits, 1)
        else:
            result += descriptor(0x24, "BBBBB4x", 6, number, len(SIZES), 0, 1)
        for size_number, (width, height) in enumerate(SIZES, 1):
            limits = 10**8, 10**8, width * height * bits // 8, INTERVAL, 1, INTERVAL
            result += descriptor(0x24, "BBBHHIIIIBI", 5 if guid else 7, size_number, 0, width, height, *limits)
        result += descriptor(0x24, "BBBB", 13, 1, 1, 4)  # Colours: BT.601.
    return result


def control_bits(unit: int) -> bytes:
    return sum(1 << control[0] for (owner, _), control in CONTROLS.items() if owner == unit).to_bytes(3, "little")


def descriptors() -> dict[int, bytes]:
    """By the value that asks for each: device, configuration, languages and the product's name."""
    units = descriptor(0x24, "BBHBBHHHB3s", 2, CAMERA_UNIT, 0x201, 0, 0, 0, 0, 0, 3, control_bits(CAMERA_UNIT))
    units += descriptor(0x24, "BBBHB2sB", 5, PROCESSING_UNIT, 1, 0, 2, control_bits(PROCESSING_UNIT), 0)
    units += descriptor(0x24, "BBHBBB", 3, 3, 0x101, 0, 2, 0)  # Output terminal.
    formats, count = format_descriptors(), len(FORMATS)
    body = descriptor(11, "6B", 0, 2, 14, 3, 0, 0)  # Interface association.
    body += descriptor(4, "7B", 0, 0, 0, 14, 1, 0, 0)  # Control interface.
    body += descriptor(0x24, "BHHIBB", 1, 0x100, 13 + len(units), 10**6, 1, 1) + units
    body += descriptor(4, "7B", 1, 0, 1, 14, 2, 0, 0)  # Streaming interface.
    body += descriptor(0x24, f"BBH7B{count}x", 1, count, 13 + count + len(formats), ENDPOINT, 0, 3, 0, 0, 0, 1)
    body += formats + descriptor(5, "BBHB", ENDPOINT, 2, 512, 0)
    return {
        0x100: descriptor(1, "H4BHHH4B", 0x200, 0xEF, 2, 1, 64, VENDOR, PRODUCT, 0x100, 0, 1, 0, 1),
        0x200: descriptor(2, "H5B", 9 + len(body), 2, 1, 0, 0x80, 250) + body,
        0x300: descriptor(3, "H", 0x409),
        0x301: descriptor(3, "22s", "Test Camera".encode("utf-16-le")),
    }


class Camera:
    def __init__(self, link: socket.socket) -> None:
        self.link = link
        self.mode = 1, 1
        self.frames = frames(*self.mode)
        self.transfers: collections.deque[int] = collections.deque()
        self.unsent = memoryview(b"")
        self.parity = 0
        self.due = 0.0
        self.settings = {key: control[-1] for key, control in CONTROLS.items()}

    def serve(self) -> None:
        self.connect()
        while True:
            delay = 0 if self.unsent else max(0, self.due - time.monotonic())
            if select.select([self.link], [], [], delay if self.transfers else None)[0]:
                kind, length, identity = unpack("<IIQ", self.receive(16))
                self.answer(kind, identity, self.receive(length))
            else:
                self.send_payload()

    def connect(self) -> None:
        # Capabilities: device version, maximum packet sizes, 64-bit ids, 32-bit bulk lengths.
        self.link.sendall(pack("<III64sI", Packet.HELLO, 68, 0, b"camera", 0b1110010))
        self.receive(unpack("<III", self.receive(12))[1])
        self.send(Packet.INTERFACE_INFO, 0, pack("<I32s32s32s32s", 2, b"\0\1", b"\x0e\x0e", b"\1\2", b""))
        kinds, sizes = bytearray([255] * 32), [0] * 32
        for slot, kind, size in (0, 0, 64), (16, 0, 64), (17, 2, 512):
            kinds[slot], sizes[slot] = kind, size
        self.send(Packet.ENDPOINT_INFO, 0, pack("<32s32s32s32H", bytes(kinds), b"", bytes(17) + b"\1", *sizes))
        self.send(Packet.DEVICE_CONNECT, 0, pack("<4B3H", 2, 0xEF, 2, 1, VENDOR, PRODUCT, 0x100))

    def send_payload(self) -> None:
        if not self.unsent:
            self.unsent = memoryview(next(self.frames))
            self.parity ^= 1
            self.due = max(self.due + INTERVAL / 1e7, time.monotonic())
        part, self.unsent = self.unsent[: PAYLOAD - 2], self.unsent[PAYLOAD - 2 :]
        payload = bytes([2, 0x80 | self.parity | (0 if self.unsent else 2)]) + part
        self.send(Packet.BULK, self.transfers.popleft(), pack("<BBHIH", ENDPOINT, 0, len(payload), 0, 0) + payload)

    def answer(self, kind: int, identity: int, body: bytes) -> None:
        if kind == Packet.BULK:
            self.transfers.append(identity)
        elif kind == Packet.CANCEL and identity in self.transfers:
            self.transfers.remove(identity)
            self.send(Packet.BULK, identity, pack("<BBHIH", ENDPOINT, 1, 0, 0, 0))
        elif kind in (Packet.SET_CONFIGURATION, Packet.GET_CONFIGURATION):
            self.send(Packet.CONFIGURATION_STATUS, identity, b"\0\1")
        elif kind in (Packet.SET_ALTERNATE, Packet.GET_ALTERNATE):
            self.send(Packet.ALTERNATE_STATUS, identity, bytes([0, body[0], 0]))
        elif kind == Packet.CONTROL:
            endpoint, request, how, _, value, index, length = unpack_from("<4B3H", body)
            reply = self.control(request, how, value, index, body[10:])
            data = (reply or b"")[:length]
            status, done = 4 if reply is None else 0, len(data) if how & 0x80 else length
            self.send(kind, identity, pack("<4B3H", endpoint, request, how, status, value, index, done) + data)

    def control(self, request: int, how: int, value: int, index: int, data: bytes) -> bytes | None:
        """The reply to a control transfer, or None to stall it."""
        if how == 0x80:
            return descriptors().get(value) if request == 6 else b"\0\0"
        if how < 0x20:
            return b""
        if (how, index) == (0x21, 1):  # Set probe or commit.
            self.mode = min(max(data[2], 1), len(FORMATS)), min(max(data[3], 1), len(SIZES))
            if value == 0x200:
                self.frames, self.unsent, self.due = frames(*self.mode), memoryview(b""), time.monotonic()
            return b""
        if (how, index) == (0xA1, 1):  # Get probe or commit.
            (_, _, bits), (width, height) = FORMATS[self.mode[0] - 1], SIZES[self.mode[1] - 1]
            return pack("<HBBI10xII", 0, *self.mode, INTERVAL, width * height * bits // 8, PAYLOAD)
        if (key := (index >> 8, value >> 8)) in CONTROLS:
            return self.setting(key, request, int.from_bytes(data, "little"))
        return b"\2" if (index, value) == (0, 0x200) else None  # Why the last request stalled: "wrong state".

    def setting(self, key: tuple[int, int], request: int, value: int) -> bytes | None:
        _, length, low, high, default = CONTROLS[key]
        if request == 1:
            other, needed = NEEDS.get(key, (key, self.settings[key]))
            if self.settings[other] != needed or not low <= value <= high:
                return None
            self.settings[key] = value
            return b""
        step = 9 if key == (CAMERA_UNIT, 2) else 1  # For the exposure mode, the modes that there are.
        answers = {0x81: self.settings[key], 0x82: low, 0x83: high, 0x84: step, 0x86: 3, 0x87: default}
        return answers[request].to_bytes(length, "little") if request in answers else None

    def receive(self, length: int) -> bytes:
        data = self.link.recv(length, socket.MSG_WAITALL) if length else b""
        if len(data) < length:
            raise ConnectionError
        return data

    def send(self, kind: int, identity: int, body: bytes) -> None:
        self.link.sendall(pack("<IIQ", kind, len(body), identity) + body)


if __name__ == "__main__":
    with socket.socket(socket.AF_UNIX) as link, contextlib.suppress(ConnectionError):
        while link.connect_ex(sys.argv[1]):
            time.sleep(0.05)
        Camera(link).serve()
