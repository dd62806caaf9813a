"""A still as a file, with its exposure, gain, time, orientation and density in EXIF."""

import math
from dataclasses import replace
from fractions import Fraction

import PIL.Image
from PIL.ExifTags import IFD, Base
from PIL.TiffImagePlugin import IFDRational

from edge.core.coding import INT16_CODING, Coding
from edge.errors import InputError
from edge.formats.description import described
from edge.frames.aspect import in_square_pixels
from edge.frames.color import convert
from edge.frames.density import Density, density_of, with_density
from edge.frames.formats import PixelFormat, sample_type
from edge.frames.frame import Frame
from edge.frames.still import Still
from edge.frames.tags import Tags
from edge.frames.units import unit_at_depth
from edge.options.scaling import ScaleOptions
from edge.sinks.files import encoders
from edge.sinks.files.formats import JPEG, PNG
from edge.sinks.files.resolution import calibration

STILL_FORMATS = ("png", "jpeg", "tiff")
"""Each is also its media type after image/."""
_JPEG_QUALITY = 95
# As Raspberry Pi's own programs write it.
_ISO_AT_UNIT_GAIN = 100
# EXIF's codes for no turn to three clockwise quarter turns, and for the same followed by a mirror of left and right.
_TURNED, _TURNED_AND_MIRRORED = (1, 6, 3, 8), (2, 5, 4, 7)
UPRIGHT = _TURNED[0]


def lossless_format(frame: Frame) -> str:
    """The most widely read of `STILL_FORMATS` that holds the frame's values as they are."""
    return "tiff" if frame.signed else "png"


def exif_orientation(options: ScaleOptions) -> int:
    """The code that has a reader turn and flip a frame as the view does."""
    quarters = options.rotate // 90 + 2 * options.vflip  # A flip is a half turn and a mirror.
    return (_TURNED_AND_MIRRORED if options.hflip != options.vflip else _TURNED)[quarters % 4]


def calibrated(still: Still, pixel_size: float | None, streamed: Frame, view: float | None) -> Still:
    """With its density, given micrometres for a pixel of the stream's nominal size.

    A still from another mode is of the whole sensor. Its scale is known only with `view`, the share of the sensor's
    area that the stream sees.
    """
    if not pixel_size or streamed.fault:
        return still
    size = still.frame.size
    finest, nominal = (in_square_pixels(each, streamed.nominal) for each in (streamed.finest.size, streamed.nominal))
    if size == finest:
        across, down = map(Fraction, size, nominal)
    elif view:
        across = down = Fraction(f"{math.sqrt(view * math.prod(size) / math.prod(nominal)):.6g}")
    else:
        return still
    length = Fraction(str(pixel_size))
    return replace(still, frame=with_density(still.frame, Density(across / length, down / length, "µm")))


def encode_still(still: Still, format: str, orientation: int = UPRIGHT, temperature: Coding | None = None) -> bytes:
    """PNG and TIFF have 16 bits if the frame has more than 8, and TIFF also keeps signed values.

    Other formats get levels in their place, and a description that says what those stand for.
    Give `temperature` only for a sensor's own grey values. The description then states their unit too.
    """
    if format not in STILL_FORMATS:
        raise InputError(f"a capture's format is png, jpeg or tiff, not {format!r}")
    frame, density, exif = still.frame, density_of(still.frame), PIL.Image.Exif()
    bits = 16 if format != "jpeg" and frame.bits > 8 else 8
    temperature, notes = temperature if frame.format is PixelFormat.GRAY else None, []
    if format != "tiff" if frame.signed else temperature and bits < frame.bits:
        frame, coding = _as_levels(frame, bits)
        notes.append(f"value = {coding.offset!r} + {coding.gain!r} * level")
        temperature = temperature and Coding(temperature.value(coding.offset), temperature.gain * (coding.gain or 1))
    elif temperature and not (frame.signed or frame.full_range):
        frame = replace(frame, bits=bits)  # Stretching them would clip the readings beyond video's black and white.
    elif not frame.signed:
        temperature = temperature and unit_at_depth(temperature, frame.bits, bits)
        frame = convert(
            frame, PixelFormat.GRAY if frame.format.is_grey else PixelFormat.RGB, bits=bits, full_range=True
        )
    if description := described(temperature, None, *notes):
        exif[Base.ImageDescription] = description
    turn = {} if orientation == UPRIGHT else {Base.Orientation.value: orientation}
    if format == "tiff":
        from edge.sinks.files.tiff import tiff_still

        return tiff_still(frame, density, _details(still) | turn, description)
    exif.update(turn)
    exif[Base.Software], exif[IFD.Exif] = "edge", {Base.ExifVersion: b"0232", **_details(still)}
    whole, data = calibration(density, PNG if format == "png" else JPEG, exif.tobytes())
    if format == "png":
        return b"".join(encoders.png_parts([frame], Tags(exif=data, temperature=temperature), whole))
    return b"".join(encoders.jpeg_parts([frame], whole, quality=_JPEG_QUALITY, subsampling=0, exif=data))


def _as_levels(frame: Frame, bits: int) -> tuple[Frame, Coding]:
    """Where they have to be spread over the levels, 0 is kept for dead pixels."""
    values = frame.planes[0]
    coding = INT16_CODING if frame.bits == bits else Coding.spanning(values, 1, 2**bits - 1)
    levels = coding.levels(values).astype(sample_type(bits))
    return Frame.from_array(levels), coding


def _details(still: Still) -> dict[int, object]:
    details: dict[int, object] = {}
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
    return details
