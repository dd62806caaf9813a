"""JPEG, PNG, TIFF, BMP, WebP, GIF and PNM files, with all their frames or pages."""

import contextlib
import io
import mmap
import os
import struct
import warnings
from collections.abc import Generator, Iterator
from fractions import Fraction
from typing import Any, BinaryIO

import PIL.Image

from edge.core.checks import Image, Size
from edge.errors import InputError
from edge.frames.frame import Frame
from edge.frames.tags import SECOND_NS, Tags, note
from edge.sources.files import pixels
from edge.sources.files.base import FileSource, Input
from edge.sources.files.orientation import Orientation

_FORMATS = ("JPEG", "PNG", "BMP", "GIF", "PPM", "TIFF", "WEBP")
_ORIENTATION, _EXIF_DIRECTORY, _EXIF_SIZE = 274, 0x8769, (0xA002, 0xA003)
_SUBFILE_TYPE, _WIDTH, _HEIGHT, _DNG_VERSION = 254, 256, 257, 50706
_PNG_COLOR_CHUNKS = (b"cICP", b"sRGB", b"gAMA", b"cHRM")
_PNG_GREY_ALPHA = 4
# Browsers show a frame that states no time for this long.
_USUAL_FRAME_MS = 100

# Our own limit applies, and what Pillow warns of in metadata is of no use to the user.
PIL.Image.MAX_IMAGE_PIXELS = None
warnings.filterwarnings("ignore", module=r"PIL\.")


class PictureSource(FileSource):
    is_picture = True
    frame_count: int

    def __init__(self, stream: Input) -> None:
        super().__init__(stream.label)
        self._stream = stream
        self._file = io.BufferedReader(stream)
        with self._decoding():
            self._chunks = _png_chunks(self._file)
            self._picture: Any = PIL.Image.open(self._file, formats=_FORMATS)
            self._pixels_start = self._file.tell()
            self._bits = pixels.stored_bits(self._picture)
            self.size = self._upright_size()
            self.tags = self._read_tags()
            self.frame_count = self._count_frames()
        if self.frame_count > 1:
            self.rate = Fraction(SECOND_NS, self._duration_ns())

    def has_sequel(self) -> bool:
        """Whether more pictures follow in the same file, as in the MJPEG that rpicam-vid writes."""
        picture = self._picture
        with mmap.mmap(self._stream.fileno(), 0, access=mmap.ACCESS_READ) as data:
            if picture.format == "JPEG" and not {"exif", "mp"} & picture.info.keys():
                return data.find(b"\xff\xd9\xff\xd8\xff", self._pixels_start) >= 0
            if picture.format == "PPM" and data[:2] in (b"P5", b"P6"):
                end = self._pixels_start + picture.width * picture.height * len(picture.getbands()) * self._bits // 8
            elif picture.format == "PNG" and b"IEND" in self._chunks:
                end = self._chunks[b"IEND"][0] + 4
            else:
                return False
            return data[end : end + 2] == data[:2]

    def let_go(self) -> None:
        """Leave the input open and at its start, for another source."""
        self._file.detach().seek(0)

    def close(self) -> None:
        super().close()
        self._file.close()

    @contextlib.contextmanager
    def _decoding(self) -> Iterator[None]:
        try:
            yield
        except (InputError, MemoryError):
            raise
        except PIL.UnidentifiedImageError:
            raise self._refusal("its header is truncated, damaged or of an unusual kind") from None
        except Exception as error:  # Decoders raise almost anything on a damaged file.
            raise self._refusal(f"cannot be decoded: {error}") from None

    def _upright_size(self) -> Size:
        picture = self._picture
        stored = (picture.tag_v2[_WIDTH], picture.tag_v2[_HEIGHT]) if picture.format == "TIFF" else picture.size
        return Orientation.from_exif(self._exif().get(_ORIENTATION)).size(self._checked(stored))

    def _chunk(self, kind: bytes) -> bytes:
        start, length = self._chunks[kind]
        return os.pread(self._stream.fileno(), min(length, self._stream.length or 0), start)

    def _exif(self) -> PIL.Image.Exif:
        if b"eXIf" in self._chunks:
            self._picture.info["exif"] = self._chunk(b"eXIf")
        try:
            # A PNG's own method would decode every pixel, in case the EXIF comes last.
            return PIL.Image.Image.getexif(self._picture)
        except (SyntaxError, ValueError, struct.error):
            note(self.name, "its EXIF data is damaged, and ignored")
            return PIL.Image.Exif()

    def _read_tags(self) -> Tags:
        info, profile = self._picture.info, self._picture.info.get("icc_profile")
        if self._picture.mode in ("CMYK", "LAB"):
            note(self.name, f"converted from {self._picture.mode} to 8-bit sRGB")
            profile = None
        # A GIF counts its repeats, and without a count it runs once.
        plays = info.get("loop", 1) + (self._picture.format == "GIF" and info.get("loop", 0) > 0)
        chunks = tuple((kind, self._chunk(kind)) for kind in _PNG_COLOR_CHUNKS if kind in self._chunks)
        exif = _portable_exif(info["exif"]) if "exif" in info else None
        return Tags(
            icc_profile=profile if isinstance(profile, bytes) else None, exif=exif, png_chunks=chunks, plays=plays
        )

    def _count_frames(self) -> int:
        picture = self._picture
        if picture.format == "TIFF" and (_DNG_VERSION in picture.tag_v2 or picture.tag_v2.get(_SUBFILE_TYPE, 0) & 1):
            raise self._refusal("a camera's raw file, of which only the thumbnail could be read; develop it first")
        if picture.format == "MPO":
            note(self.name, "only its main picture is used, not the previews, gain maps or other views behind it")
            return 1
        return int(getattr(picture, "n_frames", 1))

    def _duration_ns(self) -> int:
        return round((self._picture.info.get("duration") or _USUAL_FRAME_MS) * SECOND_NS / 1000)

    def _decode(self) -> Generator[Frame, None, None]:
        # An APNG may open with a still for viewers that cannot animate, which is no part of the animation.
        first = int(self.frame_count > 1 and bool(self._picture.info.get("default_image")))
        for page in range(first, self.frame_count):
            with self._decoding():
                if page:
                    self._picture.seek(page)
                    self._upright_size()
                frame = Frame.from_array(self._read_pixels(page), timestamp_ns=self.end_ns or 0)
                # Both decoders turn a TIFF themselves.
                code = None if self._picture.format == "TIFF" else self._exif().get(_ORIENTATION)
                self.end_ns = frame.timestamp_ns + self._duration_ns()
            yield Orientation.from_exif(code).apply(frame)

    def _read_pixels(self, page: int) -> Image:
        picture, descriptor = self._picture, self._stream.fileno()
        bits = pixels.stored_bits(picture) if picture.format == "TIFF" else self._bits
        if bits > 8 and picture.format == "PPM":
            return pixels.opencv_pixels(descriptor, 0, pixels.pnm_peak(picture))
        if bits <= 8 or picture.mode not in ("RGB", "RGBA"):
            return pixels.pillow_pixels(picture, bits)
        if picture.format == "PNG" and self.frame_count > 1:
            note(self.name, "16-bit animation is read as 8-bit")
            return pixels.pillow_pixels(picture, bits)
        picture.load()  # Pillow says what is wrong with a damaged file, and OpenCV does not.
        image = pixels.opencv_pixels(descriptor, page)
        return image[..., 2:] if picture.format == "PNG" and self._chunk(b"IHDR")[9] == _PNG_GREY_ALPHA else image


def _png_chunks(file: BinaryIO) -> dict[bytes, tuple[int, int]]:
    """The start and length of each kind of chunk, or nothing if the file is not a PNG."""
    chunks: dict[bytes, tuple[int, int]] = {}
    if file.read(8).startswith(b"\x89PNG"):
        while b"IEND" not in chunks and len(header := file.read(8)) == 8:
            length, kind = struct.unpack(">I4s", header)
            chunks.setdefault(kind, (file.tell(), length))
            file.seek(length + 4, os.SEEK_CUR)
    file.seek(0)
    return chunks


def _portable_exif(data: bytes) -> bytes | None:
    """Without what scaling makes untrue: the orientation, the size and the thumbnail."""
    exif = PIL.Image.Exif()
    with contextlib.suppress(Exception):  # Cameras write EXIF that Pillow can read but not write again.
        exif.load(data)
        exif.pop(_ORIENTATION, None)
        if _EXIF_DIRECTORY in exif:
            details = exif.get_ifd(_EXIF_DIRECTORY)
            for tag in _EXIF_SIZE:
                details.pop(tag, None)
        return exif.tobytes() if exif else None
    return None
