"""Encodes live H.264, on the Pi's hardware where that works."""

import contextlib
import functools
import logging
import math
import weakref
from collections import deque
from fractions import Fraction
from typing import Any, NamedTuple

import av

from edge.core.types import Size
from edge.errors import EdgeError
from edge.formats.avframes import from_av, tag_colors
from edge.frames.color import for_encoding
from edge.frames.frame import Frame
from edge.options.service import StreamOptions
from edge.options.source import DEFAULT_FPS
from edge.sinks.h264.packets import PRIMARIES, TICKS_A_SECOND, TRANSFER, EncoderOptions, Packet, Track, ticks
from edge.sinks.h264.trial import plays_as, trial_frames

HARDWARE, SOFTWARE = "h264_v4l2m2m", "libx264"

_TIME_BASE = Fraction(1, TICKS_A_SECOND)
_KEYFRAME_SECONDS = 2
_BITS_PER_PIXEL, _LEAST_USUAL_BIT_RATE = 0.12, 1e6
# libx264's scale, on which six more halve the bits.
_USUAL_RATE_FACTOR, _RATE_FACTOR_FOR_A_QUALITY = 25, 0.3
_HARDWARE_PIXELS_A_SECOND = 1920 * 1088 * 30
_MOST_UNANSWERED, _MOST_MISSED_KEYFRAMES = 60, 4
_FAILURES = (av.FFmpegError, OSError, ValueError, EdgeError)
_SLICE, _KEY_SLICE, _SEQUENCE_PARAMETERS, _PICTURE_PARAMETERS = 1, 5, 7, 8
_PICTURE_TYPE_I = 1

log = logging.getLogger(__name__)


class _RateSettings(NamedTuple):
    size: Size
    rate: Fraction
    bit_rate: int
    rate_factor: float

    @property
    def pixel_rate(self) -> Fraction:
        return math.prod(self.size) * self.rate


_failed_in_use: set[_RateSettings] = set()
_archival_on_hardware: "weakref.WeakKeyDictionary[Codec, _RateSettings]" = weakref.WeakKeyDictionary()


class Codec:
    """Encodes frames like `first`, whose times must rise. If the hardware fails, software takes over at once."""

    def __init__(self, first: Frame, options: EncoderOptions, encoder: str | None = None) -> None:
        self._size, self._options, self._is_chosen = first.size, options, encoder is None
        self._start_ns = first.timestamp_ns
        self._settings = _settings(_even(first.size), options)
        self._open(encoder or _best_encoder(self._settings, options.is_archival), first)

    def accepts(self, frame: Frame, options: EncoderOptions) -> bool:
        """A no-signal picture need only have the size, so that an outage does not end a stream."""
        return frame.size == self._size and (options == self._options or bool(frame.fault))

    @property
    def holds_frames(self) -> bool:
        """The hardware gives a frame back only when it is given the next."""
        return bool(self._unanswered)

    def encode(self, frame: Frame, *, as_key: bool = False) -> list[Packet]:
        try:
            return self._submit(frame, as_key)
        except _FAILURES as failure:
            if not (self._is_chosen and self.encoder == HARDWARE and SOFTWARE in av.codecs_available):
                raise
            log.warning("the hardware encoder failed, so %s takes over: %s", SOFTWARE, failure)
        _failed_in_use.add(self._settings)
        self.close()
        self._open(SOFTWARE, frame)
        return self._submit(frame, as_key)

    def finish(self) -> list[Packet]:
        """The frames that it still holds."""
        return self._collect(self._context.encode(None)) if self.holds_frames else []

    def close(self) -> None:
        """Frees its tens of megabytes now, even if a traceback still refers to this object."""
        _archival_on_hardware.pop(self, None)
        vars(self).pop("_context", None)

    def _open(self, encoder: str, like: Frame) -> None:
        size, rate, *_ = self._settings
        context = _new_context(encoder)
        (context.width, context.height), context.pix_fmt = size, "yuv420p"
        context.time_base, context.framerate, context.gop_size = _TIME_BASE, rate, round(_KEYFRAME_SECONDS * rate)
        context.options = _options(encoder, self._settings)
        context.color_primaries, context.color_trc = PRIMARIES, TRANSFER
        tag_colors(context, for_encoding(like, full_range=False))
        self.encoder, self._context = encoder, context
        self._unanswered: deque[tuple[int, int, bool]] = deque()
        self._parameters: dict[int, bytes] = {}
        self._since_key = 0
        if encoder == HARDWARE and self._options.is_archival:
            _archival_on_hardware[self] = self._settings

    def _submit(self, frame: Frame, as_key: bool) -> list[Packet]:
        picture, pts = _encodable(frame), ticks(frame.timestamp_ns - self._start_ns)
        picture.pts, picture.time_base = pts, _TIME_BASE
        if as_key:
            picture.pict_type = _PICTURE_TYPE_I
        self._unanswered.append((pts, frame.timestamp_ns, bool(frame.fault)))
        packets = self._collect(self._context.encode(picture))
        if len(self._unanswered) > _MOST_UNANSWERED:
            raise EdgeError(f"{self.encoder} takes frames and gives nothing back")
        if self._since_key > _MOST_MISSED_KEYFRAMES * _KEYFRAME_SECONDS * self._settings.rate:
            raise EdgeError(f"{self.encoder} gives no key frames")
        return packets

    def _collect(self, answers: "list[av.Packet[Any]]") -> list[Packet]:
        packets = []
        for answer in answers:
            units = [unit.rstrip(b"\0") for unit in bytes(answer).split(b"\0\0\1")[1:]]
            kinds = {unit[0] & 0x1F: unit for unit in units if unit}
            # The hardware may give its parameters only once, and in a packet of their own.
            self._parameters |= {key: kinds[key] for key in (_SEQUENCE_PARAMETERS, _PICTURE_PARAMETERS) if key in kinds}
            slices = [unit for unit in units if unit and unit[0] & 0x1F in (_SLICE, _KEY_SLICE)]
            if slices and self._unanswered:
                data = b"".join(part for unit in slices for part in (len(unit).to_bytes(4), unit))
                packets.append(self._packet(data, answer.pts or 0, is_key=_KEY_SLICE in kinds))
        return packets

    def _packet(self, data: bytes, answered_pts: int, is_key: bool) -> Packet:
        if len(self._parameters) < 2:
            raise EdgeError(f"{self.encoder} does not say how to decode its video")
        _, timestamp_ns, is_card = self._unanswered.popleft()
        while self._unanswered and self._unanswered[0][0] <= answered_pts:  # It has left a frame out.
            _, timestamp_ns, is_card = self._unanswered.popleft()
        self._since_key = 0 if is_key else self._since_key + 1
        parameters = self._parameters[_SEQUENCE_PARAMETERS], self._parameters[_PICTURE_PARAMETERS]
        track = Track(self._settings.size, *parameters, float(self._settings.rate), self.encoder)
        return Packet(track, data, timestamp_ns, is_key, is_card)


def _new_context(encoder: str) -> "av.VideoCodecContext":
    return av.CodecContext.create(encoder, "w")  # type: ignore[return-value]


def _settings(size: Size, options: EncoderOptions) -> _RateSettings:
    rate = Fraction(max(options.fps or DEFAULT_FPS, 1)).limit_denominator(1001)
    coarser = (StreamOptions.quality - (options.quality or StreamOptions.quality)) * _RATE_FACTOR_FOR_A_QUALITY
    usual = max(_BITS_PER_PIXEL * size[0] * size[1] * rate, _LEAST_USUAL_BIT_RATE)
    most = options.megabits * 1e6 if options.megabits else math.inf
    bit_rate = min((most if options.megabits else usual) * 2 ** (-coarser / 6), most)
    return _RateSettings(size, rate, max(round(bit_rate), 20_000), _USUAL_RATE_FACTOR + coarser)


def _options(encoder: str, settings: _RateSettings) -> dict[str, str]:
    cap = str(settings.bit_rate)
    if encoder != SOFTWARE:
        return {"b": cap}
    return {
        "preset": "ultrafast",  # The next would double the work.
        "tune": "zerolatency",  # No frame is held back, from a viewer or from the disk.
        # Three of the next preset's tools save most of its bytes. The last two settings keep the quality out of the
        # track's parameters, so that a viewer can change it and play on: that range makes the level at least 3.1.
        "x264-params": "cabac=1:deblock=0,0:subme=1:stitchable=1:mvrange=512",
        "forced-idr": "1",
        "crf": f"{settings.rate_factor:g}",
        "maxrate": cap,
        "bufsize": cap,
    }


def _even(size: Size) -> Size:
    """H.264 has no odd sides."""
    return size[0] + size[0] % 2, size[1] + size[1] % 2


def _encodable(frame: Frame) -> av.VideoFrame:
    """In BT.601 and limited range, which players assume when they ignore the tags."""
    width, height = frame.size
    picture = av.VideoFrame(*_even(frame.size), "yuv420p")
    luma, *chroma = from_av(picture, frame.siting).planes
    inside = luma[:height, :width], *chroma
    converted = for_encoding(frame, full_range=False, out=inside)
    for place, plane in zip(inside, converted.planes, strict=True):
        if plane is not place:
            place[...] = plane
    luma[:height, width:] = luma[:height, width - 1 : width]
    luma[height:] = luma[height - 1]
    return picture


@functools.lru_cache
def _works(encoder: str, settings: _RateSettings) -> bool:
    """The hardware has limits on size, rate and bit rate, and with some FFmpeg builds its video does not play."""
    if encoder not in av.codecs_available:
        return False
    try:
        frames = trial_frames(settings.size, settings.rate)
        options = EncoderOptions(float(settings.rate), settings.bit_rate / 1e6)
        with contextlib.closing(Codec(frames[0], options, encoder)) as codec:
            return plays_as([packet for frame in frames for packet in codec.encode(frame)] + codec.finish(), frames)
    except (*_FAILURES, IndexError):
        return False


def _best_encoder(settings: _RateSettings, is_archival: bool) -> str:
    """A viewer's own view gets the hardware only if that leaves it the time for what is recorded or published."""
    claimed = 0 if is_archival else sum(each.pixel_rate for each in list(_archival_on_hardware.values()))
    has_room = not claimed or claimed + settings.pixel_rate <= _HARDWARE_PIXELS_A_SECOND
    if has_room and settings not in _failed_in_use and _works(HARDWARE, settings):
        return HARDWARE
    if SOFTWARE not in av.codecs_available:
        raise EdgeError(f"no H.264 encoder: this build of the av package lacks {SOFTWARE}. 'edge doctor' has the fix")
    return SOFTWARE


def working_encoders() -> list[str]:
    """The encoders whose output plays on this machine, best first."""
    return [encoder for encoder in (HARDWARE, SOFTWARE) if _works(encoder, _settings((640, 480), EncoderOptions()))]
