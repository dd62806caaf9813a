"""Packets in a container that FFmpeg writes as it goes, for a file or a pipe."""

import contextlib
import io
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, BinaryIO

import av

from edge.formats.avframes import copy_stream, from_av
from edge.frames.frame import Frame
from edge.sinks.h264.fragments import Fragments, header
from edge.sinks.h264.packets import TICKS_A_SECOND, Packet, ticks

_CONTAINER_OPTIONS = {
    # Whole fragments play without a trailer. The header waits for the first of them, so that no file is without one.
    "mp4": {"movflags": "delay_moov+default_base_moof", "frag_duration": "500000", "flush_packets": "1"},
    "nut": {"write_index": "0", "flush_packets": "1"},
}
# An edit list would leave out a last frame that has no duration.
_PLAIN_OPTIONS = {"use_editlist": "0"}
_TIME_BASE = Fraction(1, TICKS_A_SECOND)


def copy_video(container: Any, stream: Any) -> Any:
    """Add a stream that takes another's packets. From 14 on, PyAV would give it a new encoder's parameter sets."""
    if tuple(map(int, av.__version__.split(".")[:2])) >= (14, 2):
        return container.add_stream_from_template(stream, opaque=True)
    copy = copy_stream(container, stream)
    if (context := copy.codec_context).is_encoder:
        context.time_base, context.pix_fmt, context.options = _TIME_BASE, "yuv420p", {"preset": "ultrafast"}
        context.open()
        context.extradata = stream.codec_context.extradata
    return copy


def played(packets: Sequence[Packet]) -> Iterator[Frame]:
    """The pictures of one track's packets, from a key frame on."""
    with _opened(packets) as video:
        yield from (from_av(picture, packets[0].track.siting) for picture in video.decode(video=0))


def _opened(packets: Sequence[Packet]) -> Any:
    track = packets[0].track
    video = b"".join([header(track), *map(Fragments(track, packets[0].timestamp_ns).wrap, packets)])
    return av.open(io.BytesIO(video), "r", "mp4")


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


class Muxer:
    """Turns packets, from the key frame `first` on, into the bytes of an "mp4" or "nut" that keeps their times."""

    def __init__(
        self, first: Packet, container: str, metadata: dict[str, str] | None = None, file: BinaryIO | None = None
    ) -> None:
        """Given a `file` that can seek, it writes there instead, in the plain form that has an index and a length."""
        self.track, self.start_ns = first.track, first.timestamp_ns
        self._spool = _Spool()
        # Not every PyAV can be told a stream's parameters, but all can copy them from another.
        with _opened([first]) as model:
            options = _PLAIN_OPTIONS if file else _CONTAINER_OPTIONS[container]
            self._container = av.open(file or self._spool, "w", container, container_options=options)
            self._container.metadata.update(metadata or {})
            self._stream = copy_video(self._container, model.streams.video[0])

    def add(self, packet: Packet) -> bytes:
        """Whatever became complete, which is often nothing."""
        copy = av.Packet(packet.data)
        copy.stream, copy.time_base, copy.is_keyframe = self._stream, _TIME_BASE, packet.is_key
        copy.pts = copy.dts = ticks(packet.timestamp_ns - self.start_ns)
        with contextlib.suppress(AttributeError):  # PyAV 12 cannot. Only a file's last frame needs it.
            copy.duration = round(TICKS_A_SECOND / self.track.rate)
        self._container.mux(copy)
        return self._spool.take()

    def finish(self) -> bytes:
        self._container.close()
        return self._spool.take()

    def close(self) -> None:
        """Left to the garbage collector, a container crashes PyAV 12."""
        with contextlib.suppress(av.FFmpegError, ValueError):
            self._container.close()
