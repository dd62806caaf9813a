"""Carries a video's sound, subtitles, chapters and attachments into the output."""

import contextlib
import re
from fractions import Fraction
from typing import Any

import av

from edge.formats.avframes import copy_stream
from edge.frames.tags import note
from edge.streaming.sidetracks import ATTACHED_PICTURE, SideTracks, TrackLabel

_SOUND_BITS_A_CHANNEL = 96_000
_SOUND_RATE = 48_000
# The codecs to copy, where FFmpeg would also accept some that it then fails on or that players do not know.
_COPIED = {
    "mp4": r"aac|alac|e?ac3|flac|mp[23].*|(lib)?opus|mov_text",
    "mov": r"aac|alac|e?ac3|mp[23].*|pcm_.*|mov_text",
    "mpegts": r"aac.*|e?ac3|mp[23].*|(lib)?opus|dvbsub",
    "h264": r"",
}
_DEFAULT = 1
"""The disposition that players give the first video and sound in any case."""
_CHAPTER_MUXERS = ("matroska", "webm", "mp4", "mov")
_CHAPTER_TICK = Fraction(1, 1000)
# The tags that tell how the input was made and stored, and so are not true of the output.
_TECHNICAL_TAG = re.compile(
    r"encoder.*|(major|compatible)_brands?|minor_version|timecode|duration|bps|number_of_.*|_statistics_.*",
    re.IGNORECASE,
)


class TrackCopier:
    """Tracks are copied where the container holds them. Other sound is encoded again; other subtitles are left out."""

    def __init__(self, source: SideTracks, container: Any, name: str) -> None:
        """The container has its video track, and no other."""
        self._source, self._container, self._name = source, container, name
        self._copies: dict[int, Any] = {}
        self._encoders: dict[int, Any] = {}
        with source.lock:
            container.metadata.update(
                {key: value for key, value in source.metadata.items() if not _TECHNICAL_TAG.fullmatch(key)}
            )
            if source.video_label:
                self._label(container.streams[0], source.video_label)
            for track in source.kept:
                if added := self._add(track):
                    self._label(added, TrackLabel.of(track))
            self._attach()
        for what in source.unread:
            note(name, f"the input's {what} are left out")

    def write_until(self, seconds: Fraction | None) -> None:
        """Write the packets that the source has passed, up to a time or all of them."""
        packets = self._source.packets
        while packets and (seconds is None or packets[0].pts * packets[0].time_base < seconds):
            packet = packets.popleft()
            index = packet.stream.index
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
        self._write_chapters(None if self._source.ended else video_end)

    def _write_chapters(self, cut: Fraction | None) -> None:
        """They are written last, since only then is it known where the video ends."""
        chapters = [
            {
                "id": number,
                "start": round(start / _CHAPTER_TICK),
                "end": round(min(end, cut or end) / _CHAPTER_TICK),
                "time_base": _CHAPTER_TICK,
                "metadata": metadata,
            }
            for number, (start, end, metadata) in enumerate(self._source.chapters, 1)
            if cut is None or start < cut
        ]
        if chapters and self._container.format.name in _CHAPTER_MUXERS:
            self._container.set_chapters(chapters)
        elif chapters:
            note(self._name, "cannot hold the input's chapters, which are left out")

    def _attach(self) -> None:
        for attachment in self._source.attachments:
            if self._container.format.name == "matroska" and hasattr(self._container, "add_attachment"):
                self._container.add_attachment(*attachment)
            else:
                note(self._name, f"cannot hold the input's attachment {attachment.name!r}, which is left out")

    def _add(self, track: Any) -> Any:
        if track.codec_context and (copy := self._copy(track)):
            self._copies[track.index] = copy
            return copy
        if not track.codec_context or track.type != "audio" or self._container.format.name == "h264":
            note(self._name, f"cannot hold the input's {track.type} track {track.index}, which is left out")
            return None
        codec = "libopus" if self._container.format.name == "webm" else "aac"
        note(self._name, f"cannot hold {track.codec_context.name} sound as it is; encoded again with {codec}")
        channels = len(track.codec_context.layout.channels)
        layout = {1: "mono", 6: "5.1", 8: "7.1"}.get(channels, "stereo")
        encoder = self._encoders[track.index] = self._container.add_stream(codec, rate=_SOUND_RATE, layout=layout)
        encoder.codec_context.bit_rate = _SOUND_BITS_A_CHANNEL * channels
        return encoder

    def _copy(self, track: Any) -> Any:
        if not re.fullmatch(_COPIED.get(self._container.format.name, ".*"), track.codec_context.name):
            return None
        try:
            return copy_stream(self._container, track)
        except (ValueError, av.FFmpegError):
            return None

    def _label(self, track: Any, label: TrackLabel) -> None:
        for key, value in label.metadata.items():
            # FFmpeg reads an MP4 track's title as its name.
            if (key := key.lower().replace("name", "title")) in ("title", "language", "creation_time"):
                track.metadata[key] = value
        if flags := (label.disposition or 0) & ~ATTACHED_PICTURE:
            with contextlib.suppress(AttributeError):
                track.disposition = flags
            if TrackLabel.of(track).disposition != flags and (flags != _DEFAULT or track.index > 1):
                note(self._name, "the input's flags of tracks, which only a newer PyAV can copy, are left out")
