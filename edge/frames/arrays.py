"""Between planes and the single arrays that other libraries use."""

import math
from dataclasses import replace

import numpy as np

from edge.core.checks import check_size
from edge.core.types import Image, Size
from edge.frames.formats import INTERLEAVED, Matrix, PixelFormat
from edge.frames.layouts import PackedRgb, PixelLayout, RawFormat, named_layout
from edge.frames.packing import pack, swap_red_and_blue, unpack
from edge.frames.planes import Planes
from edge.frames.tags import usual_matrix

_BYTE_PACKINGS = ("plain", "bgr", "nv12", "yuyv", "uyvy")


def wrap(array: Image, format: str | None, size: Size | None) -> Planes:
    _check_samples(array)
    size = None if size is None else check_size("size", size)
    layout, jpeg_colors = _layout_of(array) if format is None else _named(format)
    array = _in_byte_order(array, layout)
    if array.itemsize > 1 and layout.bits == 8 and layout.packing in _BYTE_PACKINGS:
        raise TypeError(f"{layout.name} needs uint8, not {array.dtype}")
    is_plane = array.ndim > 1 and array.dtype.type is layout.sample_type and not layout.format.is_yuv
    if is_plane and layout.packing in ("plain", "bgr", "big-endian"):
        whole = _interleaved(array.astype(array.dtype.type, copy=False), layout)
    else:
        whole = _from_bytes(array, layout, size)
    width, height = size = size or whole.size
    if height != whole.size[1] or width > whole.size[0]:
        held = "{} rows of up to {} pixels".format(*whole.size[::-1])
        raise ValueError(
            f"size {size} does not suit this {layout.name} array, which holds {held}; it is (width, height)"
        )
    shapes = layout.format.plane_shapes(size)
    result = replace(
        whole, planes=tuple(plane[:, : shape[1]] for plane, shape in zip(whole.planes, shapes, strict=True))
    )
    if layout.format.is_yuv and not jpeg_colors:
        return replace(result, full_range=False, matrix=usual_matrix(size))
    return result


def unwrap(picture: Planes, format: str | None) -> Image:
    if format is None:
        as_rgb = PixelLayout(PixelFormat.RGB, 8 if picture.bits <= 8 else 16)
        layout, jpeg_colors = as_rgb if picture.format.is_yuv else PixelLayout.of(picture), False
    else:
        layout, jpeg_colors = _named(format)
    parts = list(pack(_coded(picture, layout, jpeg_colors), layout.packing))
    width, height = picture.size
    if len(parts) == 1:
        array = parts[0].reshape(height, -1, 2) if layout.format.is_yuv else parts[0]
        array = array.copy() if np.may_share_memory(array, picture.planes[0]) else array
    else:
        array = np.concatenate([part.ravel() for part in parts])
        array = array if _has_odd_chroma(picture.size, layout) else array.reshape(-1, width)
    return array.view(array.dtype.newbyteorder(">")) if _is_big_endian(layout) else array


def as_float32(array: Image) -> Image:
    """What is too large for it becomes infinite."""
    with np.errstate(over="ignore", invalid="ignore"):
        return array.astype(np.float32, copy=False)


def _in_byte_order(array: Image, layout: PixelLayout) -> Image:
    """Unsigned words may be the bytes of any layout. Signed ones and floats are values, which must suit it."""
    if array.dtype.kind != "u" and array.dtype.kind != np.dtype(layout.sample_type).kind:
        raise TypeError(f"{layout.name} needs {layout.sample_type.__name__}, not {array.dtype}")
    if array.dtype.kind == "f" and array.itemsize != 4:
        return as_float32(array)
    if _is_big_endian(layout):  # The name says how the bytes lie, whatever type they were read as.
        return array.view(array.dtype.newbyteorder(">"))
    return array if array.dtype.isnative else array.astype(array.dtype.type)


def _is_big_endian(layout: PixelLayout) -> bool:
    return layout.packing.dtype == ">u2" if isinstance(layout.packing, PackedRgb) else layout.packing == "big-endian"


def _check_samples(array: object) -> None:
    if not isinstance(array, np.ndarray):
        raise TypeError(f"a frame is made from a NumPy array, not {type(array).__name__}; try numpy.asarray")
    is_signed = array.dtype.kind == "f" or array.dtype.type is np.int16
    if math.prod(array.shape[2:]) > 1 if is_signed else array.dtype.type not in (np.uint8, np.uint16):
        raise TypeError(
            f"a frame holds uint8 or uint16, or int16 or floats if it is grey, not {array.dtype} of shape"
            f" {array.shape}; convert it, or scale it with edge.resize"
        )
    if not 1 <= array.ndim <= 3 or not array.size:
        raise ValueError(f"an array of shape {array.shape} is no picture")


def _named(format: object) -> tuple[PixelLayout, bool]:
    if not isinstance(format, str):
        raise TypeError(f'format must be a name such as "rgb" or "yuvj420", not {format!r}')
    try:
        return named_layout(format)
    except ValueError as error:
        raise ValueError(f"format: {error}") from None


def _layout_of(array: Image) -> tuple[PixelLayout, bool]:
    channels = math.prod(array.shape[2:])
    if array.ndim == 1 or channels > len(INTERLEAVED):
        raise ValueError(
            f"without a format, the shape must be (height, width) or (height, width, 1 to 4), not {array.shape}"
        )
    bits = 32 if array.dtype.kind == "f" else 8 * array.itemsize
    return PixelLayout(INTERLEAVED[channels - 1], bits, signed=array.dtype.kind != "u"), False


def _interleaved(array: Image, layout: PixelLayout) -> Planes:
    """An array that is the one plane already, with any strides."""
    wanted, channels = INTERLEAVED.index(layout.format) + 1, math.prod(array.shape[2:])
    # Cameras fill 32 bits with three colours and a byte that means nothing.
    if channels != wanted and (channels, layout.format) != (4, PixelFormat.RGB):
        raise ValueError(f"{layout.name} needs {wanted} channels, which an array of shape {array.shape} does not have")
    pixels = array.reshape(array.shape[:2]) if wanted == 1 else array[..., :wanted]
    return Planes((swap_red_and_blue(pixels) if layout.packing == "bgr" else pixels,), layout.format, layout.bits)


def _from_bytes(array: Image, layout: PixelLayout, size: Size | None) -> Planes:
    """The picture with its padding, which makes it a wider one."""
    data = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
    planar = layout.format.is_yuv and layout.packing in ("plain", "big-endian", "nv12")
    if array.ndim == 1:
        if size is None:
            raise ValueError("a flat array needs size=(width, height)")
        padded = size
    else:
        pixels = 4 * data.size // layout.frame_bytes((2, 2))
        width = array[0].nbytes // layout.sample_type().itemsize if planar else pixels // len(array)
        padded = max(width, 1), max(pixels // max(width, 1), 1)
    is_other_picture = array.ndim == 3 and (
        planar or (isinstance(layout.packing, PackedRgb) and array[0, 0].nbytes != 2)
    )
    if layout.frame_bytes(padded) != data.size or is_other_picture:
        example = "; YUV420 has the shape (3 * height / 2, stride)" * (layout.format is PixelFormat.YUV420)
        raise ValueError(f"an array of shape {array.shape} is not one {layout.name} frame{example}")
    return Planes(unpack(data, RawFormat(padded, layout)), layout.format, layout.bits)


def _coded(picture: Planes, layout: PixelLayout, jpeg_colors: bool) -> Planes:
    """Limited-range YUV keeps its matrix, as it does from one raw file to another."""
    if picture.signed or layout.signed:
        return _same_values(picture, layout)
    full_range = jpeg_colors or not layout.format.is_yuv
    matrix = picture.matrix
    if jpeg_colors:
        matrix = Matrix.BT601
    elif layout.format.is_yuv and (picture.full_range or not picture.format.is_yuv):
        matrix = usual_matrix(picture.size)
    if (layout.format, layout.bits, matrix, full_range) == (
        picture.format,
        picture.bits,
        picture.matrix,
        picture.full_range,
    ):
        return picture
    from edge.frames.color import convert  # Brings in OpenCV.

    return convert(picture, layout.format, bits=layout.bits, matrix=matrix, full_range=full_range)


def _same_values(picture: Planes, layout: PixelLayout) -> Planes:
    """Signed samples have no white to scale by, so they are converted only where every value stays as it is."""
    plane = picture.planes[0]
    if picture.format is not PixelFormat.GRAY or not np.can_cast(plane.dtype, layout.sample_type):
        advice = "; a View with a range or a colormap makes a picture of them" * picture.signed
        raise ValueError(f"{layout.name} cannot hold the values of a {PixelLayout.of(picture).name} frame{advice}")
    return replace(picture, planes=(plane.astype(layout.sample_type, copy=False),), bits=layout.bits)


def _has_odd_chroma(size: Size, layout: PixelLayout) -> bool:
    return any(side % pitch for side, pitch in zip(size, layout.format.subsampling, strict=True))
