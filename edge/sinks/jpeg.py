"""JPEG straight from YUV planes, in software or on the Pi's hardware."""

import contextlib
import errno
import functools
import threading
import time
from collections.abc import Callable

import numpy as np
import simplejpeg

from edge.core.types import Image, Size
from edge.device import m2m
from edge.frames.color import for_encoding
from edge.frames.density import Density, density_of
from edge.frames.frame import Frame
from edge.sinks.hardware import HardwareGate, pattern, resembles

HARDWARE, SOFTWARE = "M2M-IMAGE", "CPU"
"""The words of uStreamer's /state."""

_FOURCC = "JPEG"
_START, _END, _EXIF, _COMMENT = b"\xff\xd8", b"\xff\xd9", b"\xff\xe1", b"\xff\xfe"
_APPLICATION_SEGMENTS = tuple(bytes([0xFF, kind]) for kind in range(0xE0, 0xF0))
_JFIF = b"\xff\xe0\0\x10JFIF\0\1\1\0\0\1\0\1\0\0"
# The hardware works on one frame while the next is copied in. A third would only wait.
_MOST_AT_ONCE = 2
# Each open encoder takes about 7 MB of the memory that the camera's buffers come from.
_MOST_OPEN, _IDLE_SECONDS = 4, 2.0
# Limited range taken for full moves the pattern's levels by 8 and 13.
_TRIAL_QUALITY, _LARGEST_ERROR = 90, 6

_Kind = tuple[Size, int]


def encode_jpeg(frame: Frame, quality: int) -> bytes:
    """It states the frame's density, if there is one."""
    (luma, *chroma), (width, height) = for_encoding(frame).planes, frame.size
    if width % 2 or height % 2:  # libjpeg-turbo reads on to an even side, which may be past the end of the memory.
        luma = np.pad(luma, ((0, height % 2), (0, width % 2)), "edge")[:height, :width]
    return _with_density(simplejpeg.encode_jpeg_yuv_planes(luma, *chroma, quality), frame)


class JpegEncoder:
    """As `encode_jpeg`, for streams and from several threads. Software takes what the hardware cannot take at once.

    Each size and quality has an encoder of its own, since nothing promises that the firmware heeds a change.
    """

    def __init__(self) -> None:
        self.name = SOFTWARE
        """What it last used."""
        self._gate = HardwareGate(_FOURCC, _passes_trial)
        self._idle: dict[_Kind, tuple[m2m.M2mEncoder, float]] = {}
        self._busy: set[_Kind] = set()
        self._is_closed = False
        self._lock = threading.Lock()

    def encode(self, frame: Frame, quality: int) -> bytes:
        if self._idle:
            self._close_idle(time.monotonic() - _IDLE_SECONDS)
        data = self._on_hardware(frame, quality) if self._gate.may_take(frame.size) else None
        self.name = HARDWARE if data else SOFTWARE
        return _with_density(data, frame) if data else encode_jpeg(frame, quality)

    def close(self) -> None:
        """An encoder that is at work is closed when its frame is done."""
        self._is_closed = True
        self._close_idle(time.monotonic())

    def _on_hardware(self, frame: Frame, quality: int) -> bytes | None:
        kind = frame.size, quality
        with self._lock:
            has_room = kind in self._idle or len(self._idle) + len(self._busy) < _MOST_OPEN
            if self._is_closed or not has_room or kind in self._busy or len(self._busy) >= _MOST_AT_ONCE:
                return None
            self._busy.add(kind)
            encoder, _ = self._idle.pop(kind, (None, 0))
        data = None
        try:
            if not encoder and (path := self._gate.device_for(frame.size)):
                encoder = _open(path, *kind)
            data = _encode_on(encoder, frame) if encoder else None
        except OSError as failure:
            self._gate.failed(failure)
        finally:
            with self._lock:
                self._busy.remove(kind)
                if encoder and data and not self._is_closed:
                    self._idle[kind], encoder = (encoder, time.monotonic()), None
            if encoder:
                encoder.close()
        return data

    def _close_idle(self, since: float) -> None:
        with self._lock:
            unused = [self._idle.pop(kind)[0] for kind, (_, used) in list(self._idle.items()) if used <= since]
        for encoder in unused:
            encoder.close()


def with_comment(jpeg: bytes, comment: str) -> bytes:
    return _with_segment(jpeg, _COMMENT, comment.encode())


def _open(path: str, size: Size, quality: int) -> m2m.M2mEncoder:
    return m2m.M2mEncoder(path, _FOURCC, size, {m2m.JPEG_QUALITY: quality}, full_range=True)


def _encode_on(encoder: m2m.M2mEncoder, frame: Frame) -> bytes:
    """With software's header in place of the firmware's EXIF, and without any padding."""
    jpeg, start = encoder.encode(for_encoding(frame).planes)[-1], len(_START)
    while jpeg.startswith(_APPLICATION_SEGMENTS, start):
        start += 2 + int.from_bytes(jpeg[start + 2 : start + 4])
    end = jpeg.rfind(_END, start)
    if end < 0 or not jpeg.startswith(_START):
        raise OSError(errno.EBADMSG, "the encoder gives no whole JPEG")
    return b"".join([_START, _JFIF, memoryview(jpeg)[start:end], _END])


def _passes_trial(path: str, size: Size) -> bool:
    def decoded(jpeg: bytes) -> Image:
        pixels: Image = simplejpeg.decode_jpeg(jpeg, fastupsample=True)  # Tiles stay flat, whatever the subsampling.
        return pixels

    frame = pattern(size, full_range=True)
    with contextlib.closing(_open(path, size, _TRIAL_QUALITY)) as encoder:
        jpeg = _encode_on(encoder, frame)
    try:
        return resembles(decoded(jpeg), decoded(encode_jpeg(frame, _TRIAL_QUALITY)), _LARGEST_ERROR)
    except ValueError:
        return False


def _with_density(jpeg: bytes, frame: Frame) -> bytes:
    density = density_of(frame)
    return _calibrator(density)(jpeg) if density else jpeg


@functools.lru_cache(maxsize=16)
def _calibrator(density: Density) -> Callable[[bytes], bytes]:
    # These bring in Pillow, which a stream can otherwise do without.
    from edge.sinks.files.formats import JPEG
    from edge.sinks.files.resolution import calibration, with_jfif_density

    whole, exif = calibration(density, JPEG)

    def calibrated(jpeg: bytes) -> bytes:
        return b"".join(with_jfif_density(memoryview(_with_segment(jpeg, _EXIF, exif) if exif else jpeg), whole))

    return calibrated


def _with_segment(jpeg: bytes, marker: bytes, content: bytes) -> bytes:
    """It goes after the JFIF segment, which must stay first, and after any EXIF, which must come next."""
    split = 4 + int.from_bytes(jpeg[4:6])
    if jpeg.startswith(_EXIF, split):
        split += 2 + int.from_bytes(jpeg[split + 2 : split + 4])
    return b"".join([jpeg[:split], marker, (2 + len(content)).to_bytes(2), content, memoryview(jpeg)[split:]])
