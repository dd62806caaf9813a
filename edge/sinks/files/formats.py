"""What each picture format holds, by the extension that asks for it."""

from dataclasses import dataclass

from edge.frames.formats import PixelFormat

GREY, GREY_ALPHA, RGB, RGBA = PixelFormat.GRAY, PixelFormat.GRAY_ALPHA, PixelFormat.RGB, PixelFormat.RGBA


@dataclass(frozen=True)
class PictureFormat:
    name: str
    pixel_formats: tuple[PixelFormat, ...]
    deep: bool = False
    signed: bool = False
    profile: bool = False
    multi_frame: bool = False
    max_side: int = 2**31 - 1
    exif: bool = False
    xmp: bool = False
    iptc: bool = False
    density_units: tuple[str, ...] = ()
    """Those in which its header counts whole pixels, in the order of their codes."""
    max_density: int = 2**31 - 1
    tick_ms: int = 1
    """The unit of an animation's delays."""
    max_delay_ms: int = 65_535_000


PNG = PictureFormat(
    "PNG",
    (GREY, GREY_ALPHA, RGB, RGBA),
    deep=True,
    profile=True,
    multi_frame=True,
    exif=True,
    xmp=True,
    iptc=True,
    density_units=("m",),
)
JPEG = PictureFormat(
    "JPEG",
    (GREY, RGB),
    profile=True,
    max_side=65500,
    exif=True,
    xmp=True,
    iptc=True,
    density_units=("inch", "cm"),
    max_density=65535,
)
TIFF = PictureFormat(
    "TIFF", PNG.pixel_formats, deep=True, signed=True, profile=True, multi_frame=True, xmp=True, iptc=True
)
PICTURE_FORMATS = {
    ".png": PNG,
    ".apng": PNG,
    ".jpg": JPEG,
    ".jpeg": JPEG,
    ".tif": TIFF,
    ".tiff": TIFF,
    ".webp": PictureFormat(
        "WEBP", (RGB, RGBA), profile=True, multi_frame=True, max_side=16383, exif=True, xmp=True, max_delay_ms=2**24 - 1
    ),
    ".gif": PictureFormat("GIF", (GREY, RGB, RGBA), multi_frame=True, max_side=65535, tick_ms=10, max_delay_ms=655_350),
    ".bmp": PictureFormat("BMP", (GREY, RGB), density_units=("m",)),
    ".pnm": PictureFormat("PNM", (GREY, RGB), deep=True),
    ".pgm": PictureFormat("PNM", (GREY,), deep=True),
    ".ppm": PictureFormat("PNM", (RGB,), deep=True),
}
