"""FFmpeg's decoders, set up so that a damaged frame is noticed and not patched up in silence."""

import struct
from collections import deque
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import av
from av.sidedata.sidedata import Type as SideData

from edge.core.checks import MAX_INPUT_PIXELS, Size
from edge.frames.avframes import from_av
from edge.frames.formats import Siting
from edge.frames.frame import Frame
from edge.frames.tags import Tags
from edge.sources.files.jpegcheck import JpegCheck
from edge.sources.files.orientation import Orientation

_CENTRED_CODECS = ("mjpeg", "mpeg1video", "h261", "h263", "theora", "webp")
# These mark no frame as damaged, but can be told to fail on one.
_SILENT_CODECS = ("hevc",)
_NAL_CODECS = ("h264", "hevc")
_HOLE = bytes(500)
_DOOMED = -(2**62)
"""A timestamp by which the picture of a packet that has none is known again."""
_RGB_MATRIX = 0
_LONGEST_DELAY = 32


class Decoder:
    def __init__(self, context: Any) -> None:
        self.context = context
        context.options = {"max_pixels": str(MAX_INPUT_PIXELS)}
        if context.name in _SILENT_CODECS:
            context.options["err_detect"] = "explode"
        # With more threads, FFmpeg does not mark the frames that it has had to patch up.
        context.thread_count = 1
        self._jpeg_check = JpegCheck() if context.name == "mjpeg" else None
        self._started = False
        self._doomed: deque[int | None] = deque(maxlen=_LONGEST_DELAY)

    @classmethod
    def named(cls, codec: str) -> "Decoder":
        return cls(av.CodecContext.create(codec, "r"))

    def decode(self, packet: Any, *, broken: bool = False) -> list[Any]:
        """The pictures that are now complete, with None for each damaged one. None as the packet gives the last."""
        if self._jpeg_check and packet is not None and packet.size:
            self._started = True
            if not self._jpeg_check.passes(bytes(packet)):
                return [None]
        # A stream that was joined midway cannot be decoded before its first key frame.
        self._started = self._started or (packet is not None and packet.is_keyframe)
        broken = broken or (packet is not None and self.context.name in _NAL_CODECS and _has_hole(bytes(packet)))
        lost: list[Any] = [None] * (broken and self._started)
        if lost:  # It is decoded all the same, since later frames build on what there is of it.
            packet.pts = _DOOMED if packet.pts is None else packet.pts
            self._doomed.append(packet.pts)
        try:
            pictures = self.context.decode(packet)
        except av.EOFError:
            pictures = []
        except av.FFmpegError:
            if lost:
                self._doomed.pop()
            return [None] * self._started
        self._started = self._started or bool(pictures)
        return [None if each.is_corrupt else each for each in pictures if not self._is_doomed(each)] + lost

    def _is_doomed(self, picture: Any) -> bool:
        if doomed := picture.pts in self._doomed:
            self._doomed.remove(picture.pts)
        return doomed


def _has_hole(data: bytes) -> bool:
    """Whether a disk's sector was zeroed. Coded data never has a run of zeros, though padding may follow it."""
    return any(rest.lstrip(b"\0")[:1] not in (b"", b"\1") for rest in data.split(_HOLE)[1:])


@dataclass(frozen=True)
class Look:
    """How a stream's pictures are to be shown. Rotation and colour tags are certain only on a decoded one."""

    size: Size
    tags: Tags
    orientation: Orientation
    siting: Siting

    @classmethod
    def of(cls, picture: Any, context: Any, aspect: Fraction | None = None) -> "Look":
        orientation = Orientation()
        if (matrix := picture.side_data.get(SideData.DISPLAYMATRIX)) is not None:
            orientation = Orientation.from_matrix(*struct.unpack_from("2i4x2i", matrix))
        aspect = aspect or context.sample_aspect_ratio or Fraction(1)
        profile = picture.side_data.get(SideData.ICC_PROFILE)
        tags = Tags(
            pixel_aspect=1 / aspect if orientation.transposed else aspect,
            icc_profile=None if profile is None else bytes(profile),
            primaries=context.color_primaries,
            transfer=context.color_trc,
            matrix=None if picture.colorspace == _RGB_MATRIX else int(picture.colorspace),
        )
        # PyAV does not pass on the chroma siting, so it is taken to be the codec's usual one.
        siting = Siting.CENTER if context.name in _CENTRED_CODECS else Siting.LEFT
        return cls(orientation.size((picture.width, picture.height)), tags, orientation, siting)

    def upright(self, picture: Any) -> Frame:
        return self.orientation.apply(from_av(picture, self.siting))
