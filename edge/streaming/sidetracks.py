"""What passes from a video to its copy without being scaled."""

import threading
from collections import deque
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

ATTACHED_PICTURE = 1 << 10
"""The disposition of a cover."""


class TrackLabel(NamedTuple):
    metadata: dict[str, str]
    disposition: int | None
    """FFmpeg's flags, such as default and forced. Old releases of PyAV do not give them."""

    @classmethod
    def of(cls, track: Any) -> "TrackLabel":
        flags = getattr(track, "disposition", None)  # An old PyAV has none, or None for a track without a decoder.
        return cls(dict(track.metadata), None if flags is None else flags.value)


class Chapter(NamedTuple):
    start: Fraction
    end: Fraction
    """In seconds, on the frames' clock."""
    metadata: dict[str, str]


class Attachment(NamedTuple):
    """A font for the subtitles, a cover, or any other file."""

    name: str
    media_type: str
    data: bytes


@dataclass
class SideTracks:
    """Sound and subtitles, as PyAV's objects. Hold `lock` to look at `kept`, which the reader also uses."""

    kept: list[Any]
    metadata: dict[str, str]
    lock: threading.Lock
    video_label: TrackLabel | None = None
    chapters: list[Chapter] = field(default_factory=list)
    attachments: list[Attachment] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)
    """What else the input has, in words for the user."""
    packets: deque[Any] = field(default_factory=deque)
    """They gather here, on the frames' clock, while `wanted` is set. Without a sink this would only grow."""
    wanted: bool = True
    ended: bool = False

    def keep(self, packet: Any) -> None:
        if self.wanted:
            self.packets.append(packet)

    @property
    def has_sound(self) -> bool:
        return any(track.type == "audio" for track in self.kept)
