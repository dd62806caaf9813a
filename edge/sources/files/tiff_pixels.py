"""The pixels of a TIFF page as grey or RGB, with or without alpha, at their full depth."""

import math
from typing import Any, BinaryIO

import numpy as np
import PIL.Image
from PIL import TiffImagePlugin
from tifffile import EXTRASAMPLE, PHOTOMETRIC, SAMPLEFORMAT

from edge.core.checks import MAX_INPUT_PIXELS
from edge.core.types import Image, size_of
from edge.frames.tags import note
from edge.sources.files import pixels
from edge.sources.files.base import note_stretch
from edge.sources.files.tiff_samples import COMPRESSIONS, decodes_to_rgb, read_samples

CONVERTED = {PHOTOMETRIC.SEPARATED: "CMYK", PHOTOMETRIC.CIELAB: "LAB", PHOTOMETRIC.ICCLAB: "LAB"}
"""The colour spaces that become sRGB, and Pillow's names for them."""

_GREYS = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)
_COLORS = {
    **dict.fromkeys((*_GREYS, PHOTOMETRIC.PALETTE), 1),
    **dict.fromkeys((PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR, PHOTOMETRIC.CIELAB, PHOTOMETRIC.ICCLAB), 3),
    PHOTOMETRIC.SEPARATED: 4,
}
_UNUSABLE_SAMPLES = (
    "its samples are floating-point, negative or over 16 bits; save it with 8 or 16 bits, or as a grey TIFF of"
    " int16 or float32 without alpha"
)


def is_obsolete(page: Any) -> bool:
    """Whether it has an obsolete compression, which only works on the file as it is."""
    if page.compression not in TiffImagePlugin.COMPRESSION_INFO:
        raise ValueError(f"its compression, {_name(page.compression)}, is not read; save it with LZW or Deflate")
    return page.compression not in COMPRESSIONS


def read_obsolete(file: BinaryIO, page: Any) -> Image:
    """Pillow applies the orientation itself."""
    file.seek(0)
    picture = PIL.Image.open(file, formats=["TIFF"])
    picture.seek(page.index)
    return pixels.pillow_pixels(picture, page.bitspersample)


def frame_count(page: Any) -> int:
    """Each slice of a volume is a frame, and so is each band of a page whose samples are neither colour nor alpha."""
    return int(page.imagedepth * (page.samplesperpixel if _has_bands(page) else 1))


def read(page: Any, offset: int | None, name: str) -> list[Image]:
    """The page's frames, or those stored like them at `offset`."""
    if page.photometric not in _COLORS or page.samplesperpixel < _COLORS[page.photometric]:
        raise ValueError(f"its kind of colour, {_name(page.photometric)}, is not read; save it as RGB or grey")
    is_readable = isinstance(page.bitspersample, int) and page.dtype is not None
    if not is_readable or (page.sampleformat >= SAMPLEFORMAT.IEEEFP and not _is_measurement(page)):
        raise ValueError(_UNUSABLE_SAMPLES)
    if page.photometric == PHOTOMETRIC.YCBCR and not decodes_to_rgb(page) and page.subsampling != (1, 1):
        raise ValueError("its subsampled YCbCr is in separate planes, or not of 8 bits; save it as RGB")
    if max(page.size, math.prod(page.chunks) * math.prod(page.chunked) // 2) > 5 * MAX_INPUT_PIXELS:
        raise ValueError(f"one page has more samples than a picture of {MAX_INPUT_PIXELS // 10**6} megapixels")
    samples = read_samples(page, offset)
    if _is_measurement(page):
        return list(np.moveaxis(samples, (0, 4), (1, 2)).reshape(-1, *samples.shape[2:4]))
    if (samples.dtype.kind == "i" or samples.itemsize > 2) and (samples.min() < 0 or samples.max() > 65535):
        raise ValueError(_UNUSABLE_SAMPLES)
    samples = samples.astype(np.uint8 if page.bitspersample <= 8 else np.uint16, copy=False)
    samples = samples.view(samples.dtype.type)  # Buffers that name their byte order are refused, even if it is ours.
    slices = np.moveaxis(samples, 0, -1).reshape(*samples.shape[1:4], -1)
    if _has_bands(page):
        return [_colors(one[..., band, None], page, name) for one in slices for band in range(one.shape[2])]
    return [_colors(one, page, name) for one in slices]


def _name(code: Any) -> str:
    return str(getattr(code, "name", code))


def _has_bands(page: Any) -> bool:
    return page.photometric in _GREYS and not any(page.extrasamples) and not is_obsolete(page)


def _is_measurement(page: Any) -> bool:
    """Whether it is grey of floats or int16, which are measurements and are taken as they are."""
    is_int16 = page.sampleformat == SAMPLEFORMAT.INT and page.bitspersample == 16
    is_float = page.sampleformat == SAMPLEFORMAT.IEEEFP and page.bitspersample in (16, 32, 64)
    return _has_bands(page) and (is_float or (is_int16 and page.photometric == PHOTOMETRIC.MINISBLACK))


def _colors(samples: Image, page: Any, name: str) -> Image:
    count, peak = _COLORS[page.photometric], 2 ** min(page.bitspersample, 16) - 1
    # A fourth sample that is not described at all is meant as alpha.
    kinds = page.extrasamples or [EXTRASAMPLE.UNASSALPHA] * (page.photometric == PHOTOMETRIC.RGB)
    alphas = [index for index, kind in enumerate(kinds[: samples.shape[2] - count], count) if kind][:1]
    if samples.shape[2] > count + len(alphas):
        note(name, "the channels beyond its colour and transparency are left out")
        samples = samples[..., [*range(count), *alphas]]
    if page.photometric != PHOTOMETRIC.PALETTE:
        note_stretch(name, peak)
    scaled = pixels.to_full_scale(samples, peak)
    colors, alpha = scaled[..., :count], scaled[..., count:]
    if page.photometric == PHOTOMETRIC.PALETTE:
        colors = (page.colormap.T >> 8 * (page.colormap.max() > 255)).astype(np.uint8)[samples[..., 0]]
    elif page.photometric in CONVERTED:
        note(name, f"converted from {CONVERTED[page.photometric]} to 8-bit sRGB")
        colors = _in_srgb(_to_8_bits(colors), page)
    elif page.photometric == PHOTOMETRIC.YCBCR and not decodes_to_rgb(page):
        if colors.itemsize > 1:
            note(name, "converted from YCbCr to 8-bit RGB")
        colors = pixels.pillow_pixels(_picture("YCbCr", _to_8_bits(colors)), 8)
    elif page.photometric == PHOTOMETRIC.MINISWHITE:
        colors = ~colors
    elif alphas and kinds[alphas[0] - count] == EXTRASAMPLE.ASSOCALPHA:
        full = np.iinfo(colors.dtype).max
        colors = np.minimum(colors.astype(np.uint32) * full // np.maximum(alpha, 1), full).astype(colors.dtype)
    else:
        return scaled
    return np.dstack([colors, _to_8_bits(alpha) if colors.itemsize == 1 else alpha])


def _to_8_bits(samples: Image) -> Image:
    return (samples >> 8 * (samples.itemsize - 1)).astype(np.uint8)


def _picture(mode: str, colors: Image) -> PIL.Image.Image:
    return PIL.Image.frombytes(mode, size_of(colors), colors.tobytes())


def _in_srgb(colors: Image, page: Any) -> Image:
    if page.photometric == PHOTOMETRIC.ICCLAB:
        colors = colors ^ np.array([0, 128, 128], np.uint8)
    picture = _picture(CONVERTED[page.photometric], colors)
    picture.info["icc_profile"] = page.tags.valueof("InterColorProfile", b"")
    return pixels.pillow_pixels(picture, 8)
