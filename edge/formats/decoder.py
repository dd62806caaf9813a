"""FFmpeg's decoders, set up so that a damaged frame is noticed and not patched up in silence."""

import contextlib
import itertools
import logging
from collections import deque
from typing import Any

import av
import simplejpeg

from edge.core.checks import MAX_INPUT_PIXELS, check_input_size
from edge.formats.avframes import from_av
from edge.formats.jpegcheck import EOI, HARMLESS_FAULT, MARKER, SOS, JpegCheck
from edge.frames.formats import Siting
from edge.frames.frame import Frame

_OPTIONS = {"max_pixels": str(MAX_INPUT_PIXELS)}
_STRICT_OPTIONS = {**_OPTIONS, "err_detect": "explode"}
_NAL_CODECS = ("h264", "hevc")
_ZEROED_SECTOR = bytes(500)
_SYNTHETIC_PTS = -(2**62)
"""From here up, timestamps for packets that have none, by which their pictures are known again."""
_MAX_REORDER_DELAY = 32
_SCAN_HEADER_BYTES = 14

# Older versions of PyAV would log each damaged block, and fill the journal.
logging.getLogger("libav").setLevel(logging.CRITICAL)


class Decoder:
    def __init__(self, context: Any, *, count_blocks: bool = True) -> None:
        self.context = context
        context.options = dict(_OPTIONS)
        # With more threads, FFmpeg does not mark the frames that it has had to patch up.
        context.thread_count = 1
        self._jpeg_check = JpegCheck() if count_blocks and context.name == "mjpeg" else None
        self._started = False
        self._synthetic_pts = itertools.count(_SYNTHETIC_PTS)
        self._damaged_pts: deque[int | None] = deque(maxlen=_MAX_REORDER_DELAY)
        """For each recent packet, its timestamp if it was damaged."""

    @classmethod
    def named(cls, codec: str, *, count_blocks: bool = True) -> "Decoder":
        return cls(av.CodecContext.create(codec, "r"), count_blocks=count_blocks)

    def decode(self, packet: Any, *, broken: bool = False) -> list[Any]:
        """The pictures that are now complete, and None for each damaged one."""
        if self._jpeg_check and not self._jpeg_check.passes(bytes(packet)):
            return [None]
        if self.context.name == "hevc" and not self.context.is_open and self._decodes_strictly(packet):
            self.context.options = dict(_STRICT_OPTIONS)
        # A stream that was joined midway cannot be decoded before its first key frame.
        self._started = self._started or packet.is_keyframe
        if packet.pts is None:
            packet.pts = next(self._synthetic_pts)
        try:
            # A broken packet is decoded all the same, since later frames build on what there is of it.
            pictures = self.context.decode(packet)
        except av.FFmpegError:
            pictures, broken = [], True
        broken = broken or (self.context.name in _NAL_CODECS and _has_zeroed_sector(bytes(packet)))
        self._damaged_pts.append(packet.pts if broken else None)
        self._started = self._started or bool(pictures)
        return self._without_damaged(pictures) + [None] * (broken and self._started)

    def decode_still(self, data: bytes) -> Any:
        """For a codec whose pictures stand alone, such as MJPEG. None for a damaged or empty one."""
        packet = av.Packet(data)
        packet.is_keyframe = True
        return next(iter(self.decode(packet)), None) if data else None

    def flush(self) -> list[Any]:
        """As `decode`, for the pictures that were held back."""
        try:
            return self._without_damaged(self.context.decode(None))
        except av.FFmpegError:
            return [None] * self._started

    def _without_damaged(self, pictures: list[Any]) -> list[Any]:
        kept = [each for each in pictures if each.pts is None or each.pts not in self._damaged_pts]
        for picture in kept:
            if picture.pts is not None and picture.pts < _SYNTHETIC_PTS // 2:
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


def _has_zeroed_sector(data: bytes) -> bool:
    """Coded data never has a run of zeros, though padding may follow it. FFmpeg often decodes one with no error."""
    return any(rest.lstrip(b"\0")[:1] not in (b"", b"\1") for rest in data.split(_ZEROED_SECTOR)[1:])


def decode_jpeg(data: bytes, *, luma_only: bool = False) -> Frame | None:
    """One frame of a USB camera, with its planes as stored. None if it is damaged.

    Nothing is kept between calls, so frames can be decoded late, on any thread, or not at all.
    """
    scan = data.rfind(SOS)
    following = MARKER.search(data, scan + len(SOS))
    try:
        height, width, _, _ = simplejpeg.decode_jpeg_header(data, strict=False)
        check_input_size((width, height))
        # Counting blocks costs half as much again as decoding, so one scan that runs to the end is trusted.
        if not (data.find(SOS) == scan and following and following[0] == EOI):
            simplejpeg.decode_jpeg(data + EOI, "GRAY", min_height=1, min_width=1)
        if luma_only:  # libjpeg can leave out the chroma, and FFmpeg cannot.
            return Frame.from_array(simplejpeg.decode_jpeg(data, "GRAY", strict=False)[..., 0])
        # FFmpeg would decode with broken tables. libjpeg checks them, and is quick when given no blocks.
        simplejpeg.decode_jpeg(data[: scan + _SCAN_HEADER_BYTES] + EOI, "GRAY", min_height=1, min_width=1, strict=False)
    except (ValueError, KeyError) as error:
        if not HARMLESS_FAULT.search(str(error)):
            return None
    picture = Decoder.named("mjpeg", count_blocks=False).decode_still(data)
    return picture and from_av(picture, Siting.CENTER)
