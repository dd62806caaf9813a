"""Encodes frames, already in a form that the format holds, as the bytes of a picture file."""

import io
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import PIL.Image
from PIL import PngImagePlugin, TiffImagePlugin, TiffTags

from edge.errors import InputError
from edge.frame import Frame
from edge.packing import pack
from edge.sinks.base import is_grey
from edge.tags import Tags

# Beyond this, enlarged pictures take three times as long to shrink by a few per cent.
_PNG_LEVEL = 3
_PNG_HEADER_BYTES = 33
_TIFF_HEADER_BYTES = 8
_MAX_TIFF_BYTES = 2**32 - 2**24
_EXIF_PREFIX = b"Exif\0\0"

Parts = Iterator[bytes | memoryview]


def pillow_parts(frames: Sequence[Frame], format: str, **settings: Any) -> Parts:
    first, *others = (PIL.Image.fromarray(frame.planes[0]) for frame in frames)
    if others:
        settings.update(save_all=True, append_images=others)
    data = io.BytesIO()
    first.save(data, format, **{key: value for key, value in settings.items() if value is not None})
    yield data.getbuffer()


def png_parts(frames: Sequence[Frame], tags: Tags, **settings: Any) -> Parts:
    if frames[0].bits == 8:
        (data,) = pillow_parts(frames, "PNG", compress_level=_PNG_LEVEL, **settings)
    else:
        data = _deep_png(frames[0])
    chunks = io.BytesIO()
    for kind, content in _png_chunks(tags):
        PngImagePlugin.putchunk(chunks, kind, content)
    yield from (data[:_PNG_HEADER_BYTES], chunks.getbuffer(), data[_PNG_HEADER_BYTES:])


def _png_chunks(tags: Tags) -> Iterator[tuple[bytes, bytes]]:
    yield from tags.png_chunks
    if tags.icc_profile:
        yield b"iCCP", b"ICC profile\0\0" + zlib.compress(tags.icc_profile)
    if tags.exif:
        yield b"eXIf", tags.exif.removeprefix(_EXIF_PREFIX)


def _deep_png(frame: Frame) -> memoryview:
    """Pillow cannot write 16-bit colour."""
    import cv2

    (image,) = pack(frame, "plain" if is_grey(frame) else "bgr")
    return cv2.imencode(".png", image, [cv2.IMWRITE_PNG_COMPRESSION, _PNG_LEVEL])[1].data


def pnm_parts(frame: Frame) -> Parts:
    yield b"P%d\n%d %d\n%d\n" % (5 if is_grey(frame) else 6, *frame.size, frame.peak)
    yield from (part.data for part in pack(frame, "big-endian" if frame.bits > 8 else "plain"))


def tiff_parts(frames: Sequence[Frame], tags: Tags) -> Parts:
    """Uncompressed pages, each a directory and then one strip. Pillow's own writer cannot do 16-bit colour."""
    if sum(frame.planes[0].nbytes for frame in frames) > _MAX_TIFF_BYTES:
        raise InputError("a TIFF cannot hold more than 4 GB; write PNG instead")
    offset = _TIFF_HEADER_BYTES
    yield b"II*\0" + offset.to_bytes(4, "little")
    for number, frame in enumerate(frames, 1):
        (image,) = pack(frame)
        directory = bytearray(_tiff_directory(frame, tags).tobytes(offset))
        padding = bytes(image.nbytes % 2)
        offset += len(directory) + image.nbytes + len(padding)
        if number < len(frames):
            link = 2 + 12 * int.from_bytes(directory[:2], "little")
            directory[link : link + 4] = offset.to_bytes(4, "little")
        yield from (bytes(directory), image.data, padding)


def _tiff_directory(frame: Frame, tags: Tags) -> TiffImagePlugin.ImageFileDirectory_v2:
    image = np.atleast_3d(frame.planes[0])
    height, width, channels = image.shape
    fields = {
        "ImageWidth": width,
        "ImageLength": height,
        "BitsPerSample": (frame.bits,) * channels,
        "Compression": 1,
        "PhotometricInterpretation": 1 if is_grey(frame) else 2,
        "StripOffsets": 0,  # Pillow counts it from the end of the directory.
        "SamplesPerPixel": channels,
        "RowsPerStrip": height,
        "StripByteCounts": image.nbytes,
        "ExtraSamples": 2 if frame.format.has_alpha else None,
        "ICCProfile": tags.icc_profile,
    }
    directory = TiffImagePlugin.ImageFileDirectory_v2()
    for number, tag in TiffTags.TAGS_V2.items():
        if fields.get(tag.name) is not None:
            directory[number] = fields[tag.name]
    return directory
