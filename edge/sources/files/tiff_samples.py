"""The samples of a TIFF page, from its strips or tiles.

Without a large compiled package, tifffile undoes few compressions. Pillow's libtiff undoes them all, but Pillow knows
few layouts. So each plane's pieces are shown to Pillow as the strips of a TIFF in a layout that it does know.
"""

import io
import math
import os
import struct
import zlib
from typing import Any

import numpy as np
import PIL.Image
from tifffile import COMPRESSION, PHOTOMETRIC, PREDICTOR, TIFF

from edge.core.types import Image

_FOR_TIFFFILE = (COMPRESSION.NONE, COMPRESSION.ADOBE_DEFLATE, COMPRESSION.DEFLATE)
_OF_BYTES = (*_FOR_TIFFFILE, COMPRESSION.LZW, COMPRESSION.PACKBITS, COMPRESSION.LZMA, COMPRESSION.ZSTD)
_OF_PIXELS = (COMPRESSION.CCITTRLE, COMPRESSION.CCITT_T4, COMPRESSION.CCITT_T6, COMPRESSION.JPEG, COMPRESSION.WEBP)
COMPRESSIONS = (*_OF_BYTES, *_OF_PIXELS)

_WHOLE_BYTES = (8, 16, 32, 64)
_LOWEST_BIT_FIRST = 2
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_LONG, _RATIONAL, _BYTES = 4, 5, 7
_CODEC_TAGS = {"T4Options": _LONG, "T6Options": _LONG, "JPEGTables": _BYTES, "Predictor": _LONG}
_YCBCR_TAGS = {"YCbCrCoefficients": _RATIONAL, "YCbCrSubSampling": _LONG, "ReferenceBlackWhite": _RATIONAL}


def comes_as_rgb(page: Any) -> bool:
    """Whether it is the usual kind of YCbCr, which libtiff converts."""
    return bool(page.photometric == PHOTOMETRIC.YCBCR and page.shaped[-1] == 3 and page.bitspersample == 8)


def read_samples(descriptor: int, page: Any, offset: int | None) -> Image:
    """In the shape (planes, depth, height, width, samples). `offset` is of another, uncompressed, picture like it."""
    if offset is not None:
        return np.frombuffer(os.pread(descriptor, page.nbytes, offset), _stored_type(page)).reshape(page.shaped)
    places = list(zip(page.databytecounts, page.dataoffsets, strict=True))
    if max(map(sum, places)) > page.parent.filehandle.size and not page.is_contiguous:
        raise ValueError("it is truncated")
    if len(places) < math.prod(page.chunked):
        raise ValueError("some of its strips or tiles are missing")
    is_plain = page.bitspersample in _WHOLE_BYTES and page.fillorder != _LOWEST_BIT_FIRST and not comes_as_rgb(page)
    has_predicted_floats = page.dtype.kind == "f" and page.predictor != PREDICTOR.NONE
    if is_plain and page.compression in _FOR_TIFFFILE and not has_predicted_floats:
        whole: Image = page.asarray(squeeze=False, maxworkers=1).reshape(page.shaped)
        return whole
    planes, depth, height, width, channels = page.shaped
    rows, columns = (page.tilelength, page.tilewidth) if page.is_tiled else (min(page.rowsperstrip, height), width)
    down, across = -(-height // rows), -(-width // columns)
    samples = np.empty((planes * depth, height, width, channels), page.dtype if page.bitspersample > 1 else np.uint8)
    for index, plane in enumerate(samples):
        pieces = [os.pread(descriptor, *place) for place in places[index * down * across :][: down * across]]
        values = _decoded(page, pieces, (len(pieces) * rows if page.is_tiled else height, columns, channels), rows)
        if page.is_tiled:
            values = values.reshape(down, across, rows, -1).swapaxes(1, 2).reshape(down * rows, -1, channels)
        plane[...] = values[:height, :width]
    return samples.reshape(page.shaped)


def _stored_type(page: Any) -> Any:
    return page.dtype.newbyteorder(page.parent.byteorder)


def _decoded(page: Any, pieces: list[bytes], shape: tuple[int, int, int], rows: int) -> Image:
    """The pieces one below another, each of `rows` rows."""
    (height, width, channels), bits, compression = shape, page.bitspersample, page.compression
    if page.fillorder == _LOWEST_BIT_FIRST and compression != COMPRESSION.JPEG:
        pieces = [piece.translate(_REVERSED_BITS) for piece in pieces]
    if compression == COMPRESSION.NONE and comes_as_rgb(page):  # Pillow would read it without libtiff, and garble it.
        pieces, compression = [zlib.compress(piece, 0) for piece in pieces], COMPRESSION.ADOBE_DEFLATE
    tags: dict[str, Any] = {"ImageLength": height, "RowsPerStrip": rows, "Compression": compression}
    if compression in _OF_PIXELS or comes_as_rgb(page):
        colors = PHOTOMETRIC.RGB if channels > 2 else PHOTOMETRIC.MINISBLACK
        tags |= {name: page.tags[name].value for name in _CODEC_TAGS | _YCBCR_TAGS if name in page.tags}
        tags |= {"ImageWidth": width, "BitsPerSample": [bits] * channels, "SamplesPerPixel": channels}
        tags |= {"PhotometricInterpretation": PHOTOMETRIC.YCBCR if comes_as_rgb(page) else colors}
        return _from_pillow(pieces, tags | ({} if channels % 2 else {"ExtraSamples": 2})).reshape(shape)
    tags |= {"ImageWidth": -(-width * channels * bits // 8), "BitsPerSample": 8, "PhotometricInterpretation": 1}
    return _unpredicted(_from_pillow(pieces, tags), page, shape)


def _unpredicted(rows: Image, page: Any, shape: tuple[int, int, int]) -> Image:
    height, width, channels = shape
    if page.predictor == PREDICTOR.FLOATINGPOINT:
        # A row is the differences of its samples' highest bytes, then of their next, and so on.
        parts = rows.reshape(height, -1, channels).cumsum(axis=1, dtype=np.uint8).reshape(height, -1, width * channels)
        floats: Image = np.ascontiguousarray(parts.swapaxes(1, 2)).view(page.dtype.newbyteorder(">"))
        return floats.reshape(shape)
    values = _unpacked(rows, page, width * channels).reshape(shape)
    if page.predictor == PREDICTOR.HORIZONTAL:  # Even floats are differenced as whole numbers.
        words = f"u{values.itemsize}"
        values = values.astype(page.dtype, copy=False).view(words).cumsum(axis=1, dtype=words).view(page.dtype)
    elif page.dtype.kind == "f" and page.predictor != PREDICTOR.NONE:
        raise ValueError(f"its predictor, number {int(page.predictor)}, is not read; save it without one")
    return values


def _from_pillow(strips: list[bytes], tags: dict[str, Any]) -> Image:
    lengths = [len(strip) for strip in strips]
    tags = tags | {"StripOffsets": 8 + np.cumsum([0, *lengths[:-1]]), "StripByteCounts": lengths}
    file, entries = io.BytesIO(), []
    file.writelines([bytes(8), *strips])
    for name in sorted(tags, key=TIFF.TAGS.__getitem__):
        kind = (_CODEC_TAGS | _YCBCR_TAGS).get(name, _LONG)
        data = tags[name] if kind == _BYTES else np.array(tags[name], "<u4").tobytes()
        count = len(data) // {_LONG: 4, _RATIONAL: 8, _BYTES: 1}[kind]
        value = data if len(data) <= 4 else file.tell().to_bytes(4, "little")
        entries.append(struct.pack("<HHI4s", TIFF.TAGS[name], kind, count, value))
        file.write(data)
    header = struct.pack("<4sI", b"II*\0", file.tell())
    file.writelines([struct.pack("<H", len(entries)), *entries, bytes(4)])
    file.seek(0)
    file.write(header)
    file.seek(0)
    return np.asarray(PIL.Image.open(file, formats=["TIFF"]))


def _unpacked(rows: Image, page: Any, count: int) -> Image:
    """The first `count` samples in each row of bytes."""
    bits = page.bitspersample
    if bits in _WHOLE_BYTES:
        values: Image = rows.view(_stored_type(page))
        return values
    values = np.zeros((len(rows), count), page.dtype)
    for row, out in zip(rows, values, strict=True):
        out[...] = np.unpackbits(row, count=count * bits).reshape(count, bits) @ (1 << np.arange(bits))[::-1]
    return values
