"""The two H.264 encoders. Each answers a frame at once, with its NAL units after start codes."""

import math
from fractions import Fraction
from typing import NamedTuple, Self

import av

from edge.core.types import Size
from edge.device import m2m
from edge.formats.avframes import from_av, tag_colors
from edge.frames.color import for_encoding
from edge.frames.formats import Siting
from edge.frames.frame import Frame
from edge.options.service import StreamOptions
from edge.options.source import DEFAULT_FPS
from edge.sinks.h264.packets import PRIMARIES, TICKS_A_SECOND, TRANSFER, EncoderOptions, ticks

HARDWARE, SOFTWARE = "h264_v4l2m2m", "libx264"
FOURCC = "H264"
# The hardware is built for level 4, and its firmware refuses more.
HARDWARE_BLOCKS_A_SECOND = 245_760
_HARDWARE_BLOCKS, _HARDWARE_BIT_RATE, _HARDWARE_BIT_RATE_STEP = 8192, 25_000_000, 25_000

_TIME_BASE = Fraction(1, TICKS_A_SECOND)
_KEYFRAME_SECONDS = 2
_BITS_PER_PIXEL, _LEAST_USUAL_BIT_RATE = 0.12, 1e6
# libx264's scale, on which six more halve the bits.
_USUAL_RATE_FACTOR, _RATE_FACTOR_FOR_A_QUALITY = 25, 0.3
_PICTURE_TYPE_I = 1
# 720p at 30 frames a second. Any machine that lacks the hardware does that on one core, and threads cost a fifth more.
_BLOCKS_FOR_ONE_THREAD = 108_000


class RateSettings(NamedTuple):
    size: Size
    rate: Fraction
    bit_rate: int
    rate_factor: float

    @classmethod
    def of(cls, size: Size, options: EncoderOptions) -> Self:
        size, rate = _even(size), Fraction(max(options.fps or DEFAULT_FPS, 1)).limit_denominator(1001)
        coarser = (StreamOptions.quality - (options.quality or StreamOptions.quality)) * _RATE_FACTOR_FOR_A_QUALITY
        usual = max(_BITS_PER_PIXEL * size[0] * size[1] * rate, _LEAST_USUAL_BIT_RATE)
        most = options.megabits * 1e6 if options.megabits else math.inf
        bit_rate = min((most if options.megabits else usual) * 2 ** (-coarser / 6), most)
        return cls(size, rate, max(round(bit_rate), 20_000), _USUAL_RATE_FACTOR + coarser)

    @property
    def key_frame_period(self) -> int:
        return round(_KEYFRAME_SECONDS * self.rate)

    @property
    def blocks(self) -> int:
        return math.prod(math.ceil(side / m2m.MACROBLOCK) for side in self.size)

    @property
    def blocks_a_second(self) -> Fraction:
        return self.blocks * self.rate

    @property
    def suits_hardware(self) -> bool:
        is_in_level = self.blocks <= _HARDWARE_BLOCKS and self.blocks_a_second <= HARDWARE_BLOCKS_A_SECOND
        return is_in_level and self.bit_rate <= _HARDWARE_BIT_RATE


class HardwareH264:
    name, siting = HARDWARE, Siting.LEFT

    def __init__(self, path: str, settings: RateSettings) -> None:
        steps = max(settings.bit_rate // _HARDWARE_BIT_RATE_STEP, 1)  # The driver would round up as often as down.
        controls = {m2m.BIT_RATE: steps * _HARDWARE_BIT_RATE_STEP, m2m.KEY_FRAME_PERIOD: settings.key_frame_period}
        self._device = m2m.M2mEncoder(path, FOURCC, settings.size, controls, full_range=False, rate=settings.rate)

    def encode(self, frame: Frame, as_key: bool) -> bytes:
        if as_key:
            self._device.set_control(m2m.FORCE_KEY_FRAME, 1)
        return b"".join(self._device.encode(for_encoding(frame, full_range=False).planes, frame.timestamp_ns))

    def close(self) -> None:
        self._device.close()


class SoftwareH264:
    name = SOFTWARE

    def __init__(self, first: Frame, settings: RateSettings) -> None:
        context: av.VideoCodecContext = av.CodecContext.create(SOFTWARE, "w")  # type: ignore[assignment]
        (context.width, context.height), context.pix_fmt = settings.size, "yuv420p"
        context.time_base, context.framerate, context.gop_size = _TIME_BASE, settings.rate, settings.key_frame_period
        context.options = {
            "preset": "ultrafast",  # The next would double the work.
            "tune": "zerolatency",  # No frame is held back, from a viewer or from the disk.
            # Three of the next preset's tools save most of its bytes. The last two settings keep the quality out of the
            # track's parameters, so that a viewer can change it and play on: that range makes the level at least 3.1.
            "x264-params": "cabac=1:deblock=0,0:subme=1:stitchable=1:mvrange=512",
            "forced-idr": "1",
            "crf": f"{settings.rate_factor:g}",
            "maxrate": str(settings.bit_rate),
            "bufsize": str(settings.bit_rate),
        }
        if settings.blocks_a_second <= _BLOCKS_FOR_ONE_THREAD:
            context.thread_count = 1
        context.color_primaries, context.color_trc = PRIMARIES, TRANSFER
        tag_colors(context, model := for_encoding(first, full_range=False))
        self.siting = model.siting
        self._context, self._start_ns = context, first.timestamp_ns

    def encode(self, frame: Frame, as_key: bool) -> bytes:
        picture = _encodable(frame)
        picture.pts, picture.time_base = ticks(frame.timestamp_ns - self._start_ns), _TIME_BASE
        if as_key:
            picture.pict_type = _PICTURE_TYPE_I
        return b"".join(map(bytes, self._context.encode(picture)))

    def close(self) -> None:
        """Frees its tens of megabytes now, even if a traceback still refers to this object."""
        vars(self).pop("_context", None)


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
