"""Opens whatever a name refers to, going by its content."""

import contextlib
import re
from fractions import Fraction
from pathlib import Path

from edge import y4m
from edge.errors import InputError
from edge.options.raw import RAW_SUFFIXES, RawFormat
from edge.sources.base import FileSource, Input
from edge.sources.raw import RawSource, fitting_formats
from edge.sources.y4m import Y4mSource
from edge.tags import DEFAULT_RATE

PICTURE_SIGNATURE = re.compile(
    rb"\xff\xd8\xff|\x89PNG|II[*+]\0|MM\0[*+]|BM.{12}[\x0c(48@l|]\0|RIFF....WEBP|GIF8[79]a|P[1-6][\s#]", re.DOTALL
)
# Pictures that programs send down a pipe one after another, perhaps for ever. A JPEG with EXIF is a photograph.
_STREAM_SIGNATURE = re.compile(rb"\xff\xd8(?!.*Exif)|\x89PNG|P[56]", re.DOTALL)
# FFmpeg would take one tile or the thumbnail of these for the picture.
_HEIF_SIGNATURE = re.compile(rb"....ftyp(hei[cxms]|mif[12]|avif)", re.DOTALL)


def open_file(name: str, raw: RawFormat | None = None, rate: Fraction | None = None) -> FileSource:
    """A picture, a folder, a video, raw frames or `-`. `rate` serves input that has no timing of its own."""
    if name != "-" and Path(name).is_dir():
        from edge.sources.folder import FolderSource

        return FolderSource(Path(name), raw, rate or DEFAULT_RATE)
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
    if _HEIF_SIGNATURE.match(stream.head):
        raise InputError(f"{stream.label}: HEIC and AVIF pictures are not read; export it as JPEG or PNG")
    if not stream.length and PICTURE_SIGNATURE.match(stream.head) and not _STREAM_SIGNATURE.match(stream.head):
        stream.spool()
    if stream.length and PICTURE_SIGNATURE.match(stream.head):
        from edge.sources.pictures import PictureSource

        picture = PictureSource(stream)
        if not picture.has_sequel():
            return picture
        picture.let_go()
    elif stream.length and Path(stream.label).suffix.lower() in RAW_SUFFIXES:
        raise InputError(f"{stream.label}: raw frames need --raw WxH[:FORMAT]; {fitting_formats(stream.length)}")
    from edge.sources.video import open_video

    return open_video(stream, rate)
