"""Opens whatever a name refers to, going by its content."""

import contextlib
from fractions import Fraction
from pathlib import Path

from edge.errors import InputError
from edge.frames import y4m
from edge.frames.layouts import RAW_SUFFIXES, RawFormat
from edge.frames.tags import DEFAULT_RATE
from edge.sources.files.base import FileSource, Input
from edge.sources.files.folder import FolderSource
from edge.sources.files.raw import RawSource, fitting_formats
from edge.sources.files.signatures import (
    CAMERA_RAW,
    CAMERA_RAW_SIGNATURE,
    HEIF_SIGNATURE,
    PICTURE_SIGNATURE,
    STREAM_SIGNATURE,
    TIFF_SIGNATURE,
)
from edge.sources.files.y4m import Y4mSource


def open_file(name: str, raw: RawFormat | None = None, rate: Fraction | None = None) -> FileSource:
    """A picture, a folder, a video, raw frames or `-`. `rate` serves input that has no timing of its own."""
    if not name:
        raise InputError("the input's name is empty")
    if name != "-" and Path(name).is_dir():
        return FolderSource(Path(name), raw, rate or DEFAULT_RATE, open_file)
    with contextlib.ExitStack() as on_failure:
        source = _recognise(on_failure.enter_context(Input(name)), raw, rate)
        on_failure.pop_all()
        return source


def _recognise(stream: Input, raw: RawFormat | None, rate: Fraction | None) -> FileSource:
    if not stream.head:
        raise InputError(f"{stream.label} is empty")
    if stream.head.startswith(y4m.SIGNATURE):
        if raw:
            raise InputError(f"{stream.label} is Y4M, which states its own size; leave out --raw")
        return Y4mSource(stream, rate or DEFAULT_RATE)
    if raw:
        return RawSource(stream, raw, rate or DEFAULT_RATE)
    if CAMERA_RAW_SIGNATURE.match(stream.head):
        raise InputError(f"{stream.label}: {CAMERA_RAW}")
    if HEIF_SIGNATURE.match(stream.head):
        raise InputError(f"{stream.label}: HEIC and AVIF pictures are not read; export it as JPEG or PNG")
    if not stream.length and PICTURE_SIGNATURE.match(stream.head) and not STREAM_SIGNATURE.match(stream.head):
        stream.spool()
    if TIFF_SIGNATURE.match(stream.head):
        from edge.sources.files.tiff import TiffSource

        return TiffSource(stream)
    if stream.length and PICTURE_SIGNATURE.match(stream.head):
        from edge.sources.files.pictures import PictureSource

        picture = PictureSource(stream)
        if not picture.has_sequel():
            return picture
        picture.let_go()
    elif stream.length and Path(stream.label).suffix.lower() in RAW_SUFFIXES:
        raise InputError(f"{stream.label}: raw frames need --raw WxH[:FORMAT]; {fitting_formats(stream.length)}")
    from edge.sources.files.video import open_video

    return open_video(stream, rate)
