"""Tells where FFmpeg does not give a file's samples as they are, and gets at those that its own decoders leave out."""

import re
from typing import Any

import av

from edge.errors import InputError
from edge.frames.tags import note
from edge.sources.files.base import note_stretch
from edge.sources.files.signatures import FITS

_REFUSED = {"fits": FITS, "pgx": "PGX pictures are not read; export it as TIFF"}
# Their decoders shift 9 to 15 bits up to 16, and PyAV does not tell whether they have.
_WIDENING_CODECS = ("dpx", "jpeg2000", "jpegls", "mjpeg")
_NETPBM_PEAK = re.compile(rb"P[56](?:(?:\s|#[^\n]*\n)+(\d{1,9})){3}|P7\s.*?MAXVAL\s+(\d{1,9})", re.DOTALL)
_NETPBM_CODECS = ("pgm", "ppm", "pam")
_HEADER_BYTES = 512
_ALPHA_DECODERS = {"vp8": "libvpx", "vp9": "libvpx-vp9"}


def decoding_context(track: Any, name: str) -> Any:
    """WebM has its alpha beside the frames, where only libvpx looks for it."""
    own = track.codec_context
    if own.name in _REFUSED:
        raise InputError(f"{name}: {_REFUSED[own.name]}")
    has_alpha = any(key.lower() == "alpha_mode" and value == "1" for key, value in track.metadata.items())
    if not has_alpha or own.name not in _ALPHA_DECODERS:
        return own
    if _ALPHA_DECODERS[own.name] not in av.codecs_available:
        note(name, "its transparency is left out, as this FFmpeg has no libvpx to read it")
        return own
    context: Any = av.CodecContext.create(_ALPHA_DECODERS[own.name], "r")
    context.color_range, context.colorspace = own.color_range, own.colorspace
    return context


def check_first_packet(packet: Any, codec: str, name: str) -> None:
    if codec in _NETPBM_CODECS and (header := _NETPBM_PEAK.match(bytes(memoryview(packet)[:_HEADER_BYTES]))):
        note_stretch(name, int(header[1] or header[2]))


def check_first_picture(picture: Any, codec: str, name: str) -> None:
    format = picture.format
    bits = max(component.bits for component in format.components)
    if codec == "exr" and not re.search("f(16|32)", format.name):
        raise InputError(f"{name}: EXR pictures of whole numbers are not read; export it as TIFF")
    if format.name.startswith("bayer"):
        note(name, "its Bayer mosaic is interpolated to RGB, with no white balance")
    elif codec in _WIDENING_CODECS and bits == 16:
        note(name, "read as 16 bits; if its samples have fewer, they are stretched to fill them")
    elif format.is_rgb and 8 < bits < 16:
        note_stretch(name, 2**bits - 1)
