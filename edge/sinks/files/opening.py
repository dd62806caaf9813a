"""Chooses the kind of output from its name."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from edge.errors import InputError
from edge.frames.formats import PixelFormat
from edge.frames.layouts import RAW_SUFFIXES
from edge.frames.tags import DEFAULT_RATE, Tags, note
from edge.options.files import OutputOptions
from edge.sinks.files.atomic import OverwriteGuard
from edge.sinks.files.formats import PICTURE_FORMATS
from edge.sinks.files.steady import STEADY_MUXERS, SteadySink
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
_LOSSY_PICTURES = (".jpg", ".jpeg", ".webp")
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


def usable_options(options: OutputOptions, target: str | None, names: Sequence[str]) -> OutputOptions:
    """Without those that apply to none of these files. The user is told of them, if a `target` is given to name."""
    suffixes = {Path(name).suffix.lower() for name in names}
    if options.quality is not None and suffixes.isdisjoint(_LOSSY_PICTURES):
        options = replace(options, quality=None)
        if target:
            note(target, "--quality is ignored, as it is only for JPEG and WebP files; video has --crf")
    if options.crf is not None and suffixes.isdisjoint(_MUXERS):
        options = replace(options, crf=None)
        if target:
            note(target, "--crf is ignored, as it is only for compressed video; JPEG and WebP have --quality")
    return options


def open_sink(name: str, source: Origin, tags: Tags | None = None, options: OutputOptions | None = None) -> Sink:
    """A picture, a video, a folder of frames or `-`, with the source's rate, sound and, unless given, tags."""
    tags = tags or replace(source.tags, temperature=None)  # Nothing says that the values are still the source's.
    options, raw, suffix = options or OutputOptions(), source.raw, Path(name).suffix.lower()
    options = usable_options(options, name, [] if names_folder(name) else [name])
    if tags.has_metadata and not names_pictures(name):
        from edge.sinks.files.metadata import note_lost_metadata

        note_lost_metadata(name, tags)
    if suffix in _MUXERS and not names_folder(name):
        from edge.sinks.files.video import VideoSink

        sink = VideoSink(name, _MUXERS[suffix], tags, source, options.crf)
        return _steady(sink, name, source) if _MUXERS[suffix] in STEADY_MUXERS else sink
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
        return _steady(Y4mSink(name, tags, source.steady_rate or source.rate or DEFAULT_RATE), name, source)
    raise InputError(f"{name}: the name must end in / for a folder, or in one of {' '.join(_SUFFIXES)}")


def _steady(sink: Sink, name: str, source: Origin) -> Sink:
    return SteadySink(sink, name, source, rate) if (rate := source.steady_rate) else sink
