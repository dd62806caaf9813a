"""Live H.264 in a streamable container, on the Pi's hardware encoder where that works."""

import contextlib
import functools
import io
from dataclasses import replace
from fractions import Fraction

import av
import numpy as np
from av.video.stream import VideoStream

from edge.core.checks import Size
from edge.errors import EdgeError
from edge.frames.avframes import tag_colors, to_av
from edge.frames.color import convert, for_encoding
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.options.source import DEFAULT_FPS

HARDWARE, SOFTWARE = "h264_v4l2m2m", "libx264"

_CONTAINER_OPTIONS = {
    # Whole fragments play without a trailer. The header waits for the first of them, because the hardware encoder
    # gives its parameter sets only with the first frame.
    "mp4": {"movflags": "delay_moov+default_base_moof", "frag_duration": "500000", "flush_packets": "1"},
    "nut": {"write_index": "0", "flush_packets": "1"},
}
_TIME_BASE = Fraction(1, 90_000)
_KEYFRAME_SECONDS = 2
_BITS_PER_PIXEL = 0.12


class _Spool:
    """Collects the muxer's output. It cannot seek, so nothing that was handed on is ever rewritten."""

    def __init__(self) -> None:
        self._chunks: list[bytes] = []

    def write(self, data: bytes) -> int:
        self._chunks.append(bytes(data))
        return len(data)

    def take(self) -> bytes:
        chunks, self._chunks = self._chunks, []
        return b"".join(chunks)


class H264Stream:
    """Turns frames like `first` into the bytes of an "mp4" or "nut" stream that keeps their timestamps."""

    def __init__(
        self,
        first: Frame,
        container: str,
        fps: float | None = None,
        megabits: float | None = None,
        metadata: dict[str, str] | None = None,
        encoder: str | None = None,
    ) -> None:
        self._layout = first.size, first.matrix
        self._start_ns = first.timestamp_ns
        self._last_pts = -1
        first = _encodable(first)
        width, height = first.size
        rate = Fraction(max(fps or DEFAULT_FPS, 1)).limit_denominator(1001)
        bit_rate = round(megabits * 1e6 if megabits else max(_BITS_PER_PIXEL * width * height * rate, 2e5))
        self.encoder = encoder or _best_encoder(first.size)
        self._spool = _Spool()
        self._container = av.open(self._spool, "w", container, container_options=_CONTAINER_OPTIONS[container])
        self._container.metadata.update(metadata or {})
        stream = self._container.add_stream(self.encoder, rate, options=_rate_control(self.encoder, bit_rate))
        assert isinstance(stream, VideoStream)
        stream.width, stream.height, stream.pix_fmt = width, height, "yuv420p"
        stream.time_base = stream.codec_context.time_base = _TIME_BASE
        stream.codec_context.gop_size = round(_KEYFRAME_SECONDS * rate)
        tag_colors(stream.codec_context, first)
        self._stream = stream

    def accepts(self, frame: Frame) -> bool:
        return (frame.size, frame.matrix) == self._layout

    def seconds_at(self, frame: Frame) -> float:
        return (frame.timestamp_ns - self._start_ns) / 1e9

    def encode(self, frame: Frame) -> bytes:
        """Whatever became complete, which is often nothing. A frame that was already encoded is skipped."""
        pts = round(self.seconds_at(frame) / _TIME_BASE)
        if pts > self._last_pts:
            picture = to_av(_encodable(frame))
            picture.pts, picture.time_base, self._last_pts = pts, _TIME_BASE, pts
            self._container.mux(self._stream.encode(picture))
        return self._spool.take()

    def finish(self) -> bytes:
        with self._container:
            self._container.mux(self._stream.encode(None))
        return self._spool.take()

    def close(self) -> None:
        """Left to the garbage collector, an encoder holds tens of megabytes, and crashes PyAV 12."""
        with contextlib.suppress(av.FFmpegError, ValueError):
            self._container.close()


def _rate_control(encoder: str, bit_rate: int) -> dict[str, str]:
    if encoder != SOFTWARE:
        return {"b": str(bit_rate)}
    # zerolatency holds no frames back, so a power cut cannot take them. The next preset would double the work.
    cap = str(bit_rate)
    return {"preset": "ultrafast", "tune": "zerolatency", "crf": "23", "maxrate": cap, "bufsize": cap}


def _encodable(frame: Frame) -> Frame:
    """Even sides, which H.264 needs, and limited range, which players assume when they ignore the tags."""
    frame = convert(frame if frame.format.is_yuv else for_encoding(frame), PixelFormat.YUV420, bits=8, full_range=False)
    width, height = frame.size
    if width % 2 or height % 2:
        luma = np.pad(frame.planes[0], ((0, height % 2), (0, width % 2)), "edge")
        return replace(frame, planes=(luma, *frame.planes[1:]))
    return frame


@functools.lru_cache
def _works(encoder: str, size: Size) -> bool:
    """Opening is not enough: with some FFmpeg builds the hardware encoder writes files that do not play."""
    planes = tuple(np.full(shape, 128, np.uint8) for shape in PixelFormat.YUV420.plane_shapes(size))
    frames = [Frame(planes, PixelFormat.YUV420, timestamp_ns=index * 40_000_000) for index in range(3)]
    try:
        with contextlib.closing(H264Stream(frames[0], "mp4", encoder=encoder)) as stream:
            data = b"".join([*map(stream.encode, frames), stream.finish()])
        with av.open(io.BytesIO(data), "r") as recording:
            return sum(1 for _ in recording.decode(video=0)) == len(frames)
    except (av.FFmpegError, ValueError, IndexError):
        return False


def _best_encoder(size: Size) -> str:
    if _works(HARDWARE, size):
        return HARDWARE
    if SOFTWARE not in av.codecs_available:
        raise EdgeError(f"no H.264 encoder: this build of the av package lacks {SOFTWARE}")
    return SOFTWARE


def working_encoders() -> list[str]:
    """The encoders whose output plays on this machine, best first."""
    return [encoder for encoder in (HARDWARE, SOFTWARE) if _works(encoder, (640, 480))]
