"""Picture files: each format gets as much of a frame as it can hold, and the user is told the rest."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from edge.core.coding import Coding
from edge.errors import InputError
from edge.formats.exif import exif_contradicts, exif_with_density
from edge.frames.density import Density, density_of
from edge.frames.frame import Frame
from edge.frames.tags import Tags, note
from edge.frames.units import unit_at_depth
from edge.sinks.files import delays, encoders, metadata
from edge.sinks.files.base import FileSink, note_lost_profile, recode, refuse_signed
from edge.sinks.files.formats import GREY, GREY_ALPHA, JPEG, PICTURE_FORMATS, PNG, RGB, RGBA, TIFF, PictureFormat
from edge.sinks.files.resolution import HeaderDensity, calibration, header_density, suits_exif
from edge.streaming.ends import Origin

_JPEG_QUALITY = 95
_MAX_PLAYS = 65535
# The encoders of animations and pages take all their frames at once.
_MAX_HELD_MEGAPIXELS = 400
_HDR_TRANSFERS = (16, 18)
_BMP_INCHES_A_METRE = 39.3701
"""As Pillow reckons it."""


def write_picture(path: str | Path, frame: Frame, tags: Tags | None = None) -> None:
    """In the format that the name's extension gives, whole or not at all."""
    with PictureSink(path, tags or Tags()) as sink:
        sink.write(frame)


def encode_png(frame: Frame) -> bytes:
    """It states the frame's density, if there is one."""
    header, exif = calibration(density_of(frame), PNG)
    return b"".join(encoders.png_parts([_convert_for(frame, "PNG", PNG, deep=True)], Tags(exif=exif), header))


class PictureSink(FileSink):
    """A still, an animation or a set of pages."""

    def __init__(self, name: str | Path, tags: Tags, source: Origin | None = None, quality: int | None = None) -> None:
        suffix = Path(name).suffix.lower()
        if suffix not in PICTURE_FORMATS:
            raise InputError(f"{name}: a picture's name must end in one of {' '.join(PICTURE_FORMATS)}")
        super().__init__(name, tags)
        self._format, self._source, self._quality = PICTURE_FORMATS[suffix], source, quality
        # Whoever sends a video to a .png wants a still, and not a huge animation.
        self._multi_frame = self._format.multi_frame and (suffix != ".png" or bool(source and source.is_picture))
        self._frames: list[Frame] = []
        self._held_pixels = 0

    def write(self, frame: Frame) -> None:
        if not self._format.signed:
            refuse_signed(frame, self._name)
        if max(frame.size) > self._format.max_side:
            raise InputError(f"{self._name}: {self._format.name} holds at most {self._format.max_side:,} pixels a side")
        if self._frames:
            self._check_addition(frame)
        self._frames.append(frame)

    def close(self) -> None:
        with self._output.writing():
            if not self._frames:
                raise InputError(f"no frames to write to {self._name}")
            frames, durations = self._frames, list[int]()
            if len(frames) > 1 and self._format is not TIFF:
                end_ns = self._source.end_of(frames[-1].timestamp_ns) if self._source else None
                frames, durations = delays.timed(frames, end_ns, self._format, self._name)
            deep = self._format.deep and (len(frames) == 1 or self._format is TIFF)
            self._tags = replace(self._tags, temperature=self._stored_unit(frames, deep))
            frames = [_convert_for(frame, self._name, self._format, deep) for frame in frames]
            for part in self._encode(frames, durations):
                self._output.write(part)
        self._output.commit()

    @property
    def _is_video(self) -> bool:
        """Whether the frames' times are real, as those of pages and of a folder's pictures are not."""
        source = self._source
        return bool(self._tags.time_base or (source and source.rate and not (source.is_picture or source.paths)))

    def _stored_unit(self, frames: Sequence[Frame], deep: bool) -> Coding | None:
        """Of the samples in the file, if it can hold them without loss and state that."""
        unit, bits = self._tags.temperature, frames[0].bits
        holds_values = self._format in (PNG, TIFF) and all(
            frame.format is GREY and frame.full_range and (deep or frame.bits == 8) for frame in frames
        )
        if not (unit and holds_values):
            return None
        return unit_at_depth(unit, bits, 16) if 8 < bits < 16 else unit

    def _check_addition(self, frame: Frame) -> None:
        self._held_pixels += frame.size[0] * frame.size[1]
        if not self._multi_frame:
            cause = "holds one picture, and the input has more; add --frames 1 for the first, or"
        elif self._held_pixels > _MAX_HELD_MEGAPIXELS * 10**6:
            cause = f"its frames come to over {_MAX_HELD_MEGAPIXELS} megapixels; use --frames, or"
        elif frame.size != self._frames[0].size and self._format is not TIFF:
            cause = "an animation cannot change size;"
        else:
            return
        raise InputError(f"{self._name}: {cause} write to a video, or to a folder (end its name with /)")

    def _encode(self, frames: list[Frame], durations: list[int]) -> encoders.Parts:
        tags, name = self._storable_tags(frames), self._format.name
        timing: dict[str, Any] = {"duration": durations, "loop": min(tags.plays, _MAX_PLAYS)} if len(frames) > 1 else {}
        densities = [density_of(frame) for frame in self._frames]
        if name == "TIFF":
            from edge.sinks.files.tiff import tiff_parts

            return tiff_parts(frames, densities, tags, self._name, timed=len(frames) > 1 and self._is_video)
        header, exif = self._stored_density(densities, tags.exif)
        described = {"icc_profile": tags.icc_profile, "exif": exif}
        match name:
            case "PNG":
                return encoders.png_parts(
                    _in_one_format(frames, self._name), replace(tags, exif=exif), header, **timing
                )
            case "PNM":
                return encoders.pnm_parts(frames[0])
            case "JPEG":
                quality = self._quality or _JPEG_QUALITY
                return encoders.jpeg_parts(
                    frames,
                    header,
                    quality=quality,
                    subsampling=0 if quality >= 90 else 2,
                    extra=metadata.jpeg_segments(tags),
                    **described,
                )
            case "WEBP":
                coding: dict[str, int] = (
                    {"quality": self._quality} if self._quality else {"lossless": True, "exact": True}
                )
                if any(frame.format.has_alpha for frame in frames):
                    coding.update(kmin=1, kmax=1)  # Without key frames, libwebp may leave the file marked as opaque.
                return encoders.pillow_parts(frames, name, xmp=tags.xmp, **coding, **described, **timing)
            case "GIF":
                note(self._name, "GIF holds 256 colours a frame, and transparency that is only on or off")
                timing["loop"] = None if tags.plays == 1 else min(max(tags.plays - 1, 0), _MAX_PLAYS)
                return encoders.gif_parts(
                    _in_one_format(frames, self._name), comment=metadata.comment_of(tags), **timing
                )
        across, down = header[:2] if header and header.unit else (0, 0)
        return encoders.pillow_parts(frames, name, dpi=(across / _BMP_INCHES_A_METRE, down / _BMP_INCHES_A_METRE))

    def _stored_density(
        self, densities: Sequence[Density | None], exif: bytes | None
    ) -> tuple[HeaderDensity | None, bytes | None]:
        """For the format's own header, and the EXIF data, which is made to agree, and to be exact if that is not."""
        density, format = densities[0], self._format
        if len(set(densities)) > 1:
            note(self._name, "cannot hold a different physical size for each frame")
            return None, exif
        if not density:
            return None, exif
        stored, is_exact = header_density(density, format)
        if format.exif and suits_exif(density) and (not is_exact or exif_contradicts(exif, density)):
            updated = exif_with_density(exif, density)
            exif = updated if format is not JPEG or len(updated or b"") <= metadata.MAX_SEGMENT_BYTES else exif
        elif density.unit and not (stored and stored.unit):
            note(self._name, "cannot hold the physical size")
        return stored, exif

    def _storable_tags(self, frames: Sequence[Frame]) -> Tags:
        tags = self._tags
        space = (tags.icc_profile or b"")[16:20]
        if not self._format.profile or any(space != (b"GRAY" if frame.format.is_grey else b"RGB ") for frame in frames):
            note_lost_profile(self._name, tags)
            tags = replace(tags, icc_profile=None)
        if self._format is not PNG and not self._tags.icc_profile and _describe_other_than_srgb(dict(tags.png_chunks)):
            note(self._name, "cannot hold the PNG's gamma or colour space; colours may look different")
        if tags.pixel_aspect != 1:
            note(self._name, "the input's pixels are not square, so it will look stretched; 'edge scale' corrects that")
        if tags.transfer in _HDR_TRANSFERS:
            note(self._name, "the video is HDR, and its frames will look dull as pictures")
        first = self._frames[0]
        return metadata.storable_metadata(tags, self._format, first.size, density_of(first), self._name)


def _describe_other_than_srgb(chunks: dict[bytes, bytes]) -> bool:
    return b"cICP" in chunks or (b"gAMA" in chunks and abs(int.from_bytes(chunks[b"gAMA"]) / 1e5 - 1 / 2.2) > 0.01)


def _convert_for(frame: Frame, name: str, format: PictureFormat, deep: bool) -> Frame:
    if frame.signed and format.signed:
        return frame
    bits = 16 if deep and frame.bits > 8 else 8
    if frame.format.has_alpha:
        choices = [GREY_ALPHA, RGBA, GREY, RGB] if frame.format.is_grey else [RGBA, RGB, GREY]
    else:
        choices = [GREY, RGB] if frame.format.is_grey else [RGB, GREY]
    if bits == 16:  # OpenCV cannot write 16-bit grey with alpha, and Pillow cannot read it from a TIFF.
        choices = [choice for choice in choices if choice is not GREY_ALPHA]
    return recode(frame, name, next(choice for choice in choices if choice in format.pixel_formats), bits)


def _in_one_format(frames: list[Frame], name: str) -> list[Frame]:
    """An animation has one pixel format, though the first frame of a GIF may lack the alpha of later ones."""
    formats = {frame.format for frame in frames}
    if len(formats) == 1:
        return frames
    common = RGBA if any(format.has_alpha for format in formats) else RGB
    return [recode(frame, name, common, 8) for frame in frames]
