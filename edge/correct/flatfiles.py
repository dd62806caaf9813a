"""A flat or a dark as a file: what it holds, and whether it suits a source."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, Self

import cv2
import numpy as np
import PIL.Image
from PIL.ExifTags import Base

from edge.core.coding import Coding
from edge.core.scaler import Scaler
from edge.core.types import Image, Size, size_of
from edge.correct.transfer import LINEAR, Floats, curve_of
from edge.errors import EdgeError, InputError
from edge.formats.exif import exif_facts
from edge.frames.color import convert
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.frames.gamma import GammaCurve
from edge.frames.tags import Tags

Kind = Literal["flat", "dark"]
WHITE = 65535

# They stand as the camera's model and make in EXIF, which TIFF, PNG and JPEG all keep.
_MODE_PREFIX, _GAMMA_PREFIX = "sensor mode ", "gamma curve "
# A stream's sides are rounded to even numbers, and a JPEG's eighth to whole ones.
_SHAPE_SLACK = 0.01


@dataclass(frozen=True, eq=False)
class Reference:
    """A picture of an empty field, or of no light."""

    kind: Kind
    name: str
    """For messages."""
    picture: Frame
    """Grey or RGB, in full range."""
    sensor_mode: str | None = None
    gamma_curve: GammaCurve | None = None

    @classmethod
    def read(cls, kind: Kind, path: str) -> Self:
        from edge.sources.files.opening import open_file

        try:
            if path == "-" or (Path(path).exists() and not Path(path).is_file()):
                raise InputError(f"{path} is not a picture file")
            with open_file(path) as source:
                picture, tags = source.read(), source.tags
                if picture is None or source.read():
                    raise InputError(f"{path} is not one picture; 'edge stack --depth 16' makes one of many frames")
        except (EdgeError, OSError) as error:
            raise InputError(f"{kind}: {error}") from None
        if not picture.signed:
            picture = convert(picture, PixelFormat.GRAY if picture.format.is_grey else PixelFormat.RGB, full_range=True)
        model, make = (str(exif_facts(tags.exif).get(tag, "")) for tag in (Base.Model, Base.Make))
        mode = model.removeprefix(_MODE_PREFIX) if model.startswith(_MODE_PREFIX) else None
        numbers = make.removeprefix(_GAMMA_PREFIX).split() if make.startswith(_GAMMA_PREFIX) else None
        return cls(kind, f"the {kind} {Path(path).name}", picture, mode, GammaCurve.from_numbers(numbers))

    def check_geometry(self, frame: Frame) -> str | None:
        """Raises InputError if it is not of the frame's field of view. Returns a warning where that cannot be told."""
        (width, height), size = self.picture.size, frame.finest.size
        sizes = f"{self.name} is {width}x{height}, and the frames are {size[0]}x{size[1]}"
        if self.sensor_mode and frame.sensor_mode and self.sensor_mode != frame.sensor_mode:
            raise InputError(
                f"{self.name} was taken in sensor mode {self.sensor_mode}, and the camera is in {frame.sensor_mode}"
            )
        if all(abs(width * each[1] / (height * each[0]) - 1) > _SHAPE_SLACK for each in (size, frame.nominal)):
            raise InputError(f"{sizes}, which is another shape")
        if self.gamma_curve and frame.gamma_curve and self.gamma_curve != frame.gamma_curve:
            return f"{self.name} was taken with another tuning file, so it may not fit; take it again"
        if self.picture.size == size or (self.sensor_mode and frame.sensor_mode):
            return None
        return f"{sizes}, so it is scaled; that is wrong if it was taken in another sensor mode"

    def channels(self, like: Frame) -> list[Image]:
        """Grey, or red, green and blue, as the frame has, at its size.

        They are copies, and span 16 bits, or for a signed frame are float32 in its own units.
        """
        (pixels,) = self.picture.planes
        pixels = pixels.astype(np.float32) if like.signed else _spanning_16_bits(pixels, self.white(like))
        if pixels.ndim == 3 and like.format.is_grey:
            pixels = grey_of(like, cv2.split(pixels))
        pixels = _at_size(pixels, like.size)
        if pixels.ndim == 3:
            return list(cv2.split(pixels))
        return [pixels.copy() for _ in range(1 if like.format.is_grey else 3)]

    def values(self, like: Frame) -> Floats:
        """As float32 in a grey frame's own units."""
        (grey,) = self.channels(like)
        if like.signed:
            return grey
        curve = curve_of(like, LINEAR)
        return np.asarray(grey * np.float32((curve.white - curve.black) / WHITE) + np.float32(curve.black))

    def white(self, like: Frame) -> int:
        """Floats run from 0 to 1, or else are in the frame's own levels."""
        if not self.picture.signed:
            return self.picture.peak
        return like.peak if (self.picture.planes[0] > 1).any() else 1


def camera_tags(frame: Frame | None, tags: Tags | None = None) -> Tags:
    """Tags from which a flat's sensor mode and gamma curve are read back."""
    if not (frame and frame.sensor_mode):
        return tags or Tags()
    exif = PIL.Image.Exif()
    exif[Base.Model] = _MODE_PREFIX + frame.sensor_mode
    if frame.gamma_curve:
        exif[Base.Make] = f"{_GAMMA_PREFIX}{frame.gamma_curve}"
    return replace(tags or Tags(), exif=exif.tobytes())


def _spanning_16_bits(pixels: Image, peak: int) -> Image:
    if pixels.dtype.kind == "u" and WHITE % peak == 0:
        return pixels if peak == WHITE else pixels.astype(np.uint16) * np.uint16(WHITE // peak)
    return np.asarray(np.rint(np.nan_to_num(pixels) * np.float32(WHITE / peak)).clip(0, WHITE), np.uint16)


def grey_of(like: Frame, colors: Sequence[Image]) -> Image:
    """The luma of red, green and blue, in their own type."""
    red, blue = map(np.float32, like.matrix.value)
    luma = colors[0] * red
    luma += colors[1] * (np.float32(1) - red - blue)
    luma += colors[2] * blue
    return np.asarray(luma if colors[0].dtype.kind == "f" else np.rint(luma, out=luma), colors[0].dtype)


def _at_size(pixels: Image, size: Size) -> Image:
    if size_of(pixels) == size:
        return pixels
    method = "area" if size[0] <= pixels.shape[1] else "bilinear"
    if pixels.dtype.kind != "f":
        return Scaler(size_of(pixels), size, method, threads=1)(pixels)
    coding = Coding.spanning(pixels, 0, WHITE)
    return coding.values(_at_size(coding.levels(pixels), size), np.float32)
