"""Carries a video's sound and subtitles into the output."""

import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import av

from edge.formats.avframes import copy_stream
from edge.frames.tags import note
from edge.streaming.sidetracks import SideTracks

_SOUND_BITS_A_CHANNEL = 96_000
_SOUND_RATE = 48_000
# The codecs to copy, where FFmpeg would also accept some that it then fails on or that players do not know.
_COPIED = {
    "mp4": r"aac|alac|e?ac3|flac|mp[23].*|(lib)?opus|mov_text",
    "mov": r"aac|alac|e?ac3|mp[23].*|pcm_.*|mov_text",
    "mpegts": r"aac.*|e?ac3|mp[23].*|(lib)?opus|dvbsub",
    "h264": r"",
}


@dataclass
class _TrackClock:
    """In the track's own time base."""

    shift: int
    latest: int | None = None
    following: int = 0


class TrackCopier:
    """Tracks are copied where the container holds them. Other sound is encoded again; other subtitles are left out."""

    def __init__(self, source: SideTracks, container: Any, name: str) -> None:
        self._source, self._container, self._name = source, container, name
        self._copies: dict[int, Any] = {}
        self._encoders: dict[int, Any] = {}
        with source.lock:
            self._clocks = {track.index: _TrackClock(-round(source.start / track.time_base)) for track in source.kept}
            container.metadata.update(_portable(source.metadata))
            for track in source.kept:
                if added := self._add(track):
                    added.metadata.update(_portable(track.metadata))

    def write_until(self, seconds: Fraction | None) -> None:
        """Write the packets that the source has passed, up to a time or all of them."""
        packets = self._source.packets
        while packets and (seconds is None or self._time(packets[0]) < seconds):
            packet = packets.popleft()
            index = packet.stream.index
            self._retime(packet)
            if index in self._copies:
                packet.stream = self._copies[index]
                self._container.mux(packet)
            elif index in self._encoders:
                for sound in packet.decode():
                    self._container.mux(self._encoders[index].encode(sound))

    def finish(self, video_end: Fraction) -> None:
        """Sound that outlasts the video is kept, unless the video was cut short on purpose."""
        self.write_until(None if self._source.ended else video_end)
        for encoder in self._encoders.values():
            self._container.mux(encoder.encode(None))

    def _time(self, packet: Any) -> Fraction:
        return Fraction(((packet.pts or 0) + self._clocks[packet.stream.index].shift) * packet.time_base)

    def _retime(self, packet: Any) -> None:
        clock = self._clocks[packet.stream.index]
        time = clock.following if packet.pts is None else packet.pts + clock.shift
        # Where recordings were joined the clock goes back, and the sound carries on as the video does.
        if clock.latest is not None and time < clock.latest + (packet.stream.type == "audio"):
            clock.shift, time = clock.shift + clock.following - time, clock.following
        packet.pts = packet.dts = clock.latest = time
        clock.following = time + (packet.duration or 1)

    def _add(self, track: Any) -> Any:
        if track.codec_context and (copy := self._copy(track)):
            self._copies[track.index] = copy
            return copy
        if not track.codec_context or track.type != "audio" or self._container.format.name == "h264":
            note(self._name, f"cannot hold the input's {track.type} track {track.index}, which is left out")
            return None
        codec = "libopus" if self._container.format.name == "webm" else "aac"
        note(self._name, f"cannot hold {track.codec_context.name} sound as it is; encoded again with {codec}")
        channels = len(track.layout.channels)
        layout = {1: "mono", 6: "5.1", 8: "7.1"}.get(channels, "stereo")
        encoder = self._encoders[track.index] = self._container.add_stream(codec, rate=_SOUND_RATE, layout=layout)
        encoder.bit_rate = _SOUND_BITS_A_CHANNEL * channels
        return encoder

    def _copy(self, track: Any) -> Any:
        if not re.fullmatch(_COPIED.get(self._container.format.name, ".*"), track.codec_context.name):
            return None
        try:
            return copy_stream(self._container, track)
        except (ValueError, av.FFmpegError):
            return None


def _portable(metadata: dict[str, str]) -> dict[str, str]:
    return {key: value for key, value in metadata.items() if key.lower() in ("title", "language", "creation_time")}
