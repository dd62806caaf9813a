"""A still as a file, with its exposure, gain and time in EXIF."""

from fractions import Fraction

import PIL.Image
from PIL.ExifTags import IFD, Base
from PIL.TiffImagePlugin import IFDRational

from edge.errors import InputError
from edge.frames.color import convert
from edge.frames.formats import PixelFormat
from edge.frames.still import Still
from edge.frames.tags import Tags
from edge.sinks.files import encoders

STILL_FORMATS = ("png", "jpeg")
_JPEG_QUALITY = 95
# As Raspberry Pi's own programs write it.
_ISO_AT_UNIT_GAIN = 100


def encode_still(still: Still, format: str) -> bytes:
    """A PNG has 16 bits if the frame has more than 8."""
    if format not in STILL_FORMATS:
        raise InputError(f"a capture's format is {' or '.join(STILL_FORMATS)}, not {format!r}")
    pixel_format = PixelFormat.GRAY if still.frame.format.is_grey else PixelFormat.RGB
    bits = 16 if format == "png" and still.frame.bits > 8 else 8
    frames, exif = [convert(still.frame, pixel_format, bits=bits, full_range=True)], _exif(still)
    if format == "png":
        return b"".join(encoders.png_parts(frames, Tags(exif=exif)))
    return b"".join(encoders.pillow_parts(frames, "JPEG", quality=_JPEG_QUALITY, subsampling=0, exif=exif))


def _exif(still: Still) -> bytes:
    details: dict[int, object] = {Base.ExifVersion: b"0232"}
    if still.exposure:
        seconds = Fraction(max(round(still.exposure * 1000), 1), 10**6)
        details[Base.ExposureTime] = IFDRational(seconds.numerator, seconds.denominator)
    if still.gain:
        details[Base.ISOSpeedRatings] = min(round(still.gain * _ISO_AT_UNIT_GAIN), 0xFFFF)
    if still.time:
        local = still.time.astimezone()
        details[Base.DateTimeOriginal] = f"{local:%Y:%m:%d %H:%M:%S}"
        details[Base.SubsecTimeOriginal] = f"{local.microsecond // 1000:03}"
        details[Base.OffsetTimeOriginal] = local.isoformat()[-len("+00:00") :]
    exif = PIL.Image.Exif()
    exif[Base.Software], exif[IFD.Exif] = "edge", details
    return exif.tobytes()
