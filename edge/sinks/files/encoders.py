"""Encodes frames, already in a form that the format holds, as the bytes of a picture file."""

import io
import itertools
import struct
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import PIL.Image

from edge.errors import InputError
from edge.formats.description import PNG_KEY, unit_text
from edge.formats.exif import EXIF_PREFIX
from edge.formats.xmp import PNG_XMP_KEY
from edge.frames.frame import Frame
from edge.frames.packing import pack
from edge.frames.tags import Tags
from edge.sinks.files.resolution import HeaderDensity, with_jfif_density

# Beyond this, enlarged pictures take three times as long to shrink by a few per cent.
_PNG_LEVEL = 3
_PNG_HEADER_BYTES = 33
_CLEAR_INDEX, _CLEAR_AFTER = 255, 2

Parts = Iterator[bytes | memoryview]


def pillow_parts(frames: Sequence[Frame], format: str, **settings: Any) -> Parts:
    return _saved([PIL.Image.fromarray(frame.planes[0]) for frame in frames], format, **settings)


def _saved(pictures: Sequence[PIL.Image.Image], format: str, **settings: Any) -> Parts:
    first, *others = pictures
    if others:
        settings.update(save_all=True, append_images=others)
    data = io.BytesIO()
    try:
        first.save(data, format, **{key: value for key, value in settings.items() if value is not None})
    except (OverflowError, RuntimeError, struct.error) as error:
        raise InputError(f"{format} cannot hold these frames or their timing: {error}") from None
    yield data.getbuffer()


def gif_parts(frames: Sequence[Frame], **settings: Any) -> Parts:
    if not frames[0].format.has_alpha:
        return pillow_parts(frames, "GIF", **settings)
    pictures = [_with_clear_index(frame) for frame in frames]
    return _saved(pictures, "GIF", transparency=_CLEAR_INDEX, disposal=_CLEAR_AFTER, optimize=False, **settings)


def _with_clear_index(frame: Frame) -> PIL.Image.Image:
    image = frame.planes[0]
    picture = PIL.Image.fromarray(image[..., :3]).quantize(_CLEAR_INDEX)
    # Old Pillow compares frames by colour alone, so the clear one must not be black.
    picture.putpalette(bytes(picture.getpalette() or ()).ljust(768)[: 3 * _CLEAR_INDEX] + b"\1\2\3")
    picture.paste(_CLEAR_INDEX, mask=PIL.Image.fromarray(image[..., 3] < 128))
    return picture


def jpeg_parts(frames: Sequence[Frame], density: HeaderDensity | None, **settings: Any) -> Parts:
    (data,) = pillow_parts(frames, "JPEG", **settings)
    yield from with_jfif_density(memoryview(data), density)


def png_parts(
    frames: Sequence[Frame],
    tags: Tags,
    density: HeaderDensity | None = None,
    duration: Sequence[int] = (),
    loop: int = 0,
) -> Parts:
    """Stills joined into one file. Old releases of Pillow would drop whatever changes only in alpha between frames."""
    numbers = itertools.count()
    for index, frame in enumerate(frames):
        still = _png_still(frame)
        if index == 0:
            yield still[:_PNG_HEADER_BYTES]
            yield from _tag_chunks(tags)
            if density:
                yield _chunk(b"pHYs", struct.pack(">IIB", *density))
            if duration:
                yield _chunk(b"acTL", struct.pack(">II", len(frames), loop))
        if duration:
            yield _chunk(b"fcTL", struct.pack(">III8xHH2x", next(numbers), *frame.size, *_png_delay(duration[index])))
        for data in _png_pixel_data(still):
            yield _chunk(b"fdAT", next(numbers).to_bytes(4) + data) if index else _chunk(b"IDAT", data)
    yield _chunk(b"IEND", b"")


def _png_still(frame: Frame) -> memoryview:
    if frame.bits == 8:
        return memoryview(next(pillow_parts([frame], "PNG", compress_level=_PNG_LEVEL)))
    import cv2  # Pillow cannot write 16-bit colour.

    (image,) = pack(frame, "plain" if frame.format.is_grey else "bgr")
    return cv2.imencode(".png", image, [cv2.IMWRITE_PNG_COMPRESSION, _PNG_LEVEL])[1].ravel().data


def _png_pixel_data(still: memoryview) -> Iterator[bytes]:
    offset = _PNG_HEADER_BYTES
    while offset < len(still):
        length, kind = struct.unpack_from(">I4s", still, offset)
        if kind == b"IDAT":
            yield bytes(still[offset + 8 : offset + 8 + length])
        offset += length + 12


def _tag_chunks(tags: Tags) -> Parts:
    yield from itertools.starmap(_chunk, tags.png_chunks)
    if tags.icc_profile:
        yield _chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(tags.icc_profile))
    if tags.exif:
        yield _chunk(b"eXIf", tags.exif.removeprefix(EXIF_PREFIX))
    if tags.xmp:
        yield _chunk(b"iTXt", PNG_XMP_KEY.encode() + bytes(5) + tags.xmp)
    if tags.iptc:  # As ImageMagick and ExifTool store it.
        profile = f"\niptc\n{len(tags.iptc):8}\n{tags.iptc.hex(chr(10), -36)}\n"
        yield _chunk(b"zTXt", b"Raw profile type iptc\0\0" + zlib.compress(profile.encode()))
    unit = [(PNG_KEY, unit_text(tags.temperature))] if tags.temperature else []
    for key, text in (*tags.text, *unit):
        kind, gap = (b"tEXt", 1) if text.isascii() else (b"iTXt", 5)
        yield _chunk(kind, key.encode("latin-1") + bytes(gap) + text.encode())


def _png_delay(milliseconds: int) -> tuple[int, int]:
    """As a ratio of 16-bit numbers."""
    unit = next(unit for unit in (1, 10, 100, 1000) if milliseconds <= 65535 * unit)
    return round(milliseconds / unit), 1000 // unit


def _chunk(kind: bytes, content: bytes) -> bytes:
    return len(content).to_bytes(4) + kind + content + zlib.crc32(kind + content).to_bytes(4)


def pnm_parts(frame: Frame) -> Parts:
    yield b"P%d\n%d %d\n%d\n" % (5 if frame.format.is_grey else 6, *frame.size, frame.peak)
    yield from (part.data for part in pack(frame, "big-endian" if frame.bits > 8 else "plain"))
