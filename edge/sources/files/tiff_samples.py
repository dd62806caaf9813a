"""The samples of a TIFF page, from its strips or tiles.

tifffile reads what it can. For LZW, JPEG and the rest it needs imagecodecs, which is 80 MB and has no build for 32-bit
ARM. Pillow's libtiff has those codecs, but Pillow knows few layouts. So tifffile copies the compressed segments into a
TIFF whose layout Pillow does know.
"""

import io
import math
import os
import zlib
from typing import Any

import numpy as np
import PIL.Image
import tifffile
from tifffile import COMPRESSION, FILLORDER, PHOTOMETRIC, PREDICTOR

from edge.core.types import Image

_BUILT_IN = (COMPRESSION.NONE, COMPRESSION.ADOBE_DEFLATE, COMPRESSION.DEFLATE)
_BYTE_CODECS = (*_BUILT_IN, COMPRESSION.LZW, COMPRESSION.PACKBITS, COMPRESSION.LZMA, COMPRESSION.ZSTD)
_IMAGE_CODECS = (COMPRESSION.CCITTRLE, COMPRESSION.CCITT_T4, COMPRESSION.CCITT_T6, COMPRESSION.JPEG, COMPRESSION.WEBP)
COMPRESSIONS = (*_BYTE_CODECS, *_IMAGE_CODECS)

_CODEC_TAGS = ("T4Options", "T6Options", "JPEGTables", "YCbCrCoefficients", "YCbCrSubSampling", "ReferenceBlackWhite")
_WHOLE_BYTES = (8, 16, 32, 64)
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def decodes_to_rgb(page: Any) -> bool:
    """Whether it is the usual kind of YCbCr, which libtiff converts."""
    return bool(page.photometric == PHOTOMETRIC.YCBCR and page.shaped[-1] == 3 and page.bitspersample == 8)


def read_samples(page: Any, offset: int | None) -> Image:
    """In the shape (planes, depth, height, width, samples). `offset` is of another, uncompressed, picture like it."""
    file = page.parent.filehandle
    if offset is not None:
        file.seek(offset)
        return np.reshape(file.read_array(_stored_type(page), page.size), page.shaped)
    extents = list(zip(page.databytecounts, page.dataoffsets, strict=True))
    if max(map(sum, extents)) > file.size and not page.is_contiguous:
        raise ValueError("it is truncated")
    if len(extents) < math.prod(page.chunked):
        raise ValueError("some of its strips or tiles are missing")
    if _is_native(page):
        return np.reshape(page.asarray(squeeze=False, maxworkers=1), page.shaped)
    if page.tiledepth > 1:
        raise ValueError("its tiles are several slices deep; save it with Deflate or without compression")
    planes, depth, height, width, channels = page.shaped
    rows, columns = (page.tilelength, page.tilewidth) if page.is_tiled else (min(page.rowsperstrip, height), width)
    down, across = -(-height // rows), -(-width // columns)
    samples = np.empty((planes * depth, height, width, channels), page.dtype if page.bitspersample > 1 else np.uint8)
    for index, plane in enumerate(samples):
        segments = [os.pread(file.fileno(), *extent) for extent in extents[index * down * across :][: down * across]]
        values = _decode(page, segments, (len(segments) * rows if page.is_tiled else height, columns, channels), rows)
        if page.is_tiled:
            values = values.reshape(down, across, rows, -1).swapaxes(1, 2).reshape(down * rows, -1, channels)
        plane[...] = values[:height, :width]
    return samples.reshape(page.shaped)


def _is_native(page: Any) -> bool:
    """Whether tifffile reads it without imagecodecs."""
    is_plain = page.bitspersample in _WHOLE_BYTES and page.fillorder != FILLORDER.LSB2MSB and not decodes_to_rgb(page)
    has_predicted_floats = page.dtype.kind == "f" and page.predictor != PREDICTOR.NONE
    return is_plain and page.compression in _BUILT_IN and not has_predicted_floats


def _stored_type(page: Any) -> Any:
    return page.dtype.newbyteorder(page.parent.byteorder)


def _decode(page: Any, segments: list[bytes], shape: tuple[int, int, int], rows: int) -> Image:
    """The strips or tiles one below another, each of `rows` rows."""
    (height, width, channels), bits, compression = shape, page.bitspersample, page.compression
    if page.fillorder == FILLORDER.LSB2MSB and compression != COMPRESSION.JPEG:
        segments = [segment.translate(_REVERSED_BITS) for segment in segments]
    if compression in _BYTE_CODECS and not decodes_to_rgb(page):
        row_bytes = -(-width * channels * bits // 8)
        data = _decompress(segments, (height, row_bytes), {"Compression": compression}, rowsperstrip=rows)
        return _undo_predictor(data, page, shape)
    if compression == COMPRESSION.NONE:  # Pillow would read this YCbCr without libtiff, and garble it.
        segments, compression = [zlib.compress(segment, 0) for segment in segments], COMPRESSION.ADOBE_DEFLATE
    tags = {"Compression": compression, "BitsPerSample": [bits] * channels}
    return _decompress(
        segments,
        shape if channels > 1 else (height, width),
        tags | ({"PhotometricInterpretation": PHOTOMETRIC.YCBCR} if decodes_to_rgb(page) else {}),
        rowsperstrip=rows,
        photometric="rgb" if channels > 2 else "minisblack",
        planarconfig="contig" if channels > 1 else None,
        extrasamples=None if channels % 2 else ["unassalpha"],
        predictor=page.predictor == PREDICTOR.HORIZONTAL,
        extratags=[(tag.code, tag.dtype, tag.count, tag.value) for tag in page.tags if tag.name in _CODEC_TAGS],
    ).reshape(shape)


def _decompress(strips: list[bytes], shape: tuple[int, ...], tags: dict[str, Any], **options: Any) -> Image:
    """tifffile writes only what it could encode itself, so the strips pass for Deflate until `tags` correct that."""
    file = io.BytesIO()
    tifffile.imwrite(file, iter(strips), shape=shape, dtype=np.uint8, compression="zlib", metadata=None, **options)
    file.seek(0)
    with tifffile.TiffFile(file) as tiff:
        for name, value in tags.items():
            tiff.pages.first.tags[name].overwrite(value)
    return np.asarray(PIL.Image.open(file, formats=["TIFF"]))


def _undo_predictor(rows: Image, page: Any, shape: tuple[int, int, int]) -> Image:
    height, width, channels = shape
    if page.predictor == PREDICTOR.FLOATINGPOINT:
        # A row is the differences of its samples' highest bytes, then of their next, and so on.
        parts = rows.reshape(height, -1, channels).cumsum(axis=1, dtype=np.uint8).reshape(height, -1, width * channels)
        floats: Image = np.ascontiguousarray(parts.swapaxes(1, 2)).view(page.dtype.newbyteorder(">"))
        return floats.reshape(shape)
    values = _unpack_bits(rows, page, width * channels).reshape(shape)
    if page.predictor == PREDICTOR.HORIZONTAL:  # Even floats are differenced as whole numbers.
        words = f"u{values.itemsize}"
        values = values.astype(page.dtype, copy=False).view(words).cumsum(axis=1, dtype=words).view(page.dtype)
    elif page.dtype.kind == "f" and page.predictor != PREDICTOR.NONE:
        raise ValueError(f"its predictor, number {int(page.predictor)}, is not read; save it without one")
    return values


def _unpack_bits(rows: Image, page: Any, count: int) -> Image:
    """The first `count` samples in each row of bytes."""
    bits = page.bitspersample
    if bits in _WHOLE_BYTES:
        values: Image = rows.view(_stored_type(page))
        return values
    values = np.zeros((len(rows), count), page.dtype)
    for row, out in zip(rows, values, strict=True):
        out[...] = np.unpackbits(row, count=count * bits).reshape(count, bits) @ (1 << np.arange(bits))[::-1]
    return values
