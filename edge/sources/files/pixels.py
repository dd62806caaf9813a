"""The pixels of an open Pillow picture as grey or RGB, with or without alpha, at their full depth."""

import contextlib
import io
import os
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import PIL.Image

from edge.core.types import Image
from edge.errors import InputError

# Our own limit applies, and what Pillow warns of in metadata is of no use to the user.
PIL.Image.MAX_IMAGE_PIXELS = None
warnings.filterwarnings("ignore", module=r"PIL\.")


@contextlib.contextmanager
def decoding(name: str) -> Iterator[None]:
    """Any failure inside is the file's fault."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except PIL.UnidentifiedImageError:
        raise InputError(f"{name}: its header is truncated, damaged or of an unusual kind") from None
    except Exception as error:  # Decoders raise almost anything on a damaged file.
        raise InputError(f"{name}: cannot be decoded: {error}") from None


def pnm_peak(picture: Any) -> int:
    decoder, _, _, arguments = picture.tile[0]
    if decoder == "raw" or picture.mode == "1":
        return 65535 if "16" in str(arguments) else 255
    return int(arguments[-1])


def pillow_pixels(picture: Any, bits: int) -> Image:
    """Everything but colour of more than 8 bits, which Pillow cuts to 8."""
    picture.load()
    transparent = picture.info.get("transparency")
    if picture.mode.startswith("I"):  # 16-bit grey, which old releases of Pillow widen to 32.
        return _with_color_key(np.asarray(picture).astype(np.uint16), transparent)
    if picture.mode in ("1", "L") and transparent is not None and picture.format == "PNG":
        # Pillow scales the pixels to 8 bits, but not always the key.
        peak = 2**bits - 1
        return _with_color_key(
            np.asarray(picture.convert("L")), transparent * 255 // peak if transparent <= peak else transparent
        )
    if picture.mode in ("CMYK", "LAB"):
        picture = _in_srgb(picture)
    mode = "L" if picture.mode in ("1", "L", "LA") else "RGB"
    if transparent is not None or picture.mode.endswith("A"):
        mode += "A"
    return np.asarray(picture if picture.mode == mode else picture.convert(mode))


def opencv_pixels(descriptor: int, peak: int = 65535) -> Image:
    """16-bit colour. OpenCV gets the open file, as it cannot take every name."""
    os.environ.setdefault("OPENCV_LOG_LEVEL", "SILENT")
    import cv2

    read, pages = cv2.imreadmulti(f"/dev/fd/{descriptor}", 0, 1, flags=cv2.IMREAD_UNCHANGED)
    if not read or pages[0].dtype != np.uint16:
        raise ValueError("its 16-bit pixels are truncated or in an unusual form")
    pixels: Image = pages[0]
    if pixels.ndim == 3:
        pixels = cv2.cvtColor(pixels, cv2.COLOR_BGR2RGB if pixels.shape[2] == 3 else cv2.COLOR_BGRA2RGBA)
    return to_full_scale(pixels, peak)


def to_full_scale(pixels: Image, peak: int) -> Image:
    full = np.iinfo(pixels.dtype).max
    if peak == full:
        return pixels
    levels = (np.arange(peak + 1, dtype=np.uint32) * full + peak // 2) // peak
    return levels.astype(pixels.dtype)[np.minimum(pixels, peak)]


def _with_color_key(grey: Image, transparent: int | None) -> Image:
    if transparent is None:
        return grey
    alpha = np.full_like(grey, np.iinfo(grey.dtype).max)
    alpha[grey == transparent] = 0
    return np.dstack([grey, alpha])


def _in_srgb(picture: PIL.Image.Image) -> PIL.Image.Image:
    from PIL import ImageCms

    if picture.mode == "LAB":
        profile: Any = ImageCms.createProfile("LAB")
    elif picture.info.get("icc_profile", b"")[16:20] == b"CMYK":
        profile = io.BytesIO(picture.info["icc_profile"])
    else:
        return picture
    return ImageCms.profileToProfile(picture, profile, ImageCms.createProfile("sRGB"), outputMode="RGB") or picture
