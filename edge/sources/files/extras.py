"""What a container holds besides its video: sound, subtitles, chapters and attachments."""

import re
import threading
from fractions import Fraction
from typing import Any

import av.logging

from edge.streaming.sidetracks import ATTACHED_PICTURE, Attachment, Chapter, SideTracks, TrackLabel

_NEEDS_NEWER_PYAV = ", which only a newer PyAV can copy,"


def read_side_tracks(container: Any, video: Any, start: Fraction, lock: threading.Lock) -> SideTracks:
    """`start` is the time that becomes zero."""
    streams = container.streams
    tracks = SideTracks([*streams.audio, *streams.subtitles], dict(container.metadata), lock, TrackLabel.of(video))
    if hasattr(container, "set_chapters"):
        tracks.chapters = _chapters(container, start)
    elif container.format.name.startswith(("mov", "matroska")):
        tracks.unread += _hidden_by_old_pyav(container)
    for track in streams:
        if track.type == "attachment" and (data := getattr(track, "data", None)):
            tracks.attachments.append(_attachment(track, data, f"attachment{track.index}", "application/octet-stream"))
        elif track.type == "attachment":
            tracks.unread.append(f"attachments{_NEEDS_NEWER_PYAV}")
    # An MP4 has its chapters in a data track.
    has_chapter_track = container.format.name.startswith("mov") and bool(tracks.chapters or tracks.unread)
    if len(streams.data) > has_chapter_track:
        tracks.unread.append("data tracks, such as timecode or telemetry,")
    return tracks


def cover_tracks(container: Any) -> list[Any]:
    """FFmpeg gives each attached picture as a video track with one packet."""
    return [track for track in container.streams.video if (TrackLabel.of(track).disposition or 0) & ATTACHED_PICTURE]


def cover(packet: Any) -> Attachment:
    data = bytes(packet)
    usual = ("cover.png", "image/png") if data.startswith(b"\x89PNG") else ("cover.jpg", "image/jpeg")
    return _attachment(packet.stream, data, *usual)


def _attachment(track: Any, data: bytes, name: str, media_type: str) -> Attachment:
    return Attachment(track.metadata.get("filename") or name, track.metadata.get("mimetype") or media_type, data)


def _chapters(container: Any, start: Fraction) -> list[Chapter]:
    chapters = []
    for each in container.chapters():
        first, last = (max(each[key] * (each["time_base"] or 0) - start, Fraction(0)) for key in ("start", "end"))
        chapters.append(Chapter(first, max(first, last), each["metadata"]))
    return chapters


def _hidden_by_old_pyav(container: Any) -> list[str]:
    """It shows them only in FFmpeg's description of the file."""
    level = av.logging.get_level()
    av.logging.set_level(av.logging.INFO)
    try:
        description = container.dumps_format()
    finally:
        av.logging.set_level(level)
    signs = {"chapters": "Chapter #"}
    if TrackLabel.of(container.streams[0]).disposition is None:
        signs["flags of tracks"] = r"\(forced\)|#0:[2-9].*\(default\)"
    return [f"{what}{_NEEDS_NEWER_PYAV}" for what, sign in signs.items() if re.search(sign, description)]
