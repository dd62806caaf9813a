"""Chooses the kind of output from its name."""

from pathlib import Path

from edge.errors import InputError
from edge.frames.formats import PixelFormat
from edge.frames.layouts import RAW_SUFFIXES
from edge.frames.tags import DEFAULT_RATE, Tags, note
from edge.options.files import OutputOptions
from edge.sinks.files.atomic import OverwriteGuard
from edge.sinks.files.formats import PICTURE_FORMATS
from edge.sinks.files.uncompressed import RawSink, Y4mSink
from edge.streaming.ends import Origin, Sink

_MUXERS = {
    ".mp4": "mp4",
    ".m4v": "mp4",
    ".mov": "mov",
    ".mkv": "matroska",
    ".webm": "webm",
    ".avi": "avi",
    ".ts": "mpegts",
    ".h264": "h264",
}
_RAW_CONTENTS = {
    ".yuv": (PixelFormat.YUV420, PixelFormat.YUV422, PixelFormat.YUV444),
    ".rgb": (PixelFormat.RGB,),
    ".gray": (PixelFormat.GRAY,),
}
_SUFFIXES = (*PICTURE_FORMATS, *_MUXERS, ".y4m", *RAW_SUFFIXES)


def names_folder(name: str) -> bool:
    return name != "-" and (name.endswith("/") or Path(name).is_dir())


def names_pictures(name: str) -> bool:
    return names_folder(name) or Path(name).suffix.lower() in PICTURE_FORMATS


def names_file(name: str) -> bool:
    """Whether the name alone says what to write."""
    return not names_folder(name) and (is_pipe(name) or Path(name).suffix.lower() in _SUFFIXES)


def holds_signed(name: str) -> bool:
    """Whether the name alone asks for a format that keeps signed and floating-point values."""
    suffix = "" if names_folder(name) else Path(name).suffix.lower()
    if suffix in PICTURE_FORMATS:
        return PICTURE_FORMATS[suffix].signed
    return suffix in RAW_SUFFIXES and PixelFormat.GRAY in _RAW_CONTENTS.get(suffix, PixelFormat)


def is_pipe(name: str) -> bool:
    return name in ("-", "/dev/stdout") or Path(name).is_fifo() or Path(name).is_char_device()


def open_sink(name: str, source: Origin, tags: Tags | None = None, options: OutputOptions | None = None) -> Sink:
    """A picture, a video, a folder of frames or `-`, with the source's rate, sound and, unless given, tags."""
    tags = tags or source.tags
    options, raw, suffix = options or OutputOptions(), source.raw, Path(name).suffix.lower()
    if suffix in _MUXERS and not names_folder(name):
        from edge.sinks.files.video import VideoSink

        return VideoSink(name, _MUXERS[suffix], tags, source, options.crf)
    if source.side_tracks and source.side_tracks.has_sound:
        note(source.name, "its sound is left out, as only a video file can hold it")
    if names_folder(name):
        from edge.sinks.files.sequence import SequenceSink

        return SequenceSink(Path(name), tags, OverwriteGuard(source.name, *source.paths))
    if suffix in PICTURE_FORMATS:
        from edge.sinks.files.pictures import PictureSink

        return PictureSink(name, tags, source, options.quality)
    name = "-" if name == "/dev/stdout" else name
    if suffix in RAW_SUFFIXES or (
        raw and suffix != ".y4m" and (is_pipe(name) or suffix == Path(source.name).suffix.lower())
    ):
        return RawSink(name, tags, raw, _RAW_CONTENTS.get(suffix, ()))
    if suffix == ".y4m" or is_pipe(name):
        return Y4mSink(name, tags, source.rate or DEFAULT_RATE)
    raise InputError(f"{name}: the name must end in / for a folder, or in one of {' '.join(_SUFFIXES)}")
