"""JPEG, PNG, BMP, WebP, GIF and PNM files, with all their frames."""

import contextlib
import io
import mmap
import os
import struct
from collections.abc import Generator
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any, BinaryIO

import PIL.Image
from PIL.ExifTags import Base

from edge.core.types import Image
from edge.errors import InputError
from edge.formats.exif import exif_density
from edge.formats.xmp import xmp_orientation
from edge.frames.density import TIFF_UNITS, Density, Stretch, with_density
from edge.frames.frame import Frame
from edge.frames.tags import SECOND_NS, Tags, note
from edge.sources.files import delays, metadata, pixels
from edge.sources.files.base import FileSource, Input, note_stretch
from edge.sources.files.orientation import Orientation

_FORMATS = ("JPEG", "PNG", "BMP", "GIF", "PPM", "WEBP")
_PNG_COLOR_CHUNKS = (b"cICP", b"sRGB", b"gAMA", b"cHRM")
_PNG_GREY_ALPHA = 4
# A live source opens its file again for each loop, and cannot wait for all of it.
_PAGES_TIMED_LIVE = 6
_PHYS, _BMP_DENSITY_AT, _MAX_USUAL_DPI = struct.Struct(">IIB"), 38, 9600


class PictureSource(FileSource):
    is_picture = True
    frame_count: int

    def __init__(self, stream: Input) -> None:
        super().__init__(stream.label)
        self._stream = stream
        self._file = io.BufferedReader(stream)
        with pixels.decoding(self.name):
            chunks = _png_chunks(self._file)
            self._chunks = dict(reversed(chunks))
            self._picture: Any = PIL.Image.open(self._file, formats=_FORMATS)
            self._pixels_start = self._file.tell()
            self._bits = self._bit_depth()
            self._stated = self._read_metadata(chunks)
            upright = self._orientation()
            self.size, turn = upright.size(self._checked(self._picture.size)), Stretch(transposed=upright.transposed)
            self.tags = self._read_tags(turn)
            density = self._stated_density() or exif_density(self._exif())
            self._density = density and density.stretched(turn)
            self._pages = self._find_pages()
            self.frame_count = len(self._pages)

    @cached_property
    def rate(self) -> Fraction | None:  # type: ignore[override]
        return delays.usual_rate(self._delays) if self._delays else None

    @property
    def steady_rate(self) -> Fraction | None:
        return delays.steady_rate(self._delays) if self._delays else None

    def is_concatenated(self) -> bool:
        """Whether more pictures follow in the same file, as in a run of PNG or PNM frames."""
        picture = self._picture
        with mmap.mmap(self._stream.fileno(), 0, access=mmap.ACCESS_READ) as data:
            if picture.format == "PPM" and data[:2] in (b"P5", b"P6"):
                end = self._pixels_start + picture.width * picture.height * len(picture.getbands()) * self._bits // 8
            elif picture.format == "PNG" and b"IEND" in self._chunks:
                end = self._chunks[b"IEND"][0] + 4
            else:
                return False
            return data[end : end + 2] == data[:2]

    def detach(self) -> None:
        """Leave the input open and at its start, for another source."""
        self._file.detach().seek(0)

    def close(self) -> None:
        super().close()
        self._file.close()

    def _orientation(self) -> Orientation:
        return Orientation.from_exif(self._exif().get(Base.Orientation) or xmp_orientation(self._stated.xmp))

    def _chunk(self, kind: bytes) -> bytes:
        return self._bytes_at(*self._chunks[kind])

    def _bytes_at(self, start: int, length: int) -> bytes:
        return os.pread(self._stream.fileno(), min(length, self._stream.length or 0), start)

    def _read_metadata(self, chunks: list[tuple[bytes, tuple[int, int]]]) -> Tags:
        if b"eXIf" in self._chunks:
            self._picture.info["exif"] = self._chunk(b"eXIf")
        text = ((kind, self._bytes_at(*place)) for kind, place in chunks if kind in metadata.PNG_TEXT_CHUNKS)
        tags = metadata.picture_metadata(self._picture, text, self.name)
        if isinstance(tags.exif, bytes):
            self._picture.info["exif"] = tags.exif
            return tags
        return replace(tags, exif=None)

    def _bit_depth(self) -> int:
        """In the file. Pillow forgets a PNM's once it has loaded the pixels."""
        if self._picture.format == "PPM":
            return 16 if pixels.pnm_peak(self._picture) > 255 else 8
        return self._chunk(b"IHDR")[8] if self._picture.format == "PNG" else 8

    def _exif(self) -> PIL.Image.Exif:
        try:
            # A PNG's own method would decode every pixel, in case the EXIF comes last.
            return PIL.Image.Image.getexif(self._picture)
        except (SyntaxError, ValueError, struct.error):
            note(self.name, metadata.DAMAGED_EXIF)
            return PIL.Image.Exif()

    def _read_tags(self, turn: Stretch) -> Tags:
        info, profile = self._picture.info, self._picture.info.get("icc_profile")
        if self._picture.mode == "CMYK":
            note(self.name, "converted from CMYK to 8-bit sRGB")
            profile = None
        # A GIF counts its repeats, and without a count it runs once.
        plays = info.get("loop", 1) + (self._picture.format == "GIF" and info.get("loop", 0) > 0)
        chunks = tuple((kind, self._chunk(kind)) for kind in _PNG_COLOR_CHUNKS if kind in self._chunks)
        tags = metadata.upright_metadata(self._stated, turn, self.name)
        return replace(
            tags, icc_profile=profile if isinstance(profile, bytes) else None, png_chunks=chunks, plays=plays
        )

    def _stated_density(self) -> Density | None:
        """From the format's own header."""
        info = self._picture.info
        if b"pHYs" in self._chunks and len(data := self._chunk(b"pHYs")) == _PHYS.size:
            across, down, in_metres = _PHYS.unpack(data)
            return _per_metre(across, down) if in_metres else Density.parse(across, down, "")
        if self._picture.format == "BMP" and "dpi" in info:
            return _per_metre(*struct.unpack("<ii", os.pread(self._stream.fileno(), 8, _BMP_DENSITY_AT)))
        if "jfif_density" in info:
            across, down = info["jfif_density"]
            unit = TIFF_UNITS.get(info["jfif_unit"] + 1, "")
            return Density.parse(across, down, unit) if unit or not exif_density(self._exif()) else None
        return None

    def _find_pages(self) -> range:
        picture = self._picture
        if picture.format == "MPO":
            note(self.name, "only its main picture is used, not the previews, gain maps or other views behind it")
            return range(1)
        count = int(getattr(picture, "n_frames", 1))
        # An APNG may open with a still for viewers that cannot animate, which is no part of the animation.
        return range(count > 1 and bool(picture.info.get("default_image")), count)

    @cached_property
    def _delays(self) -> list[Fraction]:
        """Of an animation's frames, as far as they are whole. Pillow has to decode them for it."""
        found: list[Fraction] = []
        if self.frame_count > 1:
            with contextlib.suppress(InputError), pixels.decoding(self.name):
                data = io.BytesIO(self._bytes_at(0, self._stream.length or 0))
                picture = PIL.Image.open(data, formats=_FORMATS)
                for page in self._pages[: _PAGES_TIMED_LIVE if self.damage.live else None]:
                    picture.seek(page)
                    self._checked(picture.size)
                    picture.load()
                    found.append(delays.played_delay(picture.info.get("duration"), self.name))
        return found

    def _decode(self) -> Generator[Frame, None, None]:
        time = Fraction(0)
        for page in self._pages:
            with pixels.decoding(self.name):
                if page:
                    self._picture.seek(page)
                    self._checked(self._picture.size)
                frame = Frame.from_array(self._read_pixels(), timestamp_ns=round(time * SECOND_NS))
                if self.frame_count > 1:
                    time += delays.played_delay(self._picture.info.get("duration"), self.name)
                    self.newest_ns, self.end_ns = frame.timestamp_ns, round(time * SECOND_NS)
                upright = self._orientation()
            yield with_density(upright.apply(frame), self._density)

    def _read_pixels(self) -> Image:
        picture, descriptor, bits = self._picture, self._stream.fileno(), self._bits
        if picture.format == "PPM":
            note_stretch(self.name, peak := pixels.pnm_peak(picture))
            if bits > 8:
                return pixels.opencv_pixels(descriptor, peak)
        if bits <= 8 or picture.mode not in ("RGB", "RGBA"):
            return pixels.pillow_pixels(picture, bits)
        if self.frame_count > 1:
            note(self.name, "16-bit animation is read as 8-bit")
            return pixels.pillow_pixels(picture, bits)
        picture.load()  # Pillow says what is wrong with a damaged file, and OpenCV does not.
        image = pixels.opencv_pixels(descriptor)
        return image[..., 2:] if self._chunk(b"IHDR")[9] == _PNG_GREY_ALPHA else image


def _png_chunks(file: BinaryIO) -> list[tuple[bytes, tuple[int, int]]]:
    """The type, start and length of each chunk, or nothing if the file is not a PNG."""
    chunks, kind = [], b""
    if file.read(8).startswith(b"\x89PNG"):
        while kind != b"IEND" and len(header := file.read(8)) == 8:
            length, kind = struct.unpack(">I4s", header)
            chunks.append((kind, (file.tell(), length)))
            file.seek(length + 4, os.SEEK_CUR)
    file.seek(0)
    return chunks


def _per_metre(across: int, down: int) -> Density | None:
    """What is 300 to the inch as nearly as whole pixels to the metre can say, is taken as exactly that."""
    density = Density.parse(across, down, "m")
    if density and (whole := density.per("inch").integers(_MAX_USUAL_DPI)):
        rounded = Density(Fraction(whole[0]), Fraction(whole[1]), "inch")
        if rounded.per("m").integers(max(across, down) + 1) == (across, down):
            return rounded
    return density
