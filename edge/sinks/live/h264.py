"""Live H.264 in a streamable container, on the Pi's hardware encoder where that works."""

import contextlib
import functools
import logging
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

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
from edge.sinks.live.trial import plays_as, trial_frames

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
_MOST_UNANSWERED = 60
_FAILURES = (av.FFmpegError, OSError, ValueError, EdgeError)

log = logging.getLogger(__name__)


class _Settings(NamedTuple):
    size: Size
    rate: Fraction
    bit_rate: int


_failed_in_use: set[_Settings] = set()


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
        self._container_name, self._metadata = container, metadata or {}
        first = _encodable(first)
        self._settings = _settings(first.size, fps, megabits)
        self._is_chosen, self._has_begun = encoder is None, False
        self._unanswered = 0
        self._open(encoder or _best_encoder(self._settings), first)

    def accepts(self, frame: Frame) -> bool:
        return (frame.size, frame.matrix) == self._layout

    def seconds_at(self, frame: Frame) -> float:
        return (frame.timestamp_ns - self._start_ns) / 1e9

    def encode(self, frame: Frame) -> bytes:
        """Whatever became complete, which is often nothing. A frame that was already encoded is skipped.

        If the hardware fails, software takes over: at once if nothing was handed on yet, or else with the next stream.
        """
        pts = round(self.seconds_at(frame) / _TIME_BASE)
        if pts > self._last_pts:
            frame, self._last_pts = _encodable(frame), pts
            try:
                self._submit(frame)
            except _FAILURES as failure:
                if not self._gives_up_hardware(failure) or self._has_begun:
                    raise
                self.close()
                self._open(_best_encoder(self._settings), frame)
                self._submit(frame)
        data = self._spool.take()
        self._has_begun |= bool(data)
        return data

    def finish(self) -> bytes:
        try:
            with self._container:
                self._container.mux(self._stream.encode(None))
        except _FAILURES as failure:
            self._gives_up_hardware(failure)
            raise
        return self._spool.take()

    def close(self) -> None:
        """Left to the garbage collector, an encoder holds tens of megabytes, and crashes PyAV 12."""
        with contextlib.suppress(av.FFmpegError, ValueError):
            self._container.close()

    def _open(self, encoder: str, like: Frame) -> None:
        size, rate, bit_rate = self._settings
        self.encoder, self._spool = encoder, _Spool()
        options = _CONTAINER_OPTIONS[self._container_name]
        self._container = av.open(self._spool, "w", self._container_name, container_options=options)
        self._container.metadata.update(self._metadata)
        stream = self._container.add_stream(encoder, rate, options=_rate_control(encoder, bit_rate))
        assert isinstance(stream, VideoStream)
        (stream.width, stream.height), stream.pix_fmt = size, "yuv420p"
        stream.time_base = stream.codec_context.time_base = _TIME_BASE
        stream.codec_context.gop_size = round(_KEYFRAME_SECONDS * rate)
        tag_colors(stream.codec_context, like)
        self._stream = stream

    def _submit(self, frame: Frame) -> None:
        picture = to_av(frame)
        picture.pts, picture.time_base = self._last_pts, _TIME_BASE
        packets = self._stream.encode(picture)
        self._unanswered = 0 if packets else self._unanswered + 1
        if self._unanswered > _MOST_UNANSWERED:
            raise EdgeError(f"{self.encoder} takes frames and gives nothing back")
        self._container.mux(packets)

    def _gives_up_hardware(self, failure: Exception) -> bool:
        if self._is_chosen and self.encoder == HARDWARE and SOFTWARE in av.codecs_available:
            log.warning("the hardware encoder failed, so %s takes over: %s", SOFTWARE, failure)
            _failed_in_use.add(self._settings)
            return True
        return False


def _settings(size: Size, fps: float | None = None, megabits: float | None = None) -> _Settings:
    rate = Fraction(max(fps or DEFAULT_FPS, 1)).limit_denominator(1001)
    usual = max(_BITS_PER_PIXEL * size[0] * size[1] * rate, 2e5)
    return _Settings(size, rate, round(megabits * 1e6 if megabits else usual))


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
def _works(encoder: str, settings: _Settings) -> bool:
    """The hardware has limits on size, rate and bit rate, and with some FFmpeg builds writes files that do not play."""
    if encoder not in av.codecs_available:
        return False
    size, rate, bit_rate = settings
    frames = trial_frames(size, rate)
    try:
        with contextlib.closing(H264Stream(frames[0], "mp4", float(rate), bit_rate / 1e6, encoder=encoder)) as stream:
            return plays_as(b"".join([*map(stream.encode, frames), stream.finish()]), frames)
    except (*_FAILURES, IndexError):
        return False


def _best_encoder(settings: _Settings) -> str:
    if settings not in _failed_in_use and _works(HARDWARE, settings):
        return HARDWARE
    if SOFTWARE not in av.codecs_available:
        raise EdgeError(f"no H.264 encoder: this build of the av package lacks {SOFTWARE}. 'edge doctor' has the fix")
    return SOFTWARE


def working_encoders() -> list[str]:
    """The encoders whose output plays on this machine, best first."""
    return [encoder for encoder in (HARDWARE, SOFTWARE) if _works(encoder, _settings((640, 480)))]
