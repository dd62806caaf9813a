"""FFmpeg's decoders, set up so that a damaged frame is noticed and not patched up in silence."""

import contextlib
import itertools
import logging
import struct
from collections import deque
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import av
from av.sidedata.sidedata import Type as SideData

from edge.core.checks import MAX_INPUT_PIXELS
from edge.core.types import Size
from edge.formats.avframes import from_av
from edge.frames.formats import Siting
from edge.frames.frame import Frame
from edge.frames.tags import Tags
from edge.sources.files.jpegcheck import JpegCheck
from edge.sources.files.orientation import Orientation

_OPTIONS = {"max_pixels": str(MAX_INPUT_PIXELS)}
_STRICT_OPTIONS = {**_OPTIONS, "err_detect": "explode"}
_CENTRED_CODECS = ("mjpeg", "mpeg1video", "h261", "h263", "theora", "webp")
_NAL_CODECS = ("h264", "hevc")
_HOLE = bytes(500)
_LABELS = -(2**62)
"""From here up, timestamps for packets that have none, by which their pictures are known again."""
_RGB_MATRIX = 0
_LONGEST_DELAY = 32

# Older versions of PyAV would log each damaged block, and fill the journal.
logging.getLogger("libav").setLevel(logging.CRITICAL)


class Decoder:
    def __init__(self, context: Any) -> None:
        self.context = context
        context.options = dict(_OPTIONS)
        # With more threads, FFmpeg does not mark the frames that it has had to patch up.
        context.thread_count = 1
        self._jpeg_check = JpegCheck() if context.name == "mjpeg" else None
        self._started = False
        self._labels = itertools.count(_LABELS)
        self._doomed: deque[int | None] = deque(maxlen=_LONGEST_DELAY)
        """For each recent packet, its timestamp if it was damaged."""

    @classmethod
    def named(cls, codec: str) -> "Decoder":
        return cls(av.CodecContext.create(codec, "r"))

    def decode(self, packet: Any, *, broken: bool = False) -> list[Any]:
        """The pictures that are now complete, and None for each damaged one."""
        if self._jpeg_check and not self._jpeg_check.passes(bytes(packet)):
            return [None]
        if self.context.name == "hevc" and not self.context.is_open and self._decodes_strictly(packet):
            self.context.options = dict(_STRICT_OPTIONS)
        # A stream that was joined midway cannot be decoded before its first key frame.
        self._started = self._started or packet.is_keyframe
        if packet.pts is None:
            packet.pts = next(self._labels)
        try:
            # A broken packet is decoded all the same, since later frames build on what there is of it.
            pictures = self.context.decode(packet)
        except av.FFmpegError:
            pictures, broken = [], True
        broken = broken or (self.context.name in _NAL_CODECS and _has_hole(bytes(packet)))
        self._doomed.append(packet.pts if broken else None)
        self._started = self._started or bool(pictures)
        return self._sift(pictures) + [None] * (broken and self._started)

    def finish(self) -> list[Any]:
        """As `decode`, for the pictures that were held back."""
        try:
            return self._sift(self.context.decode(None))
        except av.FFmpegError:
            return [None] * self._started

    def _sift(self, pictures: list[Any]) -> list[Any]:
        kept = [each for each in pictures if each.pts is None or each.pts not in self._doomed]
        for picture in kept:
            if picture.pts is not None and picture.pts < _LABELS // 2:
                picture.pts = None
        return [None if each.is_corrupt else each for each in kept]

    def _decodes_strictly(self, packet: Any) -> bool:
        """HEVC tells of damage only when strict, but then also fails on the odd headers of some cameras."""
        trial: Any = av.CodecContext.create(self.context.name, "r")
        trial.options, trial.thread_count = dict(_STRICT_OPTIONS), 1
        if self.context.extradata:
            trial.extradata = self.context.extradata
        with contextlib.suppress(av.FFmpegError):
            return bool(packet.is_keyframe and trial.decode(packet) + trial.decode(None))
        return False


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
