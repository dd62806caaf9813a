"""Opens whatever a name refers to, going by its content."""

import contextlib
import functools
from fractions import Fraction
from pathlib import Path

from edge.errors import InputError
from edge.formats import y4m
from edge.frames.layouts import RAW_SUFFIXES, RawFormat
from edge.frames.tags import DEFAULT_RATE
from edge.sources.files.base import FileSource, Input
from edge.sources.files.damage import REFUSE, Damage, DamageError
from edge.sources.files.folder import FolderSource
from edge.sources.files.mjpeg import is_mjpeg, leads_to_mjpeg
from edge.sources.files.raw import RawSource, fitting_formats
from edge.sources.files.sequences import sequence_codec
from edge.sources.files.signatures import (
    CAMERA_RAW,
    CAMERA_RAW_SIGNATURE,
    FITS,
    FITS_SIGNATURE,
    HEIF_SIGNATURE,
    JPEG_SIGNATURE,
    PICTURE_SIGNATURE,
    STREAM_SIGNATURE,
    TIFF_SIGNATURE,
)
from edge.sources.files.y4m import Y4mSource

# A live source reads a copy of a picture, since another program may be about to write the next over it.
_LARGEST_COPIED = 1 << 27


def open_file(
    name: str, raw: RawFormat | None = None, rate: Fraction | None = None, damage: Damage = REFUSE
) -> FileSource:
    """A picture, a folder, a video, raw frames or `-`. `rate` serves input that has no timing of its own."""
    if not name:
        raise InputError("the input's name is empty")
    if name != "-" and Path(name).is_dir():
        return FolderSource(Path(name), raw, rate or DEFAULT_RATE, functools.partial(open_file, damage=damage), damage)
    with contextlib.ExitStack() as on_failure:
        source = _recognise(on_failure.enter_context(Input(name)), raw, rate, damage)
        on_failure.pop_all()
        return source


def _recognise(stream: Input, raw: RawFormat | None, rate: Fraction | None, damage: Damage) -> FileSource:
    if not stream.head:
        raise InputError(f"{stream.label} is empty")
    if stream.head.startswith(y4m.SIGNATURE):
        if raw:
            raise InputError(f"{stream.label} is Y4M, which states its own size; leave out --raw")
        return Y4mSource(stream, rate, damage)
    if raw:
        return RawSource(stream, raw, rate or DEFAULT_RATE, damage)
    if CAMERA_RAW_SIGNATURE.match(stream.head):
        raise InputError(f"{stream.label}: {CAMERA_RAW}")
    if stream.head.startswith(FITS_SIGNATURE):
        raise InputError(f"{stream.label}: {FITS}")
    if HEIF_SIGNATURE.match(stream.head):
        raise InputError(f"{stream.label}: HEIC and AVIF pictures are not read; export it as JPEG or PNG")
    if stream.head.startswith(JPEG_SIGNATURE) and is_mjpeg(stream, live=damage.live):
        return _open_stills(stream, "mjpeg", rate, damage)
    if PICTURE_SIGNATURE.match(stream.head):
        if picture := _open_picture(stream, rate, damage):
            picture.damage = damage
            return picture
        if damage.skips and (codec := sequence_codec(stream)):
            return _open_stills(stream, codec, rate, damage)
    elif stream.length and Path(stream.label).suffix.lower() in RAW_SUFFIXES:
        raise InputError(f"{stream.label}: raw frames need --raw WxH[:FORMAT]; {fitting_formats(stream.length)}")
    elif leads_to_mjpeg(stream):
        return _open_stills(stream, "mjpeg", rate, damage)
    from edge.sources.files.video import open_video

    return open_video(stream, rate, damage)


def _open_stills(stream: Input, codec: str, rate: Fraction | None, damage: Damage) -> FileSource:
    # FFmpeg's libraries are large, and a photograph does not need them.
    from edge.sources.files.stills import StillsSource

    return StillsSource(stream, codec, rate or DEFAULT_RATE, damage)


def _open_picture(stream: Input, rate: Fraction | None, damage: Damage) -> FileSource | None:
    """None for a sequence of pictures."""
    may_be_sequence = STREAM_SIGNATURE.match(stream.head)
    if may_be_sequence and not stream.length:
        return None
    if not stream.length or (damage.live and stream.length <= _LARGEST_COPIED):
        stream.spool()
        if damage.live and stream.head.startswith(JPEG_SIGNATURE):
            _check_jpeg(stream)
    if TIFF_SIGNATURE.match(stream.head):
        from edge.sources.files.tiff import TiffSource

        return TiffSource(stream, rate)
    from edge.sources.files.pictures import PictureSource

    picture = PictureSource(stream)
    if may_be_sequence and picture.is_concatenated():
        picture.detach()
        return None
    return picture


def _check_jpeg(stream: Input) -> None:
    """Pillow would fill in what is missing from one that has its end."""
    from edge.formats.jpegcheck import JpegCheck

    with stream.looking_ahead():
        if not JpegCheck().passes(stream.readall()):
            raise DamageError(f"{stream.label}: truncated or damaged")
